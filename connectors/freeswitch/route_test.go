//go:build freeswitch

package freeswitch_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

var (
	anna     = connectors.Party{Number: user, Name: "Anna"}
	pumoCall = lab.Header{Name: "X-PUM-Facility", Value: "1c239faa068001008201008b0101a115020101020160300da0098007303330313233348100"}
)

func (b *bench) wasAsked(s *script, calls ...connectors.Call) {
	b.Helper()
	if got := s.asked(); !slices.Equal(got, calls) {
		b.Fatalf("the handler was asked\n%+v, want\n%+v", got, calls)
	}
}

// report is an extension that shows the results to the ordinary desk, in a header.
const report = `<extension><condition field="destination_number" expression="^(7000x?|1001|reception)$">
	<action application="set" data="sip_h_X-Report=${pum_verdict};${pum_cause};${pum_way};${pum_target};${pum_user};${pum_user_name};${pum_caller};${pum_class};${pum_logged_out}"/>
	<action application="bridge" data="user/1102@127.0.0.1"/>
</condition></extension>`

const siteRules = `
<extension continue="true"><condition field="${sip_h_X-Test}" expression="^(pum_\w+=\w+)$"><action inline="true" application="set" data="$1"/></condition></extension>
<extension><condition field="destination_number" expression="^\*31(\d+)$">
	<action application="set" data="effective_caller_id_number=anonymous"/>
	<action application="set" data="effective_caller_id_name=Anonymous"/>
	<action application="transfer" data="$1"/>
</condition></extension>`

const prefix9 = `<extension><condition field="destination_number" expression="^9(\d+)$"><action application="transfer" data="$1"/></condition></extension>`

func setting(assignment string) lab.Header { return lab.Header{Name: "X-Test", Value: assignment} }

