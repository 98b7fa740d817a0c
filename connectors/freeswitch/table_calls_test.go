//go:build freeswitch

package freeswitch_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

func ruled(number string, verdict connectors.Verdict) connectors.Entry {
	return connectors.Entry{Number: number, To: &connectors.Ruling{Verdict: verdict}}
}

func forwarded(number, target string) connectors.Entry {
	return ruled(number, connectors.Verdict{
		Action: connectors.Route, Way: connectors.WayOnward, Target: target, User: connectors.Party{Number: number},
	})
}

// No node runs in these.
func TestWhichPhoneANumberMeans(t *testing.T) {
	t.Parallel()
	a := newAdopted(t, lab.FreeSWITCHConfig{}, connectors.Settings{})
	atUsersDesk := seated(anna, usersDesk, "")

	a.with("with no row, the old phone", nil, func(a *adopted) {
		a.reaches(a.dial(a.caller, usersDesk), a.users)
		want(a.bench, "the cause", a.reaches(a.dial(a.caller, user), a.voicemail).Header("X-Why"), "USER_NOT_REGISTERED")
	})
	a.with("the user's own rule rings their desk", atUsersDesk, func(a *adopted) {
		// FreeSWITCH answers a phone in the header that it used itself.
		call := a.dial(a.caller, user, lab.Header{Name: "P-Asserted-Identity", Value: "<sip:1101@127.0.0.1>"})
		received := a.ringing(call, a.users)
		a.must(received.Answer())
		a.must(call.WaitShown(a.ctx, lab.Party(anna)))
		a.must(call.HangUp(a.ctx))

		call = a.dial(a.caller, user)
		a.must(a.ringing(call, a.users).Refuse(486))
		want(a.bench, "the cause", a.reaches(call, a.voicemail).Header("X-Why"), "USER_BUSY")
	})
	a.with("a group", seated(connectors.Party{Number: user, Name: "O'Neil, (Zoë) ~'x"}, usersDesk, ""), func(a *adopted) {
		call := a.dial(a.caller, "1600")
		a.ringing(call, a.ordinary)
		a.reaches(call, a.users)
	})
	a.with("a call with no caller", atUsersDesk, func(a *adopted) {
		a.command("bgapi originate user/1001@127.0.0.1 &park")
		received, err := a.users.WaitRing(a.ctx)
		a.must(err)
		a.must(received.Refuse(486))
	})
	a.with("an owner whose phone a guest has", append(slices.Clone(atUsersDesk),
		ruled(usersDesk, connectors.Verdict{Action: connectors.Absent})), func(a *adopted) {
		outcome, err := a.dial(a.caller, usersDesk).WaitEnd(a.ctx)
		a.must(err)
		want(a.bench, "the status", outcome.Status, 480)
		a.reaches(a.dial(a.caller, user), a.users)
	})

	ended, lasting := seated(anna, usersDesk, ""), seated(anna, usersDesk, "")
	ended[0].To.Until, ended[1].From.Until = time.Now().Add(-time.Second), time.Now().Add(-time.Second)
	lasting[0].To.Until, lasting[1].From.Until = time.Now().Add(time.Hour), time.Now().Add(time.Hour)
	a.with("a session that has ended", ended, func(a *adopted) {
		a.reaches(a.dial(a.caller, user), a.voicemail)
		rights, _, caller := a.sees(a.users, "7000")
		want(a.bench, "the caller", caller.Number+" "+rights, usersDesk+" /true///"+usersDesk)
	})
	a.with("a session that has not", lasting, func(a *adopted) {
		a.reaches(a.dial(a.caller, user), a.users)
		_, _, caller := a.sees(a.users, "7000")
		want(a.bench, "the caller", caller, lab.Party(anna))
	})
	a.with("the switch's own command turns it off", atUsersDesk, func(a *adopted) {
		a.command("global_setvar pum_off=true")
		a.reaches(a.dial(a.caller, user), a.voicemail)
		_, _, caller := a.sees(a.users, "7000")
		want(a.bench, "the caller", caller.Number, usersDesk)
		a.must(a.table.Resume(a.ctx))
		a.reaches(a.dial(a.caller, user), a.users)
	})
	a.with("forwarding has the forwarder's rights", []connectors.Entry{forwarded(user, "7000")}, func(a *adopted) {
		invite := a.reaches(a.dial(a.caller, user), a.carrier)
		want(a.bench, "the rights", invite.Header("X-Rights"), "///anna/1001")
		want(a.bench, "the caller", invite.From, lab.Party{Number: callerDesk, Name: "Desk 1101"})
		want(a.bench, "the forwarder", invite.Diversion.Number, user)
	})
	a.with("forwarding to a user", append(seated(connectors.Party{Number: "1002"}, usersDesk, ""), forwarded(user, "1002")),
		func(a *adopted) { a.reaches(a.dial(a.caller, user), a.users) })
	a.with("a forwarding loop", []connectors.Entry{forwarded(user, "1002"), forwarded("1002", user)}, func(a *adopted) {
		want(a.bench, "the cause", a.reaches(a.dial(a.caller, user), a.voicemail).Header("X-Why"), "EXCHANGE_ROUTING_ERROR")
	})
	a.with("without mod_hash, the old phone", []connectors.Entry{ruled(usersDesk, connectors.Verdict{Action: connectors.Absent})},
		func(a *adopted) {
			a.command("unload -f mod_hash")
			a.reaches(a.dial(a.caller, usersDesk), a.users)
		})
}

