package asterisk_test

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/policy"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const (
	facilityHeader = "X-PUM-Facility"
	pumiInform     = "1c1a9faa06800100820100a10f02027fbc02015f3006800431303031"
)

func apdusOf(header string) []qsig.APDU { return must(connectors.DecodeFacility(header)) }

func TestVerdicts(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{})
	config := p.config("")
	config.Desks = map[string]string{"1900": "PJSIP/1003"}
	n := p.start(config)

	p.run("pass", func(p *pbx) {
		invite := p.reaches(p.dial("1001", "1002"), "1002")
		expect(p, "Diversion", invite.Header("Diversion"), "")
		expect(p, "question", n.asked(), connectors.Call{Number: "1002", Desk: "1001", Caller: "1001"})
		p.ends(p.dial("1001", "1777"), 404, 1)
	})
	p.run("the usual path is short", func(p *pbx) {
		mark := p.Mark()
		p.ends(p.dial("1001", "1778"), 404, 1)
		_, err := p.Process.WaitLine(p.ctx, mark, `\[1778@ordinary`)
		p.ok(err)
		_, hook, _ := strings.Cut(strings.Join(p.Process.Lines()[mark:], "\n"), "1778@phones")
		hook, _, _ = strings.Cut(hook, "1778@ordinary")
		expect(p, "dialplan steps", strings.Count(hook, "@pum-route:"), 20)
	})
	p.run("route to a desk", func(p *pbx) {
		verdict := routeTo("1002")
		verdict.APDUs = apdusOf(pumiInform)
		n.onCall(always(verdict))
		invite := p.reaches(p.dial("1001", "1500"), "1002")
		expect(p, "From", invite.From, lab.Party{Number: "1001", Name: "Desk 1001"})
		expect(p, "asserted identity", invite.Asserted, invite.From)
		expect(p, "Diversion", invite.Diversion, lab.Party(ann))
		expect(p, "reason given", strings.HasSuffix(invite.Header("Diversion"), "reason=follow-me"), true)
		expect(p, "facility", invite.Header(facilityHeader), "")
	})
	p.run("the reason for a diversion is the one that FreeSWITCH gives", func(p *pbx) {
		for _, way := range []connectors.Way{connectors.WayDesk, connectors.WayOnward} {
			n.onCall(thenPass(connectors.Verdict{Action: connectors.Route, Way: way, Target: "1002", User: ann}))
			_, reason, _ := strings.Cut(p.reaches(p.dial("1001", "1500"), "1002").Header("Diversion"), "reason=")
			expect(p, "reason given", reason, policy.DiversionReason(way))
		}
	})
	p.run("route to and from an exception", func(p *pbx) {
		n.onCall(always(routeTo("1900")))
		p.reaches(p.dial("1003", "1500"), "1003")
		expect(p, "desk", n.asked().Desk, "1900")
	})
	p.run("route to a peer", func(p *pbx) {
		n.onCall(always(connectors.Verdict{Action: connectors.Route, Way: connectors.WayPeer, Target: "+02001", Peer: "Paris", APDUs: apdusOf(pumiInform), User: ann}))
		invite := p.reaches(p.dial("1001", "1500"), "paris")
		expect(p, "number", invite.Number, "+02001")
		expect(p, "facility", invite.Header(facilityHeader), pumiInform)
		expect(p, "Diversion", invite.Diversion, lab.Party(ann))
	})
	p.run("route to a peer with no trunk", func(p *pbx) {
		n.onCall(always(connectors.Verdict{Action: connectors.Route, Way: connectors.WayPeer, Target: "3001", Peer: "Rome"}))
		p.reaches(p.dial("1001", "1002"), "1002")
		p.logs(n, "no trunk is configured")
	})
	p.run("withheld", func(p *pbx) {
		n.onCall(always(routeTo("1002")))
		invite := p.reaches(p.dial("1001", "*671500"), "1002")
		expect(p, "From", invite.From, lab.Party{Number: "anonymous", Name: "Anonymous"})
		expect(p, "asserted identity", invite.Asserted, lab.Party{})
		expect(p, "Diversion", invite.Diversion, lab.Party(ann))
	})
	p.run("absent and reject", func(p *pbx) {
		n.onCall(always(connectors.Verdict{Action: connectors.Absent}))
		p.ends(p.dial("1001", "1002"), 480, 20)
		for cause, status := range map[int]int{1: 404, 21: 403, 34: 503, 88: 603} {
			n.onCall(always(connectors.Verdict{Action: connectors.Reject, Cause: cause}))
			p.ends(p.dial("1001", "1002"), status, cause)
		}
	})
	p.run("more calls at once than connections", func(p *pbx) {
		n.onCall(func(_ context.Context, call connectors.Call) connectors.Verdict {
			return connectors.Verdict{Action: connectors.Reject, Cause: must(strconv.Atoi(call.Number)) - 1000}
		})
		calls := map[int]*lab.Call{}
		for cause := 60; cause < 70+ari.MaxConnections; cause++ {
			calls[cause] = p.dial("1001", strconv.Itoa(1000+cause))
		}
		for cause, call := range calls {
			outcome, err := call.WaitEnd(p.ctx)
			p.ok(err)
			expect(p, "cause", outcome.Cause, cause)
		}
	})
	p.run("only the endpoint says who calls", func(p *pbx) {
		n.onCall(always(routeTo("1002")))
		claims := []lab.Header{{Name: facilityHeader, Value: "9faa06"}, {Name: "P-Asserted-Identity", Value: "<sip:1001@127.0.0.1>"}}
		for from, want := range map[string]connectors.Call{
			"carrier": {Number: "1500", Caller: "1001"},
			"1001":    {Number: "1500", Caller: "1001", Desk: "1001"},
			"paris":   {Number: "1500", Caller: "1001", Peer: "Paris", Facility: "9faa06"},
		} {
			invite := p.reaches(p.dial(from, "1500", claims...), "1002")
			expect(p, "question from "+from, n.asked(), want)
			expect(p, "facility at the desk", invite.Header(facilityHeader), "")
		}
	})
	p.run("the desk's response reaches the caller", func(p *pbx) {
		n.onCall(always(routeTo("1002")))
		for _, c := range []struct{ refusal, status, cause int }{{486, 486, 17}, {480, 480, 19}, {603, 403, 21}, {503, 503, 34}} {
			call := p.dial("1001", "1500")
			p.ok(p.rings("1002").Refuse(c.refusal))
			p.ends(call, c.status, c.cause)
		}
		call := p.dial("1001", "1500")
		ringing := p.rings("1002")
		p.ok(call.HangUp(p.ctx))
		p.ends(ringing, 487, 0)

		p.ok(p.phones["1002"].Unregister(p.ctx))
		p.ends(p.dial("1001", "1500"), 480, 20)
	})
}

