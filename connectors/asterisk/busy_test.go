package asterisk_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// newQueuePBX has the agents 1500, who has no phone, and 1002, who owns one.
func newQueuePBX(t *testing.T) *pbx {
	return newPBX(t, lab.SiteConfig{
		With:     []string{"app_queue"},
		Dialplan: "[pum-phone]\nexten => _[!-~]!,hint,PJSIP/${EXTEN}&Custom:pum-${EXTEN}",
		Files: map[string]string{"queues.conf": `[general]
[sales]
member = Local/1500@pum-phone/n,0,agent-1500,hint:1500@pum-phone
member = Local/1002@pum-phone/n,0,agent-1002,hint:1002@pum-phone
`},
	})
}

func (p *pbx) agentIs(user, state string) {
	p.t.Helper()
	shown := regexp.MustCompile(`agent-` + user + ` .*\W` + state + `\W`)
	p.eventually("agent "+user+" to be "+state, func() bool {
		return shown.MatchString(strings.ReplaceAll(must(p.CLI(p.ctx, "queue show sales")), "0m", "0 "))
	})
}

func (n *node) agents() connectors.AgentStates { return n.pbx.(connectors.AgentStates) }

func TestAgentStates(t *testing.T) {
	t.Parallel()
	p := newQueuePBX(t)
	n := p.watching("b")
	stored := func(user string) string {
		lines := strings.Split(strings.TrimSpace(must(p.CLI(p.ctx, "database get CustomDevstate pum-"+user))), "\n")
		return lines[len(lines)-1]
	}
	p.run("a user without a phone", func(p *pbx) {
		p.ok(n.agents().ShowAbsent(p.ctx, "1500"))
		p.agentIs("1500", "Unavailable")
		for activity, state := range []string{
			connectors.Idle: "Not in use", connectors.Busy: "In use", connectors.Ringing: "Ringing",
		} {
			p.ok(n.pbx.ShowActivity(p.ctx, "1500", connectors.Activity(activity)))
			p.agentIs("1500", state)
		}
		p.ok(n.agents().ShowAbsent(p.ctx, "1500"))
		p.agentIs("1500", "Unavailable")
	})
	p.run("a state that is right is not written again", func(p *pbx) {
		must(p.CLI(p.ctx, "database put CustomDevstate pum-1500 untouched"))
		p.ok(n.agents().ShowAbsent(p.ctx, "1500"))
		expect(p, "AstDB", stored("1500"), "Value: untouched")
		p.ok(n.agents().ShowAbsent(p.ctx, "1002"))
		expect(p, "AstDB for an owner", stored("1002"), "Database entry not found.")
	})
	p.run("an owner who has logged out is as their phone is", func(p *pbx) {
		p.ok(n.pbx.ShowActivity(p.ctx, "1002", connectors.Busy))
		p.agentIs("1002", "In use")
		p.ok(n.agents().ShowAbsent(p.ctx, "1002"))
		p.agentIs("1002", "Not in use")
		p.ok(p.phones["1002"].Unregister(p.ctx))
		p.agentIs("1002", "Unavailable")
	})
	p.run("the last node dies during a call", func(p *pbx) {
		n.stop()
		p.dieWhileBusy(p.key("1500"))
		p.agentIs("1500", "Not in use")
	})
}

func TestGuardCoversMoreUsersThanFitInARequest(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{})
	n := p.watching("")
	const users = 200 // of 31 digits
	count := func(state string) int {
		pattern := regexp.MustCompile(`pum-\d+ *: ` + state)
		return len(pattern.FindAllString(must(p.CLI(p.ctx, "database show CustomDevstate")), -1))
	}
	for i := range users {
		p.ok(n.pbx.ShowActivity(p.ctx, fmt.Sprintf("%031d", i), connectors.Busy))
	}
	expect(p, "keys that are lit", count("INUSE"), users)
	n.stop()
	p.ok(p.HangUpAll(p.ctx)) // spares the wait for the guard's timeout
	p.eventually("all keys to go out", func() bool { return count("NOT_INUSE") == users })
}