func TestWhoAPhoneIs(t *testing.T) {
	t.Parallel()
	a := newAdopted(t, lab.FreeSWITCHConfig{}, connectors.Settings{})
	const asDesk, desksNumbers = "//local,domestic/desk/1101", "1101/0301101/"
	desk := lab.Party{Number: callerDesk, Name: "Desk 1101"}
	expect := func(a *adopted, number, rights, numbers string, caller lab.Party) {
		a.Helper()
		gotRights, gotNumbers, gotCaller := a.sees(a.caller, number)
		want(a.bench, "the rights", gotRights, rights)
		want(a.bench, "the numbers", gotNumbers, numbers)
		want(a.bench, "the caller", gotCaller, caller)
	}

	a.with("with no row, itself", nil, func(a *adopted) { expect(a, "7000", asDesk, desksNumbers, desk) })
	a.with("its user, but for emergencies", seated(anna, callerDesk, "national"), func(a *adopted) {
		expect(a, "7000", "national///anna/1001", "1001/0301001/0301101", lab.Party(anna))
	})
	visitor := connectors.Party{Number: "2001", Name: "Paul"}
	a.with("a visitor keeps the desk's rights", seated(visitor, callerDesk, "local"), func(a *adopted) {
		expect(a, "7000", "local//local,domestic/desk/2001", "2001/0301101/", lab.Party(visitor))
	})
	a.with("logged out", seated(anna, callerDesk, "")[1:], func(a *adopted) {
		idle := connectors.Entry{Number: callerDesk, Idle: &connectors.Ruling{Verdict: connectors.Verdict{LoggedOut: true}}}
		a.write(a.table.EntryRows(idle))
		expect(a, "7000", "/true/local,domestic/desk/1101", desksNumbers, desk)
		a.write(connectors.Rows{"complete": ""})
		expect(a, "7000", asDesk, desksNumbers, desk)
	})
	for name, shown := range map[string]string{
		"O'Neil's (HR, Zoë":                  "O'Neil's (HR, Zoë",
		`${hash(insert/a/b/c)} |x=y\n"}: 5%`: `hash(insert a b c) x y n' 5`,
	} {
		a.with("a name stays text", seated(connectors.Party{Number: user, Name: name}, callerDesk, name), func(a *adopted) {
			_, _, caller := a.sees(a.caller, "7000")
			want(a.bench, "the name", caller.Name, shown)
			a.reaches(a.dial(a.ordinary, user), a.caller)
			want(a.bench, "what the name has run", a.command("eval x${hash(select/a/b)}"), "x")
		})
	}
	a.with("a caller's own text stays text", seated(anna, callerDesk, ""), func(a *adopted) {
		for _, text := range []string{"${global_setvar(ran=true)}", `$\'{global_setvar(ran=true)}`} {
			headers := []lab.Header{{Name: "X-PUM-Facility", Value: text}, {Name: "Alert-Info", Value: "<" + text + ">"}}
			a.ends(a.dial(a.caller, text, headers...), 1)
			call, err := a.caller.DialAs(lab.Party{Number: callerDesk, Name: text}, "9911", headers...)
			a.must(err)
			a.reaches(call, a.carrier)
		}
		want(a.bench, "what the text has run", a.command("eval x${ran}"), "x")
	})
	for _, how := range []string{"forwards", "transfers"} {
		a.with("the class holds for what a phone "+how, seated(anna, usersDesk, "national"), func(a *adopted) {
			call := a.dial(a.caller, user)
			received := a.ringing(call, a.users)
			if how == "forwards" {
				a.must(received.Forward("7000"))
			} else {
				a.connects(call, received)
				a.must(received.Transfer(a.ctx, "7000"))
			}
			invite := a.reaches(call, a.carrier)
			want(a.bench, "the rights", invite.Header("X-Rights"), "national//local,domestic/desk/1101")
			want(a.bench, "the caller", invite.From, desk)
		})
	}
	a.with("and for a called party whom it transfers", seated(anna, callerDesk, "national"), func(a *adopted) {
		call := a.dial(a.caller, ordinaryDesk)
		received := a.ringing(call, a.ordinary)
		a.connects(call, received)
		a.must(call.Transfer(a.ctx, "7000"))
		onward := a.ringing(received, a.carrier)
		want(a.bench, "the class", onward.Invite.Header("X-Rights")[:len("national/")], "national/")
		a.must(received.HangUp(a.ctx))
	})

	// The desk's owner is logged in elsewhere, and a guest has the phone.
	crossed := seated(anna, callerDesk, "internal")
	crossed[1].To = seated(connectors.Party{Number: callerDesk}, usersDesk, "")[0].To
	for _, number := range []string{"911", "9911"} {
		a.with("the emergency number "+number, crossed, func(a *adopted) {
			a.command("eval x${hash(delete/pum-emergency/1101@127.0.0.1)}")
			a.reaches(a.dial(a.ordinary, callerDesk), a.users)
			expect(a, number, asDesk, desksNumbers, desk)
			a.reaches(a.dial(a.ordinary, callerDesk), a.caller)
		})
	}
}