func TestVerdicts(t *testing.T) {
	t.Parallel()
	b := newBench(t, lab.FreeSWITCHConfig{Before: siteRules, After: report + prefix9, Contexts: `<context name="elsewhere">` + report + `</context>`})
	reported := func(b *bench, number string, headers ...lab.Header) string {
		return b.reaches(b.dial(b.caller, number, headers...), b.ordinary).Header("X-Report")
	}

	b.run("the ordinary dialplan sees the results", func(b *bench) {
		s := always(connectors.Verdict{Action: connectors.Pass, Caller: anna, Class: "gold"})
		b.start(s)
		want(b, "the results", reported(b, "7000"), "pass;;;;;;1001;gold;")
		b.wasAsked(s, connectors.Call{Number: "7000", Desk: callerDesk, Caller: callerDesk})
	})
	b.run("a letter does not shed the restrictions", func(b *bench) {
		b.start(always(connectors.Verdict{Action: connectors.Absent, Caller: anna, Class: "internal", LoggedOut: true}))
		want(b, "the results", reported(b, "7000x"), "pass;;;;;;1001;internal;true")
	})
	b.run("a number that cannot be sent home is not placed here", func(b *bench) {
		b.start(&script{route: func(call connectors.Call) connectors.Verdict {
			return connectors.Verdict{Action: connectors.Route, Way: map[bool]connectors.Way{false: connectors.WayHome, true: connectors.WayDesk}[call.Again], Caller: anna}
		}})
		b.ends(b.dial(b.caller, "7000x"), 28)
		want(b, "the results for a name", reported(b, "reception"), "pass;;;;;;1001;;")
	})
	b.run("look-up only", func(b *bench) {
		b.start(always(toTheUsersDesk))
		want(b, "the results", reported(b, "7000", setting("pum_lookup_only=true")), "route;;desk;1103;1001;Anna;;;")
	})
	b.run("absent", func(b *bench) {
		b.start(always(connectors.Verdict{Action: connectors.Absent, User: anna, LoggedOut: true}))
		b.ends(b.dial(b.caller, user), 20)
		want(b, "the results", reported(b, user, setting("pum_fallback=elsewhere")), "absent;20;;;1001;Anna;;;true")
	})
	b.run("a busy desk", func(b *bench) {
		b.start(always(toTheUsersDesk))
		call := b.dial(b.caller, user)
		b.must(b.ringing(call, b.users).Refuse(486))
		b.ends(call, 17)
		call = b.dial(b.caller, user, setting("pum_fallback=elsewhere"))
		b.must(b.ringing(call, b.users).Refuse(486))
		want(b, "the results", b.reaches(call, b.ordinary).Header("X-Report"), "route;USER_BUSY;desk;1103;1001;Anna;;;")
	})
	b.run("an unregistered desk", func(b *bench) {
		b.start(always(connectors.Verdict{Action: connectors.Route, Way: connectors.WayDesk, Target: handset}))
		b.ends(b.dial(b.caller, user), 20)
	})
	b.run("onward keeps the caller and the class", func(b *bench) {
		s := &script{route: func(call connectors.Call) connectors.Verdict {
			if call.Again {
				return connectors.Verdict{Action: connectors.Pass}
			}
			return connectors.Verdict{Action: connectors.Route, Way: connectors.WayOnward, Target: "7000", Caller: anna, Class: "gold"}
		}}
		b.start(s)
		want(b, "the results", reported(b, "5000"), "pass;;;;;;1001;gold;")
		b.wasAsked(s, connectors.Call{Number: "5000", Desk: callerDesk, Caller: callerDesk}, connectors.Call{Number: "7000", Desk: callerDesk, Caller: user, Again: true})
		want(b, "the results", reported(b, "5000", setting("pum_onward_context=elsewhere")), "route;;onward;7000;;;1001;gold;")
	})
	b.run("a loop ends", func(b *bench) {
		b.start(always(connectors.Verdict{Action: connectors.Route, Way: connectors.WayOnward, Target: "5000"}))
		b.ends(b.dial(b.caller, "5000"), 25)
	})
	b.run("a user behind a missing trunk does not shed the caller's restrictions", func(b *bench) {
		b.start(always(connectors.Verdict{Action: connectors.Route, Way: connectors.WayPeer, Target: "2001", Peer: "nowhere", Caller: anna, Class: "internal", LoggedOut: true}))
		want(b, "the results", reported(b, "7000"), "pass;;;;;;1001;internal;true")
	})
	b.run("a call whose home has no trunk is handled here", func(b *bench) {
		b.start(&script{route: func(call connectors.Call) connectors.Verdict {
			if call.Again {
				return connectors.Verdict{Action: connectors.Route, Way: connectors.WayDesk, Target: usersDesk, Caller: anna}
			}
			return connectors.Verdict{Action: connectors.Route, Way: connectors.WayHome, Peer: "nowhere", Target: user, Caller: anna}
		}})
		want(b, "the caller", b.reaches(b.dial(b.caller, "7000"), b.users).From, lab.Party(anna))
	})
	b.run("a verdict that cannot be followed is a pass", func(b *bench) {
		for _, verdict := range []connectors.Verdict{
			{Action: connectors.Route, Way: connectors.WayDesk, Target: "1103,user/1101"}, {Action: connectors.Route, Way: connectors.WayPeer, Target: "2001", Peer: "nowhere"}, {Action: "other"},
		} {
			n := b.start(always(verdict))
			b.reaches(b.dial(b.caller, ordinaryDesk), b.ordinary)
			n.stop()
		}
	})
	b.run("withheld stays withheld", func(b *bench) {
		for callee, verdict := range map[*lab.Phone]connectors.Verdict{b.ordinary: {Action: connectors.Pass}, b.users: toTheUsersDesk} {
			verdict.Caller = connectors.Party{Number: "1777", Name: "Ben"}
			s := always(verdict)
			n := b.start(s)
			for i, prefix := range []string{"*67", "*31"} {
				shown := b.reaches(b.dial(b.caller, prefix+ordinaryDesk), callee)
				want(b, "the caller", shown.From, lab.Party{Number: "anonymous", Name: "Anonymous"})
				want(b, "Withheld", s.asked()[i].Withheld, true)
				if shown.Asserted.Number == "1777" && (callee == b.users || shown.Privacy != "id") {
					b.Errorf("%s is told who is calling", callee.User)
				}
			}
			n.stop()
		}
	})
	b.run("an emergency call behind a prefix shows the desk", func(b *bench) {
		s := always(connectors.Verdict{Action: connectors.Pass, Caller: anna, Class: "internal"})
		b.start(s)
		want(b, "the caller", b.reaches(b.dial(b.users, "9112"), b.carrier).From, lab.Party{Number: usersDesk, Name: "Desk " + usersDesk})
		b.reaches(b.dial(b.carrier, usersDesk), b.users)
		b.wasAsked(s, connectors.Call{Number: "9112", Desk: usersDesk, Caller: usersDesk})
	})
}

