package asterisk_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// pumoCall is a header with that operation.
const pumoCall = "1c239faa068001008201008b0101a115020101020160300da0098007303330313233348100"

// thenPass gives a verdict until the call is asked about again.
func thenPass(first connectors.Verdict) incomingFunc {
	return func(_ context.Context, call connectors.Call) connectors.Verdict {
		if call.Again {
			return connectors.Verdict{Action: connectors.Pass, Caller: first.Caller}
		}
		return first
	}
}

func onward(number string) connectors.Verdict {
	return connectors.Verdict{Action: connectors.Route, Way: connectors.WayOnward, Target: number}
}

const outgoingDialplan = `
exten => 71,1,Set(PUM_ONWARD_CONTEXT=rights)
 same => n,Goto(numbers,1500,1)
exten => 72,1,Gosub(pum-route,s,1(72))
 same => n,Dial(Local/113@numbers)
exten => 73,1,Gosub(pum-route,s,1(73))
 same => n,Goto(numbers,1002,1)
exten => 74,1,Set(PUM_EMERGENCY=555, 1002)
 same => n,Goto(numbers,1002,1)
exten => 75,1,Gosub(pum-route,s,1(reception))
 same => n,Dial(PJSIP/1003)
exten => 76,1,Gosub(pum-lookup,s,1(09,2))
 same => n,Verbose(0,report:${PUM_VERDICT}|${PUM_CAUSE})
 same => n,Hangup(3)
exten => _0.,1,Gosub(pum-route,s,1(${EXTEN}))
 same => n,Verbose(0,report:${PUM_CLASS}|${PUM_LOGGED_OUT})
 same => n,Hangup(3)
[rights]
exten => 99,1,Gosub(pum-route,s,1(99))
 same => n,Verbose(0,report:${PUM_CLASS}|${CALLERID(num)})
 same => n,Hangup(3)
`

func TestOnwardAndEmergency(t *testing.T) {
	t.Parallel()
	settings := connectors.Settings{Emergency: must(roles.ParsePatterns("11x")), Codes: map[connectors.Feature]string{connectors.LogIn: "#5"}}
	p := newPBX(t, lab.SiteConfig{
		Hook: must(asterisk.RenderDialplan(settings)), Dialplan: outgoingDialplan,
		Ordinary: "exten => 113,1,Dial(PJSIP/carrier)\nexten => 8600,1,Dial(Local/1500@numbers)\n same => n,Hangup(${HANGUPCAUSE})",
	})
	header := lab.Header{Name: facilityHeader, Value: pumoCall}
	p.run("a pumoCall with no node", func(p *pbx) {
		outcome, err := p.dial("paris", "1002", header).WaitEnd(p.ctx)
		p.ok(err)
		expect(p, "cause", outcome.Cause, 41)
		p.reaches(p.dial("paris", "1002", lab.Header{Name: facilityHeader, Value: "1c8b0100a8b01010"}), "1002")
	})
	n := p.start(p.config(""))
	p.run("a pumoCall with no trunk onward does not ring its caller", func(p *pbx) {
		n.onCall(always(connectors.Verdict{Action: connectors.Route, Way: connectors.WayPeer, Target: "1002", Peer: "Rome", APDUs: apdusOf(pumoCall)}))
		call := p.dial("paris", "1002", header)
		if _, err := p.phones["1002"].WaitRingOf(p.ctx, call); err == nil {
			p.t.Fatal("the call went on to the number in its request")
		}
		outcome, err := call.WaitEnd(p.ctx)
		p.ok(err)
		expect(p, "cause", outcome.Cause, 41)
		p.reaches(p.dial("paris", "1002"), "1002")
	})
	p.run("a spent header", func(p *pbx) {
		n.onCall(thenPass(onward("1002")))
		p.reaches(p.dial("paris", "1500", header), "1002")
		expect(p, "after Onward", n.asked(), connectors.Call{Number: "1002", Peer: "Paris", Caller: "paris", Again: true})
		n.onCall(always(connectors.Verdict{Action: connectors.Pass}))
		p.reaches(p.dial("paris", "73", header), "1002")
		expect(p, "for another number", n.asked(), connectors.Call{Number: "1002", Peer: "Paris", Caller: "paris"})
	})
	p.run("the context for Onward", func(p *pbx) {
		verdict := onward("99")
		verdict.Caller, verdict.Class = ann, `a"b`
		n.onCall(func(_ context.Context, call connectors.Call) connectors.Verdict {
			return map[bool]connectors.Verdict{false: verdict, true: {Action: connectors.Pass}}[call.Again]
		})
		mark := p.Mark()
		p.ends(p.dial("paris", "71"), 404, 3)
		expect(p, "class and caller", p.reported(mark), "a_b|1500")
		n.onCall(always(onward("98")))
		p.ends(p.dial("1001", "71"), 404, 1)
	})
	p.run("a loop through Local channels", func(p *pbx) {
		var asked atomic.Int32
		n.onCall(func(_ context.Context, call connectors.Call) connectors.Verdict {
			if call.Number != "1500" {
				return connectors.Verdict{Action: connectors.Pass}
			}
			asked.Add(1)
			return onward("8600")
		})
		outcome, err := p.dial("1001", "1500").WaitEnd(p.ctx)
		p.ok(err)
		expect(p, "cause", outcome.Cause, 25)
		expect(p, "rounds", asked.Load(), 9)
	})
	p.run("a number that cannot be sent home is not placed here", func(p *pbx) {
		n.onCall(thenPass(connectors.Verdict{Action: connectors.Route, Way: connectors.WayHome, Peer: "Paris", Target: "1500", Caller: ann}))
		p.ends(p.dial("1001", "030-1234"), 484, 28)
		p.reaches(p.dial("1001", "75"), "1003")
	})
	p.run("a look-up returns even with a comma", func(p *pbx) {
		mark := p.Mark()
		p.ends(p.dial("1001", "76"), 404, 3)
		expect(p, "results", p.reported(mark), "reject|28")
	})
	p.run("a dash or a letter does not shed the caller's class", func(p *pbx) {
		n.onCall(always(connectors.Verdict{Action: connectors.Pass, Caller: ann, Class: "internal", LoggedOut: true}))
		for _, number := range []string{"00-44", "0301234x"} {
			mark := p.Mark()
			p.ends(p.dial("1001", number), 404, 3)
			expect(p, "restrictions on "+number, p.reported(mark), "internal|1")
		}
	})
	p.run("waiting", func(p *pbx) {
		var asked atomic.Int32
		n.onCall(func(context.Context, connectors.Call) connectors.Verdict {
			return map[bool]connectors.Verdict{false: {Action: connectors.Wait}, true: routeTo("1003")}[asked.Add(1) > 11]
		})
		p.reaches(p.dial("1001", "1500"), "1003")
	})
	p.run("a rendered code", func(p *pbx) {
		n.onCode(func(context.Context, connectors.Call, connectors.Line) int { return 31 })
		p.ends(p.dial("1001", "#5*8"), 200, 31)
		expect(p, "code", n.asked().Number, "#5*8")
	})
	p.run("an emergency call after another hook", func(p *pbx) {
		n.onCall(always(connectors.Verdict{Action: connectors.Pass, Caller: ann}))
		expect(p, "From", p.reaches(p.dial("1001", "72"), "carrier").From, lab.Party{Number: "1001", Name: "Desk 1001"})
		n.onCall(always(connectors.Verdict{Action: connectors.Reject}))
		p.reaches(p.dial("carrier", "1001"), "1001")
		p.ends(p.dial("carrier", "1003"), 403, 21)
		p.ends(p.dial("paris", "1001", header), 403, 21) // which is no call back
		p.reaches(p.dial("1003", "74"), "1002")
	})
}

