//go:build freeswitch

package freeswitch_test

import (
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

func TestTheTableBetweenSites(t *testing.T) {
	t.Parallel()
	homePort, visitedPort := freePort(t), freePort(t)
	home := newAdopted(t, lab.FreeSWITCHConfig{PBXConfig: lab.PBXConfig{
		SIPPort: homePort, Trunks: []lab.Trunk{{Name: "visited", SIPPort: visitedPort}},
	}}, connectors.Settings{})
	visited := newAdopted(t, lab.FreeSWITCHConfig{
		PBXConfig: lab.PBXConfig{SIPPort: visitedPort, Trunks: []lab.Trunk{
			{Name: "home", SIPPort: homePort}, {Name: "dead", SIPPort: freePort(t)},
		}},
		After: `<extension><condition field="destination_number" expression="^1001$">
			<action application="bridge" data="sofia/gateway/home/1001"/></condition></extension>`,
	}, connectors.Settings{})
	identity := qsig.PumIdentity{Number: qsig.PartyNumber{Digits: user}}
	apdu, err := qsig.PumiInform.Invoke(1, qsig.PumiInformArg{Identity: identity})
	home.must(err)
	inform := []qsig.APDU{apdu}
	header, err := connectors.EncodeFacility(inform)
	home.must(err)
	home.write(home.table.EntryRows(ruled(user, connectors.Verdict{
		Action: connectors.Route, Way: connectors.WayPeer, Peer: "visited", Target: usersDesk, APDUs: inform, User: anna,
	})))
	// The desk's owner is away, so its own number rings no phone.
	visiting := func(from string) []connectors.Entry {
		entries := seated(anna, usersDesk, "national")
		entries[0].Visit = &connectors.Visit{Home: from, Called: usersDesk, APDUs: inform}
		entries[1].To = &connectors.Ruling{Verdict: connectors.Verdict{Action: connectors.Absent}}
		return entries
	}

	visited.with("home's rule rings the visited desk", visiting("home"), func(a *adopted) {
		invite := a.reaches(a.dial(home.caller, user), a.users)
		want(a.bench, "the caller", invite.From, lab.Party{Number: callerDesk, Name: "Desk 1101"})

		call := a.dial(home.caller, user)
		a.must(a.ringing(call, a.users).Refuse(486))
		want(a.bench, "the cause at home", a.reaches(call, home.voicemail).Header("X-Why"), "USER_BUSY")
	})
	visited.with("a call from the visited site goes through home", visiting("home"), func(a *adopted) {
		call := a.dial(a.caller, user)
		a.must(a.ringing(call, a.users).Refuse(486))
		a.reaches(call, home.voicemail)
	})
	visited.with("an unplugged desk", visiting("home"), func(a *adopted) {
		a.must(a.users.Unregister(a.ctx))
		why := a.reaches(a.dial(home.caller, user), home.voicemail).Header("X-Why")
		want(a.bench, "the cause at home", why, "SUBSCRIBER_ABSENT")
		a.must(a.users.Register(a.ctx))
	})
	visited.with("a visitor's class holds for what they forward", visiting("home"), func(a *adopted) {
		call := a.dial(home.caller, user)
		a.must(a.ringing(call, a.users).Forward("7000"))
		want(a.bench, "the rights", a.reaches(call, a.carrier).Header("X-Rights"), "national////")
	})
	visited.with("the header counts only from a peer", visiting("home"), func(a *adopted) {
		forged := lab.Header{Name: "X-PUM-Facility", Value: header}
		outcome, err := a.dial(a.caller, usersDesk, forged).WaitEnd(a.ctx)
		a.must(err)
		want(a.bench, "the status", outcome.Status, 480)
		a.reaches(a.dial(a.caller, ordinaryDesk, forged), a.ordinary)
	})
	visited.with("a node judges what the table does not hold", nil, func(a *adopted) {
		s := always(connectors.Verdict{Action: connectors.Route, Way: connectors.WayDesk, Target: ordinaryDesk, User: anna})
		a.start(s)
		a.reaches(a.dial(home.caller, user), a.ordinary)
		a.wasAsked(s, connectors.Call{Number: usersDesk, Peer: "home", Facility: header, Caller: callerDesk, Adopted: true})
	})
	visited.with("while home is silent, the visitor is rung directly", visiting("dead"), func(a *adopted) {
		a.write(a.table.SummaryRows(connectors.Summary{Silent: []string{"dead"}}))
		a.reaches(a.dial(a.caller, user), a.users)
	})
	visited.with("unless home's PBX takes the call after all", visiting("home"), func(a *adopted) {
		a.write(a.table.SummaryRows(connectors.Summary{Silent: []string{"home"}}))
		call := a.dial(a.caller, user)
		a.must(a.ringing(call, a.users).Refuse(486))
		a.reaches(call, home.voicemail)
	})

	outgoing := seated(anna, usersDesk, "national")[1:]
	outgoing[0].From.Ask = true
	placeAtHome := func(a *adopted) {
		apdus, err := connectors.DecodeFacility(pumoCall.Value)
		a.must(err)
		a.start(always(connectors.Verdict{
			Action: connectors.Route, Way: connectors.WayHome, Peer: "home", Target: user, APDUs: apdus, Caller: anna,
		}))
	}
	visited.with("home places a user's call with their rights", outgoing, func(a *adopted) {
		placeAtHome(a)
		there := *a.bench
		there.site = home.site
		there.start(always(connectors.Verdict{
			Action: connectors.Route, Way: connectors.WayOnward, Target: "7000", Placed: true, Caller: anna, Class: "local",
		}))
		invite := a.reaches(a.dial(a.users, "7000"), home.carrier)
		want(a.bench, "the rights", invite.Header("X-Rights"), "local///anna/1001")
		want(a.bench, "the caller", invite.From, lab.Party(anna))
	})
	visited.with("or hands it back, if no node runs there", outgoing, func(a *adopted) {
		placeAtHome(a)
		_, _, caller := a.sees(a.users, "7000")
		want(a.bench, "the caller", caller, lab.Party(anna))
	})
}
