package asterisk_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

var transferKeys = map[string]string{"features.conf": "[featuremap]\nblindxfer = #\natxfer = *\n"}

func adoptedDial(arguments string) string {
	return "Dial(${SET(pum_dial=" + arguments + "):0:0}${EVAL_EXTEN(pum-dial,s,1)}${pum_dial})"
}

// newOffice has the two pieces in its dialplan by hand. A number dialled after # enters as a phone's call does,
// and after ## as a peer's. A call that rings nothing reports its DIALSTATUS and ends with cause 19.
func newOffice(t *testing.T) (*pbx, *keptTable) {
	var many []string
	for i := range 40 {
		many = append(many, fmt.Sprint("PJSIP/", 1600+i))
	}
	p := newPBX(t, lab.SiteConfig{Files: transferKeys, With: []string{"func_evalexten", "bridge_builtin_features"}, Dialplan: `
exten => _#[!-~]!,1,Goto(pum-enter-office,${EXTEN:1},1)
exten => 8,1,Dial(Local/09\,2@pum-enter-office/n)
 same => n,Hangup()
exten => 9,1,Set(CALLERID(name)=,PUM_CLASS=boss):1:16)
 same => n,Goto(pum-enter-office,030,1)
exten => _4XXX,1,Goto(pum-enter-office,${EXTEN:1},1)
exten => _##X!,1,Goto(pum-arrive-office,${EXTEN:2},1)
[pum-enter-office]
include => pum-caller
[pum-arrive-office]
include => pum-arrival
[pum-onward]
include => office
[office]
exten => _1XXX,1,` + adoptedDial("PJSIP/${EXTEN},20") + `
 same => n,Verbose(0,report:${DIALSTATUS})
 same => n,Hangup(19)
exten => _2XXX,1,` + adoptedDial("PJSIP/${EXTEN}@paris") + `
exten => 600,1,` + adoptedDial("PJSIP/1500&PJSIP/1003,20,tb(office^tone^1(${EXTEN}))") + `
exten => 601,1,` + adoptedDial(strings.Join(many, "&")+"&PJSIP/1500") + `
exten => 602,1,` + strings.Replace(adoptedDial("PJSIP/1500,20,b(office^tone^1(page))"), "pum-dial", "pum-page", 1) + `
exten => _7XXXX,1,Set(pum_dial=PJSIP/${EXTEN:1})
 same => n,Gosub(pum-reach,s,1)
 same => n,Dial(${pum_dial})
exten => _[09]!,1,Verbose(0,report:${PUM_CLASS}|${PUM_LOGGED_OUT})
 same => n,Dial(PJSIP/carrier)
exten => 112,1,Goto(0,1)
exten => tone,1,ExecIf($["${CHANNEL:0:5}" = "PJSIP"]?Set(PJSIP_HEADER(add,Alert-Info)=group-${ARG1}))
 same => n,Return()
`})
	return p, p.openTable()
}

func to(number string, verdict connectors.Verdict) connectors.Entry {
	return connectors.Entry{Number: number, To: &connectors.Ruling{Verdict: verdict}}
}

func from(desk string, caller connectors.Party, class string) connectors.Entry {
	return connectors.Entry{Number: desk, From: &connectors.Ruling{Verdict: connectors.Verdict{Caller: caller, Class: class}}}
}

func toParis(desk string) connectors.Verdict {
	return connectors.Verdict{
		Action: connectors.Route, Way: connectors.WayPeer, Target: desk, Peer: "Paris", APDUs: apdusOf(pumiInform), User: ann,
	}
}

// callsOut returns whom the carrier sees calling, and what the dialplan has as PUM_CLASS|PUM_LOGGED_OUT.
func (p *pbx) callsOut(desk, number string) (lab.Party, string) {
	p.t.Helper()
	mark := p.Mark()
	return p.reaches(p.dial(desk, "#"+number), "carrier").From, p.reported(mark)
}