func TestWhenAnAdoptedSwitchAsks(t *testing.T) {
	t.Parallel()
	a := newAdopted(t, lab.FreeSWITCHConfig{}, connectors.Settings{})
	asking := func() []connectors.Entry {
		entries := seated(anna, usersDesk, "national")
		entries[0].To.Ask, entries[1].From.Ask = true, true
		return entries
	}

	a.with("not about the usual call", seated(anna, usersDesk, ""), func(a *adopted) {
		s := always(connectors.Verdict{Action: connectors.Reject})
		a.start(s)
		call := a.dial(a.caller, user)
		received := a.ringing(call, a.users)
		a.told(s, usersDesk, "ringing")
		a.completes(call, received)
		a.told(s, "watched", user) // FreeSWITCH has put the user's keys out by itself
		a.sees(a.users, "7000")
		a.wasAsked(s)
	})
	a.with("about a feature code", seated(anna, callerDesk, ""), func(a *adopted) {
		heard := make(chan string, 1)
		s := &script{converse: func(ctx context.Context, line connectors.Line) int {
			keys, _ := line.Collect(ctx, connectors.AskNumber)
			heard <- keys
			return 16
		}}
		a.start(s)
		a.ends(a.keysIn("1002#"), 16)
		want(a.bench, "the keys", <-heard, "1002")
		a.wasAsked(s, connectors.Call{Number: "*11", Desk: callerDesk, Caller: callerDesk, Adopted: true})
	})
	a.with("where a user is", asking(), func(a *adopted) {
		moved := toTheUsersDesk
		moved.Target = ordinaryDesk
		s := always(moved)
		a.start(s)
		a.reaches(a.dial(a.caller, user), a.ordinary)
		a.wasAsked(s, connectors.Call{Number: user, Caller: callerDesk})
	})
	a.with("who is calling", asking(), func(a *adopted) {
		s := always(connectors.Verdict{Action: connectors.Pass, LoggedOut: true})
		a.start(s)
		rights, _, caller := a.sees(a.users, "7000")
		want(a.bench, "the caller", caller.Number+" "+rights, usersDesk+" /true///"+usersDesk)
		a.wasAsked(s, connectors.Call{Number: "7000", Desk: usersDesk, Caller: usersDesk, Adopted: true})
	})
	follows := func(a *adopted) {
		a.reaches(a.dial(a.caller, user), a.users)
		rights, _, caller := a.sees(a.users, "7000")
		want(a.bench, "the caller", caller.Number+" "+rights, user+" national///anna/1001")
	}
	a.with("with no node, the row holds", asking(), follows)
	a.with("and with no store", asking(), func(a *adopted) {
		a.start(always(connectors.Verdict{Action: connectors.Pass, StoreAway: true}))
		follows(a)
	})
}

func TestNumbersOfAPeerThatIsAsked(t *testing.T) {
	t.Parallel()
	asked, err := roles.ParsePatterns("2XXX")
	if err != nil {
		t.Fatal(err)
	}
	a := newAdopted(t, lab.FreeSWITCHConfig{}, connectors.Settings{Asked: asked})
	a.with("a node finds their users", nil, func(a *adopted) {
		s := always(toTheUsersDesk)
		a.start(s)
		a.reaches(a.dial(a.caller, "2001"), a.users)
		a.reaches(a.dial(a.caller, ordinaryDesk), a.ordinary)
		a.wasAsked(s, connectors.Call{Number: "2001", Desk: callerDesk, Caller: callerDesk, Adopted: true})
	})
}
