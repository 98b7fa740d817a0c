package asterisk_test

import (
	"context"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

func TestTheCallsThatAVisitorMakes(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Dialplan: `
exten => _#[!-~]!,1,Goto(pum-enter-office,${EXTEN:1},1)
[pum-enter-office]
include => pum-caller
[office]
exten => _[0-8*]!,1,Verbose(0,report:${EXTEN}|${PUM_CLASS}|${CHANNEL(language)})
 same => n,Dial(PJSIP/carrier)
`})
	table, desk := p.openTable(), lab.Party{Number: "1001", Name: "Desk 1001"}
	visitor := lab.Party{Number: "2500", Name: "Zoe"}
	list := func(texts ...string) roles.Patterns {
		patterns, err := roles.ParsePatterns(texts...)
		p.ok(err)
		return patterns
	}
	p.enter(table, connectors.Entry{Number: "1000", Numbers: &roles.VisitorNumbers{
		Own: list("1XXX"), Emergency: list("11[08]", "1003"), Personal: list("*97"), Network: list("2XXX", "0555"),
		Outside: list("0X."), Rescue: []string{"911", "112"},
	}})
	seat := func(p *pbx, out roles.CallOut) {
		entry := from("1001", connectors.Party(visitor), "staff")
		entry.Visitor, entry.From.Language = out, "de"
		p.enter(table, entry)
	}
	calls := func(p *pbx, number string, wantCaller lab.Party, wantReport string) {
		p.t.Helper()
		caller, report := p.callsOut("1001", number)
		expect(p, "the caller of "+number, caller, wantCaller)
		expect(p, "what the dialplan sees", report, wantReport)
	}

	p.run("are theirs within the network", func(p *pbx) {
		seat(p, roles.CallOutAsDesk)
		for _, number := range []string{"1003", "2001", "0555", "701", "*8"} {
			calls(p, number, visitor, number+"|staff|de")
		}
	})
	p.run("show the desk outside, unless the dialplan knows better", func(p *pbx) {
		calls(p, "0301", desk, "0301|staff|de")
		seat(p, roles.CallOutAsUser)
		calls(p, "0301", visitor, "0301|staff|de")
	})
	p.run("reach the first emergency number that the context has", func(p *pbx) {
		calls(p, "118", desk, "112||de")
	})
	p.run("are not sorted for one of the site's own users", func(p *pbx) {
		seat(p, "")
		calls(p, "118", visitor, "118|staff|de")
		calls(p, "0301", visitor, "0301|staff|de")
	})
}

func TestAVerdictForAVisitor(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Dialplan: `
exten => _[19]1[01],1,Gosub(pum-route,s,1(${EXTEN}))
 same => n,Verbose(0,report:${EXTEN}|${CHANNEL(language)})
 same => n,Dial(PJSIP/carrier)
`})
	n := p.start(p.config(""))

	p.run("sets the language of the call", func(p *pbx) {
		n.onCall(always(connectors.Verdict{Action: connectors.Pass, Language: "de"}))
		mark := p.Mark()
		p.reaches(p.dial("1001", "110"), "carrier")
		expect(p, "what the dialplan sees", p.reported(mark), "110|de")
	})
	p.run("makes it an emergency call", func(p *pbx) {
		n.onCall(always(connectors.Verdict{
			Action: connectors.Route, Way: connectors.WayOnward, Target: "911", Emergency: true,
		}))
		mark := p.Mark()
		expect(p, "the caller", p.reaches(p.dial("1001", "110"), "carrier").From.Number, "1001")
		expect(p, "what the dialplan sees", p.reported(mark), "911|en")
	})
	p.run("and a dialogue has a language too", func(p *pbx) {
		n.onCode(func(ctx context.Context, _ connectors.Call, line connectors.Line) int {
			line.(connectors.Speaker).SpeakIn("de")
			_ = line.Say(ctx, connectors.Goodbye) // the log shows how that went
			return 16
		})
		mark := p.Mark()
		p.ends(p.dial("1001", "*11"), 200, 16)
		_, err := p.Process.WaitLine(p.ctx, mark, `Playing 'vm-goodbye\.\w+' \(language 'de'\)`)
		p.ok(err)
	})
}