func TestOutsideTextStaysText(t *testing.T) {
	t.Parallel()
	// Site dialplans do this, which is unsafe with most text.
	const careless = `<extension><condition field="destination_number" expression="^7000$">
		<action application="set" data="copy=${effective_caller_id_name} ${pum_class}"/>
		<action application="bridge" data="{origination_caller_id_name='${effective_caller_id_name}'}user/1102@127.0.0.1"/>
	</condition></extension>`
	const run = "global_setvar(ran=true)"
	b := newBench(t, lab.FreeSWITCHConfig{After: careless})

	b.run("names", func(b *bench) {
		for name, shownAs := range map[string]string{
			"Zoë Müller-Łącka 张伟":                 "Zoë Müller-Łącka 张伟",
			"O'Neil, D'Arcy; (Sales) + Co #1":     "O'Neil, D'Arcy; (Sales) + Co #1",
			`Ann "Annie" <Lee> \`:                 "Ann 'Annie' Lee",
			"Sales/EU a@b Dr: 5%41":               "Sales EU a b Dr 5 41",
			"${" + run + "}":                      "global_setvar(ran true)",
			`$\'{` + run + "}":                    "' global_setvar(ran true)",
			"%24%7B" + run + "%7D":                "24 7Bglobal_setvar(ran true) 7D",
			"a\n\napi global_setvar ran=true\n\n": "a api global_setvar ran true",
			"a|pum_act=end^^":                     "a pum_act end",
			"a',api_on_ring='b":                   "a',api_on_ring 'b",
			strings.Repeat("é", 200):              strings.Repeat("é", 40),
		} {
			party := connectors.Party{Number: "+4930001", Name: name}
			n := b.start(&script{route: func(call connectors.Call) connectors.Verdict {
				if call.Number == "7000" {
					return connectors.Verdict{Action: connectors.Pass, Caller: party, Class: name}
				}
				return connectors.Verdict{Action: connectors.Route, Way: connectors.WayDesk, Target: usersDesk, User: party, Caller: party}
			}})
			shown := b.reaches(b.dial(b.caller, user), b.users)
			want(b, "the caller", shown.From, lab.Party{Number: party.Number, Name: shownAs})
			want(b, "the Diversion header", shown.Diversion, lab.Party{Number: party.Number, Name: shownAs})
			b.reaches(b.dial(b.caller, "7000"), b.ordinary)
			n.stop()
		}
	})
	b.run("numbers", func(b *bench) {
		s := always(toTheUsersDesk)
		b.start(s)
		for _, number := range []string{"${" + run + "}", "1001,1002", "1001|a=b", "1001/1", "1001 1", "1001'", "1001\n", "pum-turn-", strings.Repeat("1", 33)} {
			b.ends(b.dial(b.caller, number), 1)
		}
		texts := s.asked()
		want(b, "the questions", len(texts), 9)
		for _, call := range texts {
			want(b, "the number", call.Number, "")
		}
		for i, number := range []string{"+4930001", "0030001", "*5#"} {
			b.reaches(b.dial(b.caller, number), b.users)
			want(b, "the number", s.asked()[len(texts)+i].Number, number)
		}
	})
	b.run("headers", func(b *bench) {
		b.start(always(toTheUsersDesk))
		for _, value := range []string{"${" + run + "}", `$\'{` + run + "}", "a|pum_act=end"} {
			shown := b.reaches(b.dial(b.carrier, user, lab.Header{Name: "X-PUM-Facility", Value: value}, lab.Header{Name: "Diversion", Value: value}), b.users)
			want(b, "the Diversion header", shown.Header("Diversion"), `"Anna" <sip:1001@127.0.0.1>;reason=follow-me;counter=1`)
		}
		const earlier = `"O'Neil" <sip:5@example.com>;reason=no-answer`
		if got := b.reaches(b.dial(b.carrier, user, lab.Header{Name: "Diversion", Value: earlier}), b.users).Header("Diversion"); !strings.HasSuffix(got, ", "+earlier) {
			b.Errorf("an earlier diversion is lost: %s", got)
		}
	})
	b.run("nothing was run", func(b *bench) {
		want(b, "the variable", b.command("eval [${global_getvar(ran)}]"), "[]")
		b.command("eval ${" + run + "}")
		want(b, "the variable, once it is", b.command("eval [${global_getvar(ran)}]"), "[true]")
	})
}