// A Local channel stands in for the span's, and a variable for its keypad digits.
func TestPumoCallFromASpanWithNoVerdict(t *testing.T) {
	t.Parallel()
	standIn := strings.NewReplacer(`= "DAHDI"`, `= "Local"`, "CHANNEL(dahdi_span)", "SPAN", "CHANNEL(keypad_digits)", "KEYPAD")
	p := newPBX(t, lab.SiteConfig{Hook: standIn.Replace(asterisk.Dialplan), Dialplan: `
exten => _7.,1,Set(__KEYPAD=${EXTEN:1})
 same => n,Dial(Local/1002@numbers)
 same => n,Hangup(${HANGUPCAUSE})`})
	outcome, err := p.dial("1001", "7*#77**5").WaitEnd(p.ctx)
	p.ok(err)
	expect(p, "cause", outcome.Cause, 41)
	p.reaches(p.dial("1001", "7*#77*5"), "1002")
}

func TestHomeCannotTakeTheCall(t *testing.T) {
	t.Parallel()
	parisPort, homePort := must(lab.FreePort()), must(lab.FreePort())
	p := newPBX(t, lab.SiteConfig{
		SIPPort: parisPort, Desks: []string{"1001", "1002"}, Lines: []string{"unplugged"},
		Trunks: []lab.Trunk{{Name: "home", SIPPort: homePort}},
	})
	newPBX(t, lab.SiteConfig{
		Name: "home", SIPPort: homePort, Desks: []string{}, Trunks: []lab.Trunk{{Name: "paris", SIPPort: parisPort}},
		Ordinary: "exten => _1XX,1,Hangup(${EXTEN:1})\nexten => 241,1,Ringing()\n same => n,Hangup(41)",
	})
	p.ok(p.phones["unplugged"].Unregister(p.ctx))
	config := p.config("")
	config.Trunks = map[string]string{"home": "PJSIP/home", "unplugged": "PJSIP/unplugged"}
	n := p.start(config)
	atHome := func(peer, target, facility string) *lab.Call {
		n.onCall(thenPass(connectors.Verdict{Action: connectors.Route, Way: connectors.WayHome, Peer: peer, Target: target, APDUs: apdusOf(facility), Caller: ann}))
		return p.dial("1001", "1002")
	}
	for _, peer := range []string{"home", "unplugged", "unconfigured"} {
		p.run("the call is placed here: "+peer, func(p *pbx) {
			expect(p, "From", p.reaches(atHome(peer, "1500", pumoCall), "1002").From, lab.Party(ann))
		})
	}
	p.run("a number that home lacks is tried here, if the call may stay", func(p *pbx) {
		n.onCall(thenPass(connectors.Verdict{
			Action: connectors.Route, Way: connectors.WayHome, Peer: "home", Target: "101", Caller: ann, MayStay: true,
		}))
		p.reaches(p.dial("1001", "1002"), "1002")
	})
	p.run("home's other refusals are final", func(p *pbx) {
		for _, target := range []string{"101", "121", "134", "103", "241"} {
			outcome, err := atHome("home", target, "").WaitEnd(p.ctx)
			p.ok(err)
			expect(p, "asked again after "+target, n.asked().Again || outcome.Status < 400, false)
		}
	})
}
