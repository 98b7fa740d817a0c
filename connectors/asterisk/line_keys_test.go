package asterisk_test

import (
	"context"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

func TestKeysFromAMachine(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{})
	config := p.config("")
	config.Prompts["ask_new_pin"] = "beep"
	n, mark := p.start(config), p.Mark()
	for _, step := range []struct {
		name   string
		prompt connectors.Prompt
		sound  string
		calls  int
	}{
		{"during the prompt", connectors.AskNumber, "agent-user", 10},
		{"after the prompt", connectors.AskNewPIN, "silence/10", 1},
	} {
		p.run(step.name, func(p *pbx) {
			entries := make(chan entry, 1)
			n.onCode(func(ctx context.Context, _ connectors.Call, line connectors.Line) int {
				var e entry
				if e.number, e.err = line.Collect(ctx, step.prompt); e.err == nil {
					e.pin, e.err = line.Collect(ctx, connectors.AskPIN)
				}
				entries <- e
				return causeNormal
			})
			for range step.calls {
				call, _ := p.prompted(step.sound)
				_ = call.SpeedDial(p.ctx, "1002#73*91#") // a doubled key ends the call early
				expect(p, step.name, await(p, entries), entry{number: "1002", pin: "73*91"})
				p.ends(call, 200, causeNormal)
			}
		})
	}
	logs := strings.Join(p.Process.Lines()[mark:], "\n") + n.logged.String()
	expect(p, "keys in the logs", strings.Contains(logs, "73*91") || strings.Contains(logs, "DTMF"), false)
}

func TestNameOnTheDisplay(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{})
	n := p.start(p.config(""))
	p.ok(p.phones["1002"].PassFor(p.ctx, "a phone that allows UPDATE"))
	n.onCode(func(ctx context.Context, _ connectors.Call, line connectors.Line) int {
		party := connectors.Party{Number: "1500", Name: "Zoë \"Z\", <b> & ${EXTEN}\r\nX: y"}
		if line.(connectors.DisplayLine).Show(ctx, party) == nil {
			_, _ = line.Collect(ctx, connectors.AskNumber) // until the caller hangs up
		}
		return causeNormal
	})
	for _, desk := range []string{"1001", "1002"} {
		call := p.dial(desk, "*11")
		p.ok(call.WaitShown(p.ctx, lab.Party{Number: "1500", Name: "Zoë 'Z', <b> & ${EXTEN} X: y"}))
		p.ok(call.HangUp(p.ctx))
	}
}
