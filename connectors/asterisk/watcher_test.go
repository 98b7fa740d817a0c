package asterisk_test

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

const handset = "1003"

// reports is a monitor that keeps the latest of each kind of report.
type reports struct {
	onConnected func()
	latest      sync.Map
}

func (r *reports) Connected(survey connectors.Survey) {
	r.Surveyed(survey)
	r.latest.Store("connected", true)
	if r.onConnected != nil {
		r.onConnected()
	}
}

func (r *reports) Surveyed(survey connectors.Survey) {
	r.Registration(handset, survey.Registrations[handset])
	for number, activity := range survey.Activities {
		r.Activity(number, activity)
	}
}

func (r *reports) Activity(number string, now connectors.Activity) {
	r.latest.Store("desk "+number, now)
}
func (r *reports) Registration(number, stamp string) { r.latest.Store("stamp "+number, stamp) }
func (r *reports) MailboxChanged(user string)        { r.latest.Store("mailbox "+user, true) }
func (r *reports) LampWanted(number string)          { r.latest.Store("lamp "+number, true) }
func (r *reports) ActivityWanted(user string)        { r.latest.Store("key "+user, true) }
func (r *reports) IsHandset(number string) bool      { return number == handset }

func (r *reports) get(kind string) any {
	value, _ := r.latest.Load(kind)
	return value
}

func (p *pbx) isTold(n *node, kind string, want any) {
	p.t.Helper()
	p.eventually(fmt.Sprint(kind, " to be ", want), func() bool { return n.reports.get(kind) == want })
}

func (p *pbx) lampsConfig(app string) asterisk.Config {
	config := p.config(app)
	config.BusyLamps, config.Mailbox = true, "{user}@default"
	return config
}

func (p *pbx) watching(app string) *node {
	p.t.Helper()
	n := p.start(p.lampsConfig(app))
	p.isTold(n, "connected", true)
	return n
}

func (p *pbx) key(user string) *lab.Watch {
	p.t.Helper()
	key, err := p.phones["1001"].Watch(p.ctx, user)
	p.ok(err)
	return key
}

func TestBusyLampsAreNeverStale(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Dialplan: "exten => 7,1,Set(DEVICE_STATE(Custom:pum-1500)=INUSE)\n same => n,Hangup(17)"})
	key := p.key("1500")
	p.run("the node dies", func(p *pbx) {
		p.dieWhileBusy(key)
		p.ok(key.Wait(p.ctx, connectors.Idle))
		p.eventually("no channel", func() bool { return len(must(p.Channels(p.ctx))) == 0 })
	})
	p.run("a node that lives is asked to light it again", func(p *pbx) {
		other := p.watching("b")
		p.dieWhileBusy(key)
		p.ok(other.pbx.ShowActivity(p.ctx, "1500", connectors.Ringing)) // a node minds the keys that it has lit
		p.isTold(other, "key 1500", true)
		p.ok(key.Wait(p.ctx, connectors.Idle))
		p.ok(other.pbx.ShowActivity(p.ctx, "1500", connectors.Idle))
		p.eventually("its guard's end", func() bool { return len(must(p.Channels(p.ctx))) == 0 })
	})
	p.run("left from before", func(p *pbx) {
		p.ends(p.dial("1001", "7"), 486, 17)
		p.ok(key.Wait(p.ctx, connectors.Busy))
		call := p.dial("1002", "1003")
		p.rings("1003")
		n := p.watching("")
		p.ok(key.Wait(p.ctx, connectors.Idle))
		p.isTold(n, "desk 1002", connectors.Busy)
		p.isTold(n, "desk 1003", connectors.Ringing)
		p.ok(call.HangUp(p.ctx))
		p.isTold(n, "desk 1003", connectors.Idle)
	})
}

func (p *pbx) dieWhileBusy(key *lab.Watch) {
	p.t.Helper()
	mark := p.Mark()
	child := p.spawn(p.lampsConfig("a"))
	p.ok(key.Wait(p.ctx, connectors.Busy))
	_, err := p.Process.WaitLine(p.ctx, mark, `guard@pum-control:2`)
	p.ok(err)
	child.Kill()
}

func TestNodesDieWhileStatesChange(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Dialplan: `
exten => 7,1,Set(DEVICE_STATE(Custom:pum-1500)=RINGING)
 same => n,Set(DEVICE_STATE(Custom:pum-1500)=NOT_INUSE)
 same => n,Wait(0.001)
 same => n,Goto(1)`})
	call := p.dial("1001", "7")
	for range 8 {
		child := p.spawn(p.lampsConfig("pum"))
		_, err := child.WaitLine(p.ctx, 0, "lit 1500: <nil>")
		p.ok(err)
		child.Kill()
	}
	p.ok(call.HangUp(p.ctx))
	p.watching("").onCall(always(routeTo("1003")))
	p.reaches(p.dial("1001", "1500"), "1003")
}