func TestWhichPhoneANumberMeans(t *testing.T) {
	t.Parallel()
	p, table := newOffice(t)

	p.run("with no row, or one that has ended, its own", func(p *pbx) {
		p.reaches(p.dial("1001", "#1003"), "1003")
		ended := to("1003", routeTo("1002"))
		ended.To.Until = time.Now().Add(-time.Minute)
		p.enter(table, ended)
		p.reaches(p.dial("1001", "#1003"), "1003")
		p.reaches(p.dial("1001", "#71003"), "1003")
	})
	p.run("a desk", func(p *pbx) {
		p.enter(table, to("1500", routeTo("1002")))
		for _, number := range []string{"#1500", "#71500"} {
			invite := p.reaches(p.dial("1001", number), "1002")
			expect(p, "From", invite.From, lab.Party{Number: "1001", Name: "Desk 1001"})
			expect(p, "facility", invite.Header(facilityHeader), "")
		}
	})
	p.run("each of a list, with the PBX's own pre-dial routine", func(p *pbx) {
		call := p.dial("1001", "#600")
		colleague, moved := p.rings("1003"), p.rings("1002")
		expect(p, "the colleague's tone", colleague.Invite.Header("Alert-Info"), "group-600")
		expect(p, "the user's tone", p.talk(call, moved).Header("Alert-Info"), "group-600")
	})
	p.run("the last of a long list", func(p *pbx) {
		p.reaches(p.dial("1001", "#601"), "1002")
	})
	p.run("a desk at another site, and only that leg has the APDU", func(p *pbx) {
		p.enter(table, to("1500", toParis("2101")))
		call := p.dial("1001", "#600")
		expect(p, "facility at the colleague", p.rings("1003").Invite.Header(facilityHeader), "")
		invite := p.reaches(call, "paris")
		expect(p, "number", invite.Number, "2101")
		expect(p, "facility", invite.Header(facilityHeader), pumiInform)
	})
	p.run("the same for a page, with its headers", func(p *pbx) {
		invite := p.reaches(p.dial("1001", "#602"), "paris")
		expect(p, "facility", invite.Header(facilityHeader), pumiInform)
		expect(p, "tone", invite.Header("Alert-Info"), "group-page")
	})
	p.run("nothing, as if unplugged", func(p *pbx) {
		p.enter(table, to("1003", connectors.Verdict{Action: connectors.Absent}))
		mark := p.Mark()
		p.ends(p.dial("1001", "#1003"), 480, 19)
		expect(p, "DIALSTATUS", p.reported(mark), "CHANUNAVAIL")
	})
	p.run("a number to which the user forwards, but not for ever", func(p *pbx) {
		forward := onward("0301234")
		forward.User = ann
		p.enter(table, to("1500", forward))
		expect(p, "Diversion", p.reaches(p.dial("1001", "#1500"), "carrier").Diversion, lab.Party(ann))

		p.enter(table, to("1500", onward("1501")), to("1501", onward("1500")))
		p.ends(p.dial("1001", "#1500"), 480, 19)
	})
	p.run("what a node says, and without one what the row does", func(p *pbx) {
		asked := to("1500", routeTo("1002"))
		asked.To.Ask = true
		p.enter(table, asked)
		p.reaches(p.dial("1001", "#1500"), "1002")
		n := p.start(p.config(""))
		n.onCall(always(routeTo("1003")))
		p.reaches(p.dial("1001", "#1500"), "1003")
		expect(p, "number", n.asked().Number, "1500")
	})
}

func TestWhoAPhoneIs(t *testing.T) {
	t.Parallel()
	p, table := newOffice(t)
	desk := lab.Party{Number: "1001", Name: "Desk 1001"}
	expectCaller := func(p *pbx, number string, caller lab.Party, rights string) {
		p.t.Helper()
		gotCaller, gotRights := p.callsOut("1001", number)
		expect(p, "From", gotCaller, caller)
		expect(p, "class and logged out", gotRights, rights)
	}
	vacant := &connectors.Ruling{Verdict: connectors.Verdict{LoggedOut: true}}

	p.run("itself, and logged out only once the table is complete", func(p *pbx) {
		expectCaller(p, "030", desk, "|")
		p.enter(table, connectors.Entry{Number: "1001", Idle: vacant})
		expectCaller(p, "030", desk, "|")
		p.write(table, table.SummaryRows(connectors.Summary{Complete: true}))
		expectCaller(p, "030", desk, "|1")
	})
	p.run("its user, until the session's end", func(p *pbx) {
		entry := from("1001", ann, "internal")
		entry.Idle = vacant
		p.enter(table, entry)
		expectCaller(p, "030", lab.Party(ann), "internal|")
		entry.From.Until = time.Now().Add(-time.Minute)
		p.enter(table, entry)
		expectCaller(p, "030", desk, "|1")
	})
	p.run("a name stays text", func(p *pbx) {
		const run = "${SET(GLOBAL(RAN)=yes)}"
		for _, name := range []string{run, "a):1 [b,~|end", "Lee, Zoë (R&D); $[1+1]", "Zoë O'Neil-Müller", "'", "007", "", " x ", "李 明"} {
			user, verdict := connectors.Party{Number: "+0150", Name: name}, routeTo("1002")
			verdict.User = user
			p.enter(table, from("1001", user, run), to("1500", verdict))
			shown := lab.Party{Number: user.Number, Name: strings.TrimSpace(name)}
			expectCaller(p, "030", shown, "__SET_GLOBAL_RAN__yes__|")
			p.reaches(p.dial("1003", "#1500"), "1002")
		}
		expect(p, "text was run", strings.Contains(must(p.CLI(p.ctx, "dialplan show globals")), "RAN"), false)
	})
	p.run("what a phone sends stays text", func(p *pbx) {
		p.enter(table, from("1001", ann, "internal"))
		expectCaller(p, "0171;x=112):4:3", lab.Party(ann), "internal|")
		mark := p.Mark()
		p.reaches(p.dial("1001", "9"), "carrier")
		expect(p, "class", p.reported(mark), "internal|")
	})
	p.run("a comma cannot choose the priority", func(p *pbx) {
		p.ends(p.dial("1001", "8"), 484, 28)
	})
	p.run("an emergency call is the desk's, and so is the call back", func(p *pbx) {
		guest := from("1001", ann, "internal")
		guest.To = &connectors.Ruling{Verdict: routeTo("1002")}
		p.enter(table, guest)
		p.reaches(p.dial("carrier", "#1001"), "1002")
		expectCaller(p, "112", desk, "|")
		p.reaches(p.dial("carrier", "#1001"), "1001")
		p.reaches(p.dial("carrier", "#71001"), "1001")
	})
}