func TestTrunks(t *testing.T) {
	t.Parallel()
	homePort, visitedPort := freePort(t), freePort(t)
	home := newBench(t, lab.FreeSWITCHConfig{PBXConfig: lab.PBXConfig{SIPPort: homePort, Trunks: []lab.Trunk{{Name: "visited", SIPPort: visitedPort}}}})
	b := newBench(t, lab.FreeSWITCHConfig{PBXConfig: lab.PBXConfig{SIPPort: visitedPort, Trunks: []lab.Trunk{
		{Name: "home", SIPPort: homePort, Numbers: "2XXX"}, {Name: "dead", SIPPort: freePort(t)},
	}}})
	startHome := func(b *bench, s *script) {
		there := *b
		there.site = home.site
		there.start(s)
	}
	pumoCallAPDUs, err := connectors.DecodeFacility(pumoCall.Value)
	b.must(err)
	atHome := func(peer string) *script {
		return &script{route: func(call connectors.Call) connectors.Verdict {
			if call.Again {
				return connectors.Verdict{Action: connectors.Pass}
			}
			return connectors.Verdict{Action: connectors.Route, Way: connectors.WayHome, Peer: peer, Target: ordinaryDesk, APDUs: pumoCallAPDUs, Caller: anna}
		}}
	}

	b.run("the header counts on a trunk", func(b *bench) {
		s := always(toTheUsersDesk)
		startHome(b, s)
		b.start(atHome("home"))
		b.reaches(b.dial(b.caller, "0301"), home.users)
		b.wasAsked(s, connectors.Call{Number: ordinaryDesk, Peer: "visited", Facility: pumoCall.Value, Caller: user})
	})
	b.run("and from nobody else", func(b *bench) {
		here, there := always(connectors.Verdict{Action: connectors.Pass}), always(toTheUsersDesk)
		startHome(b, there)
		b.start(here)
		b.reaches(b.dial(b.caller, "2001", pumoCall), home.users)
		b.reaches(b.dial(b.caller, lab.EmergencyNumber, pumoCall), b.carrier)
		call, err := b.carrier.DialAs(lab.Party{Number: callerDesk}, ordinaryDesk, pumoCall)
		b.must(err)
		b.reaches(call, b.ordinary)
		b.wasAsked(here, connectors.Call{Number: "2001", Desk: callerDesk, Caller: callerDesk}, connectors.Call{Number: ordinaryDesk, Caller: callerDesk})
		b.wasAsked(there, connectors.Call{Number: "2001", Peer: "visited", Caller: callerDesk})
	})
	for name, peer := range map[string]string{"home has no node": "home", "the trunk is dead": "dead"} {
		b.run(name, func(b *bench) {
			s := atHome(peer)
			b.start(s)
			call := b.dial(b.caller, "0301")
			received := b.ringing(call, b.carrier)
			b.completes(call, received)
			want(b, "the caller", received.Invite.From, lab.Party(anna))
			b.wasAsked(s, connectors.Call{Number: "0301", Desk: callerDesk, Caller: callerDesk}, connectors.Call{Number: "0301", Desk: callerDesk, Caller: user, Again: true})
			want(b, "the rings at home", home.ordinary.Rings(), 0)
		})
	}
	b.run("a number that home lacks is tried here, if the call may stay", func(b *bench) {
		startHome(b, always(connectors.Verdict{Action: connectors.Reject, Cause: 1}))
		bound := atHome("home")
		n := b.start(bound)
		b.ends(b.dial(b.caller, "0301"), 1)
		n.stop()
		b.start(&script{route: func(call connectors.Call) connectors.Verdict {
			verdict := bound.route(call)
			verdict.MayStay = !call.Again
			return verdict
		}})
		b.reaches(b.dial(b.caller, "0301"), b.carrier)
	})
	b.run("home's refusal stands", func(b *bench) {
		startHome(b, always(connectors.Verdict{Action: connectors.Reject, Cause: 21}))
		b.start(atHome("home"))
		b.ends(b.dial(b.caller, "0301"), 21)
	})
	b.run("a call that has rung is not placed again", func(b *bench) {
		startHome(b, always(toTheUsersDesk))
		b.start(atHome("home"))
		mark := b.site.Mark()
		call := b.dial(b.caller, "0301")
		received := b.ringing(call, home.users)
		_, err := b.site.Running().WaitLine(b.ctx, mark, "Ring-Ready sofia/lab/"+callerDesk)
		b.must(err)
		b.must(received.Refuse(503))
		b.ends(call, 41)
	})
}