func TestChangesThatRaiseNoEvent(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Mailboxes: []string{"1500"}})
	p.ok(p.SetMailbox(p.ctx, "1500", 2))
	n := p.watching("")
	count, err := n.pbx.CountMessages(p.ctx, "1500")
	p.ok(err)
	expect(p, "messages", count, 2)
	_, err = n.pbx.CountMessages(p.ctx, "1501")
	expect(p, "a user with no mailbox", err, connectors.ErrNoMailbox)
	n.reports.latest.Delete("mailbox 1500")
	p.ok(p.SetMailbox(p.ctx, "1500", 3))

	first := n.reports.get("stamp " + handset)
	other := p.watching("b")
	expect(p, "another node's stamp", other.reports.get("stamp "+handset), first)
	expect(p, "the stamp is blank", first == "", false)
	p.ok(p.phones[handset].Register(p.ctx))
	expect(p, "the stamp after a refresh", p.watching("c").reports.get("stamp "+handset), first)
	p.isTold(n, "mailbox 1500", true)

	n.stop()
	p.ok(p.SetMailbox(p.ctx, "1500", 0))
	p.isTold(other, "mailbox 1500", true)
	expect(p, "events for the node that has left", strings.Contains(strings.Join(p.Process.Lines(), "\n"), "not registered"), false)
}

func TestMissingModuleCostsOnlyItsFeature(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Without: []string{"app_minivm", "func_pjsip_aor"}, Mailboxes: []string{"1500"}})
	n := p.watching("")
	p.ok(n.pbx.ShowLamp(p.ctx, "1001", 1))
	p.ok(n.pbx.ShowActivity(p.ctx, "1500", connectors.Ringing))
	p.ok(p.key("1500").Wait(p.ctx, connectors.Ringing))
	expect(p, "the handset is missed", n.reports.get("stamp "+handset) == "", false)
	expect(p, "lines about app_minivm", strings.Count(n.logged.String(), "app_minivm"), 1)
	expect(p, "problems", problems(p, n.Connector), "modules: load app_minivm|modules: load func_pjsip_aor")

	p = newPBX(t, lab.SiteConfig{Without: []string{"app_voicemail"}})
	n = p.watching("")
	_, err := n.pbx.CountMessages(p.ctx, "1500")
	expect(p, "a mailbox that was never announced", err, connectors.ErrNoMailbox)
	p.ok(p.SetMailbox(p.ctx, "1500", 3))
	p.isTold(n, "mailbox 1500", true)
	expect(p, "messages that cannot be counted", must(n.pbx.CountMessages(p.ctx, "1500")), 1)

	p = newPBX(t, lab.SiteConfig{Without: []string{"res_ari_asterisk"}})
	n = p.watching("")
	n.onCall(always(routeTo("1003")))
	p.reaches(p.dial("1001", "1500"), "1003")
	p.logs(n, "load res_ari_asterisk")
	_, err = n.pbx.CountMessages(p.ctx, "1500")
	expect(p, "no mailbox", errors.Is(err, connectors.ErrNoMailbox), true)
}

// problems lists the subjects and the start of the remedies, but for the version's.
func problems(p *pbx, c *asterisk.Connector) string {
	var found []string
	for _, finding := range c.Diagnose(p.ctx) {
		if finding.Severity != connectors.Fine && finding.Subject != "version" {
			found = append(found, finding.Subject+": "+strings.Join(strings.Fields(finding.Remedy)[:2], " "))
		}
	}
	return strings.Join(found, "|")
}

func TestDiagnose(t *testing.T) {
	t.Parallel()
	diagnose := func(p *pbx, config asterisk.Config) string {
		return problems(p, must(asterisk.New(config, &script{}, slog.New(slog.DiscardHandler))))
	}
	p := newPBX(t, lab.SiteConfig{})
	expect(p, "a sound site", diagnose(p, p.lampsConfig("")), "")
	expect(p, "a node that is not listed", diagnose(p, p.config("b")), "dialplan: add b")
	config := p.config("")
	config.Password = "wrong"
	expect(p, "a wrong password", diagnose(p, config), "connection: see that")

	p = newPBX(t, lab.SiteConfig{Hook: "[pum-features]\n[pum-hints]\n"})
	expect(p, "no dialplan", diagnose(p, p.config("")), "dialplan: run `pum-sidecar")
	p.logs(p.start(p.config("")), "pum-control is not loaded")
}