func TestATransferByKeysKeepsTheUsersRights(t *testing.T) {
	t.Parallel()
	p, table := newOffice(t)
	// transfer has a phone answer a call to the user and press keys. It returns the caller's side of the call.
	transfer := func(p *pbx, phone, key, number string) *lab.Call {
		mark := p.Mark()
		call := p.dial("1001", "#600")
		callee := p.rings(phone)
		p.ok(callee.Answer())
		p.ok(call.WaitAnswer(p.ctx))
		p.ok(callee.Key(p.ctx, key))
		_, err := p.Process.WaitLine(p.ctx, mark, "Playing 'pbx-transfer")
		p.ok(err)
		p.ok(callee.Key(p.ctx, number+"#"))
		return call
	}
	p.ok(p.phones["1003"].Unregister(p.ctx))
	away := to("1500", toParis("2101"))
	away.Class = "internal"
	p.enter(table, away)

	p.run("blind, from another site", func(p *pbx) {
		mark := p.Mark()
		call := transfer(p, "paris", "#", "0301234")
		expect(p, "class", p.reported(mark), "internal|")
		p.reaches(call, "carrier")
	})
	p.run("attended", func(p *pbx) {
		mark := p.Mark()
		call := transfer(p, "paris", "*", "0301234")
		expect(p, "class", p.reported(mark), "internal|")
		p.ok(p.rings("carrier").Refuse(486))
		p.ok(p.WaitPlayed(p.ctx, mark, "paris", "beeperr"))
		p.ok(call.HangUp(p.ctx))
	})
	p.run("a wrong number rings the user again", func(p *pbx) {
		call := transfer(p, "paris", "#", "55")
		expect(p, "facility", p.reaches(call, "paris").Header(facilityHeader), pumiInform)
	})
	p.run("through a Local channel, with the desk's context", func(p *pbx) {
		asked := to("1500", routeTo("1002"))
		asked.To.Ask = true
		p.enter(table, asked, from("1002", ann, "national"))
		mark := p.Mark()
		call := transfer(p, "1002", "#", "4030")
		expect(p, "class", p.reported(mark), "national|")
		p.reaches(call, "carrier")
	})
}