func TestHostileText(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Dialplan: `
exten => 8,1,Verbose(0,report:${GLOBAL(RAN)})
 same => n,Hangup(16)
exten => _9.,1,Gosub(pum-route,s,1(${EXTEN}))
 same => n,Hangup(3)`})
	n := p.start(p.config(""))
	const run = "${SET(GLOBAL(RAN)=yes)}"
	texts := []string{run, `$[1+1]`, `" | SET(GLOBAL(RAN)=yes) | "`, `)}` + run, `a(b`, `a)b:0:1`, `a\`, `&PJSIP/1003`, `^é;`, `1,5,T`}

	p.run("dialled", func(p *pbx) {
		n.onCall(always(connectors.Verdict{Action: connectors.Absent}))
		for _, text := range texts {
			if call := p.dial("1001", "9"+text); strings.Contains(text, ",") {
				p.ends(call, 484, 28)
			} else {
				p.ends(call, 404, 3)
			}
		}
		expect(p, "question", n.asked(), connectors.Call{Number: "9", Desk: "1001", Caller: "1001"})
		n.onCall(always(connectors.Verdict{Action: connectors.Absent}))
		p.ends(p.dial("carrier", "9x"), 404, 3)
		expect(p, "question", n.asked(), connectors.Call{})
		p.ends(p.dial("1001", "90*#"), 480, 20)
		expect(p, "number", n.asked().Number, "90*#")
	})
	p.run("in headers", func(p *pbx) {
		n.onCall(always(routeTo("1002")))
		for _, text := range texts {
			diversion := fmt.Sprintf("<sip:%s@127.0.0.1>", percentEncoded(text))
			call := p.dial("paris", "1500", lab.Header{Name: facilityHeader, Value: text}, lab.Header{Name: "Diversion", Value: diversion})
			expect(p, "Diversion", p.reaches(call, "1002").Diversion, lab.Party(ann))
			expect(p, "what is not hex in the facility", strings.Trim(n.asked().Facility, "0123456789abcdefABCDEF"), "")
		}
	})
	p.run("in names", func(p *pbx) {
		for name, shown := range map[string]string{
			run:                      run,
			"a):1 [b,~end":           "a):1 [b,~end",
			"Lee, Zoë (R&D); $[1+1]": "Lee, Zoë (R&D); $[1+1]",
			`"Ann" <sip:1@x>\`:       `'Ann' <sip:1@x>/`,
			"Ann\r\nX-Evil: 1\x00":   "Ann X-Evil: 1",
			strings.Repeat("€", 300): strings.Repeat("€", 26),
		} {
			user := connectors.Party{Number: "+0150", Name: name}
			n.onCall(always(connectors.Verdict{Action: connectors.Route, Way: connectors.WayDesk, Target: "1002", User: user, Caller: user, Class: name}))
			invite := p.reaches(p.dial("1001", "1500"), "1002")
			expect(p, "Diversion", invite.Diversion, lab.Party{Number: "+0150", Name: shown})
			expect(p, "From", invite.From, invite.Diversion)
			expect(p, "injected header", invite.Header("X-Evil"), "")
		}
	})
	p.run("in verdicts", func(p *pbx) {
		for _, verdict := range []connectors.Verdict{
			{Action: connectors.Route, Way: connectors.WayDesk, Target: "1003&PJSIP/1003"},
			{Action: connectors.Route, Way: connectors.WayPeer, Target: "2001", Peer: "Paris", APDUs: []qsig.APDU{{Opcode: qsig.PumoCall.Code(), Value: make([]byte, 300)}}},
			{Action: connectors.Route, Way: connectors.Way(run), Target: "1003"},
			{Action: connectors.Route, Way: connectors.WayOnward, Target: "1003,1"},
			{Action: connectors.Route, Way: connectors.WayDesk, Target: "1003", Token: "1)"},
			{Action: run},
		} {
			n.onCall(always(verdict))
			p.reaches(p.dial("1001", "1002"), "1002")
		}
	})
	p.run("nothing ran", func(p *pbx) {
		mark := p.Mark()
		p.dial("1001", "8")
		expect(p, "the global", p.reported(mark), "")
		expect(p, "stray calls", p.phones["1003"].Rings()+p.phones["paris"].Rings(), 0)
	})
}

func percentEncoded(text string) (encoded string) {
	for _, b := range []byte(text) {
		encoded += fmt.Sprintf("%%%02X", b)
	}
	return encoded
}

const siteDialplan = `
exten => 71,1,Gosub(pum-lookup,s,1(1500))
 same => n,Verbose(0,report:${PUM_VERDICT}|${PUM_CAUSE}|${PUM_DIAL}|${PUM_TARGET}|${PUM_PEER}|${PUM_FACILITY}|${PUM_USER}|${PUM_USER_NAME})
 same => n,Hangup(16)
exten => 72,1,Set(PUM_RING_TIME=1)
 same => n,Set(PUM_DIAL_OPTIONS=b(mark^s^1))
 same => n,Goto(numbers,1500,1)
exten => 73,1,Set(PUM_FALLBACK=voicemail)
 same => n,Goto(72,1)
exten => 74,1,Goto(timed,100,1)
exten => 75,1,Goto(timed,2,1)
exten => 76,1,Goto(billed,s,1)
exten => 77,1,Set(MACRO_CONTEXT=phones)
 same => n,Goto(numbers,1003,1)
exten => 78,1,Set(DB(site/key)=kept)
 same => n,Gosub(pum-route,s,1(1500))
 same => n,Verbose(0,report:${DB(site/key)})
 same => n,Hangup(17)
[mark]
exten => s,1,Set(PJSIP_HEADER(add,X-Site)=yes)
 same => n,Return()
[voicemail]
exten => 1500,1,Verbose(0,report:${PUM_VERDICT}|${PUM_CAUSE}|${DIALSTATUS})
 same => n,Hangup(42)
[timed]
exten => _X!,1,Set(TIMEOUT(absolute)=${EXTEN})
 same => n,Set(STASISSTATUS=mine)
 same => n,Gosub(pum-route,s,1(1500))
 same => n,Verbose(0,report:${TIMEOUT(absolute)}|${CHANNEL(state)}|${STASISSTATUS}|${ARG1}${pum_left}${PUM_ANSWER_1})
 same => n,Dial(PJSIP/1002)
exten => T,1,Hangup(38)
[billed]
exten => s,1,Gosub(pum-route,s,1(1500))
exten => h,1,Verbose(0,report:${DIALSTATUS}|${ARG1})
`

func TestSiteDialplan(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Dialplan: siteDialplan})
	n := p.start(p.config(""))

	p.run("look-up", func(p *pbx) {
		for want, verdict := range map[string]connectors.Verdict{
			"pass|||||||":          {Action: connectors.Pass},
			"absent|20|||||1500|":  {Action: connectors.Absent},
			"reject|88|||||1500|,": {Action: connectors.Reject, Cause: 88, User: connectors.Party{Name: ","}},
			"route||PJSIP/2001@paris|2001|Paris|" + pumiInform + "|1500|Ann Lee": {
				Action: connectors.Route, Way: connectors.WayPeer, Target: "2001", Peer: "Paris", APDUs: apdusOf(pumiInform), User: ann,
			},
		} {
			n.onCall(always(verdict))
			mark := p.Mark()
			p.ends(p.dial("1001", "71"), 603, 16)
			expect(p, "results", p.reported(mark), want)
		}
	})
	p.run("ring time and options", func(p *pbx) {
		n.onCall(always(routeTo("1002")))
		call := p.dial("1001", "72")
		expect(p, "the site's header", p.rings("1002").Invite.Header("X-Site"), "yes")
		p.ends(call, 480, 19)
	})
	p.run("voicemail", func(p *pbx) {
		mark := p.Mark()
		call := p.dial("1001", "73")
		p.rings("1002")
		p.ends(call, 503, 42)
		expect(p, "after ringing", p.reported(mark), "route|19|NOANSWER")

		n.onCall(always(connectors.Verdict{Action: connectors.Absent}))
		mark = p.Mark()
		p.ends(p.dial("1001", "73"), 503, 42)
		expect(p, "when absent", p.reported(mark), "absent|20|")
	})
	p.run("the site's dialplan can still use its database", func(p *pbx) {
		n.onCall(always(connectors.Verdict{Action: connectors.Pass}))
		mark := p.Mark()
		p.ends(p.dial("1001", "78"), 486, 17)
		expect(p, "the value", p.reported(mark), "kept")
	})
	p.run("pass leaves the channel as it was", func(p *pbx) {
		n.onCall(stall)
		mark := p.Mark()
		p.reaches(p.dial("1001", "74"), "1002")
		timeout, rest, _ := strings.Cut(p.reported(mark), "|")
		if left := must(strconv.ParseFloat(timeout, 64)); left < 90 || left > 99.1 {
			p.t.Errorf("%v s of 100 are left after a hook of 1 s", left)
		}
		expect(p, "state and variables", rest, "Ring|mine|")
	})
	p.run("the site's T runs", func(p *pbx) {
		for _, verdict := range []connectors.Verdict{{Action: connectors.Pass}, routeTo("1002")} {
			n.onCall(always(verdict))
			call := p.dial("1001", "75")
			p.rings("1002")
			p.ends(call, 500, 38)
		}
	})
	p.run("within Macro", func(p *pbx) {
		p.reaches(p.dial("1001", "77"), "1003")
	})
	p.run("the site's h runs", func(p *pbx) {
		mark := p.Mark()
		p.reaches(p.dial("1001", "76"), "1002")
		expect(p, "at hang-up", p.reported(mark), "ANSWER|")
	})
}

func TestAcrossATrunk(t *testing.T) {
	t.Parallel()
	berlinPort, parisPort := must(lab.FreePort()), must(lab.FreePort())
	berlin := newPBX(t, lab.SiteConfig{
		SIPPort: berlinPort, Desks: []string{"1001"},
		Trunks: []lab.Trunk{{Name: "paris", SIPPort: parisPort, Numbers: "2XXX"}},
	})
	paris := newPBX(t, lab.SiteConfig{
		Name: "paris", SIPPort: parisPort, Desks: []string{"2001"},
		Trunks:   []lab.Trunk{{Name: "berlin", SIPPort: berlinPort, Numbers: "1XXX"}},
		Globals:  map[string]string{"PUM_DIAL_OPTIONS": "B(count^s^1)"},
		Dialplan: "[count]\nexten => s,1,Verbose(0,report:${REDIRECTING(count)})\n same => n,Return()",
	})
	near := berlin.start(berlin.config(""))
	near.onCall(always(connectors.Verdict{Action: connectors.Route, Way: connectors.WayPeer, Target: "2001", Peer: "Paris", APDUs: apdusOf(pumiInform), User: ann}))
	config := paris.config("")
	config.Trunks = map[string]string{"Berlin": "PJSIP/berlin"}
	far := paris.start(config)

	for _, verdict := range []connectors.Verdict{{Action: connectors.Pass}, routeTo("2001")} {
		far.onCall(always(verdict))
		invite := paris.reaches(berlin.dial("1001", "1500"), "2001")
		expect(paris, "question", far.asked(), connectors.Call{Number: "2001", Peer: "Berlin", Facility: pumiInform, Caller: "1001"})
		expect(paris, "From", invite.From, lab.Party{Number: "1001", Name: "Desk 1001"})
		expect(paris, "Diversion", invite.Diversion, lab.Party(ann))
		expect(paris, "Diversion headers", strings.Count(invite.Header("Diversion"), "sip:"), 1)
		expect(paris, "facility at the desk", invite.Header(facilityHeader), "")
	}
	expect(paris, "diversions counted", paris.reported(0), "1")

	invite := paris.reaches(berlin.dial("1001", "*671500"), "2001")
	expect(paris, "withheld", invite.From.Number+invite.Asserted.Number, "anonymous")

	call := berlin.dial("1001", "1500")
	paris.ok(paris.rings("2001").Refuse(486))
	berlin.ends(call, 486, 17)

	far.onCall(always(connectors.Verdict{Action: connectors.Absent}))
	// Some versions take the cause from the status, so it may be 19 by now.
	outcome, err := berlin.dial("1001", "1500").WaitEnd(berlin.ctx)
	berlin.ok(err)
	expect(berlin, "status when absent", outcome.Status, 480)
}