func TestRenderedDialplan(t *testing.T) {
	t.Parallel()
	emergency, err := roles.ParsePatterns("_0-11[02]", "+44X.")
	if err != nil {
		t.Fatal(err)
	}
	hook, err := freeswitch.RenderDialplan(connectors.Settings{Emergency: emergency, Codes: map[connectors.Feature]string{connectors.LogIn: "#5", connectors.LogOut: ""}})
	if err != nil {
		t.Fatal(err)
	}
	b := newBench(t, lab.FreeSWITCHConfig{Hook: strings.ReplaceAll(hook, "+3600 ", "+2 ")})
	b.run("the hour after an emergency call ends", func(b *bench) {
		b.start(always(connectors.Verdict{Action: connectors.Reject, Cause: 21}))
		b.reaches(b.dial(b.users, "0112"), b.carrier)
		b.must(testbed.Eventually(b.ctx, func() error {
			call := b.dial(b.carrier, usersDesk)
			if received, _ := b.users.WaitRingOf(b.ctx, call); received != nil {
				return errors.Join(errors.New("the desk still rings"), received.Refuse(486))
			}
			b.ends(call, 21)
			return nil
		}))
	})
	b.run("numbers", func(b *bench) {
		s := always(connectors.Verdict{Action: connectors.Reject, Cause: 21})
		s.converse = endsWith(31)
		b.start(s)
		for _, number := range []string{"0110", "0112", "+4412"} {
			b.reaches(b.dial(b.caller, number), b.carrier)
		}
		for number, cause := range map[string]int{"0111": 21, "+441": 21, "112": 21, "*11": 21, "*12": 21, "#5": 31, "#5*8": 31, "*16": 31, "*168": 21} {
			b.run(number, func(b *bench) { b.ends(b.dial(b.caller, number), cause) })
		}
		b.ends(b.dial(b.carrier, "#5"), 21) // codes are for desks
	})
}