func TestAVisitorsCalls(t *testing.T) {
	t.Parallel()
	p, table := newOffice(t)
	verdict := routeTo("1002")
	verdict.User.Number = "2500"
	visitor := to("2500", verdict)
	visitor.Visit = &connectors.Visit{Home: "Paris", Called: "1002", APDUs: apdusOf(pumiInform)}
	p.enter(table, visitor)
	inform := lab.Header{Name: facilityHeader, Value: pumiInform}

	p.run("go home first", func(p *pbx) {
		expect(p, "number", p.reaches(p.dial("1001", "#2500"), "paris").Number, "2500")
	})
	p.run("ring the desk when they come from there, whoever owns it", func(p *pbx) {
		p.enter(table, to("1002", connectors.Verdict{Action: connectors.Absent}))
		invite := p.reaches(p.dial("paris", "##1002", inform, lab.Header{Name: "Alert-Info", Value: "<a:b>;info=x"}), "1002")
		expect(p, "home's ring tone", invite.Header("Alert-Info"), "<a:b>;info=x")
		p.ends(p.dial("paris", "##1002"), 480, 19)
	})
	p.run("tell home that the desk is busy", func(p *pbx) {
		call := p.dial("paris", "##1002", inform)
		p.ok(p.rings("1002").Refuse(486))
		p.ends(call, 486, 17)
	})
	p.run("ring the desk directly when home says nothing", func(p *pbx) {
		p.write(table, table.SummaryRows(connectors.Summary{Silent: []string{"Paris"}}))
		p.reaches(p.dial("1001", "#2500"), "1002")
	})
	p.run("and when the trunk is down", func(p *pbx) {
		p.write(table, table.SummaryRows(connectors.Summary{}))
		p.ok(p.phones["paris"].Unregister(p.ctx))
		p.eventually("the trunk to be down", func() bool {
			return strings.Contains(must(p.CLI(p.ctx, "pjsip show endpoint paris")), "Unavailable")
		})
		p.reaches(p.dial("1001", "#2500"), "1002")
	})
}

func TestACallDoesNotDependOnOurDialplan(t *testing.T) {
	t.Parallel()
	hook := strings.Replace(asterisk.Dialplan, "[pum-dial]", "[renamed]", 1)
	for name, site := range map[string]lab.SiteConfig{
		"no pum-dial":   {Hook: hook, With: []string{"func_evalexten"}, Without: []string{"app_minivm"}},
		"no EVAL_EXTEN": {Without: []string{"func_evalexten"}},
		"no DB":         {With: []string{"func_evalexten"}, Without: []string{"func_db"}},
	} {
		site.Dialplan = "exten => 7,1," + adoptedDial("PJSIP/1002&PJSIP/1500,20") + "\nexten => 8,1," + adoptedDial("PJSIP/1002")
		newPBX(t, site).run(name, func(p *pbx) {
			p.reaches(p.dial("1001", "7"), "1002")
			p.reaches(p.dial("1001", "8"), "1002")
		})
	}
}

func TestTheHookReadsTheTableWhenNoNodeAnswers(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Dialplan: `
exten => _0.,1,Gosub(pum-route,s,1(${EXTEN}))
 same => n,Verbose(0,report:${PUM_CLASS})
 same => n,Dial(PJSIP/carrier)`})
	table := p.openTable()
	p.enter(table, to("1500", routeTo("1002")), to("1501", toParis("2101")),
		to("1003", connectors.Verdict{Action: connectors.Absent}), from("1001", ann, "internal"))

	invite := p.reaches(p.dial("1001", "1500"), "1002")
	expect(p, "From", invite.From, lab.Party(ann))
	expect(p, "Diversion", invite.Diversion, lab.Party(ann))
	expect(p, "facility", p.reaches(p.dial("1002", "1501"), "paris").Header(facilityHeader), pumiInform)
	p.ends(p.dial("1002", "1003"), 480, 20)

	mark := p.Mark()
	p.reaches(p.dial("1001", "0301234"), "carrier")
	expect(p, "class", p.reported(mark), "internal")
}

func TestTheHookLeavesPickupAndTransfersWorking(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{
		With: []string{"app_directed_pickup", "bridge_builtin_features"}, Globals: map[string]string{"PUM_DIAL_OPTIONS": "T"},
		Files:    transferKeys,
		Dialplan: "exten => _**X.,1,Pickup(${EXTEN:2}@phones)",
	})
	n := p.start(p.config(""))
	n.onCall(always(routeTo("1002")))

	p.run("directed pickup, by the user's number", func(p *pbx) {
		call := p.dial("1001", "1500")
		p.rings("1002")
		pickup := p.dial("1003", "**1500")
		p.ok(pickup.WaitAnswer(p.ctx))
		p.ok(call.WaitAnswer(p.ctx))
		p.ok(call.HangUp(p.ctx))
	})
	p.run("the caller's transfer by keys", func(p *pbx) {
		mark := p.Mark()
		call := p.dial("1001", "1500")
		callee := p.rings("1002")
		p.ok(callee.Answer())
		p.ok(call.WaitAnswer(p.ctx))
		n.onCall(always(connectors.Verdict{Action: connectors.Pass}))
		p.ok(call.Key(p.ctx, "#"))
		p.ok(p.WaitPlayed(p.ctx, mark, "1001", "pbx-transfer"))
		p.ok(call.Key(p.ctx, "1003"))
		p.ok(p.rings("1003").Answer())
		p.ok(callee.HangUp(p.ctx))
	})
}
