package roles_test

import (
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestWhereAVisitorsCallsAreHandled(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		local := n.paris.Outgoing(t.Context(), roles.Dialling{Desk: "2501", Number: "0301"})
		n.equal("by default", []any{local.Action, local.Name, local.Call.Calling.Number.Digits}, []any{roles.Place, "Ada", ada})
		n.paris.setPolicy(roles.Policy{OutgoingAtHome: patterns("1XXX")})
		n.equal("by the visited site's wish", n.paris.dial("2501", "0301"), "berlin places 1001's call to 0301")
		n.equal("a feature code", n.paris.dial("2501", "*8"), "paris places 1001's call to *8")
		n.equal("another", n.paris.dial("2501", "#31#"), "paris places 1001's call to #31#")
		for _, number := range []string{"0301234#", "030*1234", "+49#"} {
			n.equal("no feature code: "+number, n.paris.dial("2501", number), "paris clears with #28")
		}
		n.equal("one kept here", n.paris.Outgoing(t.Context(), roles.Dialling{Desk: "2501", Number: "0301", Local: true}).Action, roles.Place)
		n.equal("too long for pumoCall", n.paris.dial("2501", "012345678901234567890"), "paris clears with #28")
		n.given(roles.Login{Who: asAda, Desk: "2501"})
		n.equal("logged in only for incoming calls", n.paris.dial("2501", "0301"), "paris: pass")
	})
}

func TestHomePlacesACallInTheUsersName(t *testing.T) {
	eachOnNetwork(t, map[string]bool{"1998": false, "2001": true}, func(t *testing.T, n *network, later bool) {
		n.paris.editPeer(n.berlin, func(p *roles.Peer) { p.PumoCall2001 = later })
		givenCallsHandledAtHome(n)
		n.given(allCall(asBen, "3501"))
		span := n.paris.span(n.berlin)
		outcome := span.offer(n.paris.Outgoing(t.Context(), roles.Dialling{Desk: "2501", Number: ben}).Call)
		n.equal("the call", outcome, "berlin places 1001's call to 1002") // and no PUMI on the number that it came to
		n.equal("the edition", argumentIn(n, n.expect("paris → berlin: SETUP pumoCall.inv")[0], qsig.PumoCall).Edition2001, later)
		onward := span.decision.Call
		n.equal("her name", argumentIn(n, packet{apdus: onward.APDUs}, qsig.CallingName).Name.String(), "Ada")
		n.equal("the other APDUs", len(onward.APDUs), 1)
		n.equal("her class", span.decision.Class, "international")
		count, counted := qsig.Message{Elements: onward.Elements}.TransitCount()
		n.equal("the transit counter", []any{count, counted}, []any{0, true})
	})
}

func TestHomePlacesCallsOnlyForThoseLoggedInThere(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		givenCallsHandledAtHome(n)
		call := n.paris.Outgoing(t.Context(), roles.Dialling{Desk: "2501", Number: "0900123"}).Call
		n.equal("from another site", n.rome.span(n.berlin).offer(call), "berlin clears with #21")
		for _, c := range []struct {
			apdu qsig.APDU
			want string
		}{
			{opaque(1, qsig.PumoCall.Code()), "berlin clears with #29"},
			{must(qsig.PumoCall.Invoke(1, qsig.PumoCallArg{SendingComplete: true})), "berlin clears with #28"},
		} {
			decision := n.berlin.Incoming(t.Context(), roles.Call{Called: ada, Calling: call.Calling, APDUs: []qsig.APDU{c.apdu}}, roles.Origin{Peer: "paris"})
			n.equal("an unusable pumoCall", n.berlin.obey(decision), c.want)
		}
		n.given(roles.Login{Who: asAda, Desk: "2501"})
		n.equal("with no session for outgoing calls", n.paris.span(n.berlin).offer(call), "berlin clears with #21")
	})
}

func TestAPumoCallPassesThroughATransitSite(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.berlin.reach(n.paris, n.oslo)
		n.paris.reach(n.berlin, n.oslo)
		givenCallsHandledAtHome(n)
		call := n.paris.Outgoing(t.Context(), roles.Dialling{Desk: "2501", Number: "0301"}).Call
		n.equal("the call", n.paris.span(n.oslo).offer(call), "berlin places 1001's call to 0301")
		n.expect("paris → oslo: SETUP pumoCall.inv", "oslo → berlin: SETUP pumoCall.inv")
	})
}

func TestOverlapEndsWithACompleteNumber(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenCallsHandledAtHome(n)
		n.equal("complete at once", dialInOverlap(n, "3501", false), "berlin places 1001's call to 3501")
		n.expect("paris → berlin: SETUP pumoCall.inv")
		start := time.Now()
		n.equal("with no digit at first", dialInOverlap(n, "", false, "35", "01"), "berlin places 1001's call to 3501")
		n.equal("the wait", time.Since(start).Round(time.Second), 20*time.Second)
	})
}

func TestTheLastCallReachesHomeBeforeTheSessionEnds(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.berlin.save(ada, "", func(p *state.Profile) { p.OutgoingAtHome = true })
		n.given(roles.Login{Who: asAda, Desk: "2501", Option: qsig.OutCall, Calls: 1})
		decision := n.paris.Outgoing(t.Context(), roles.Dialling{Desk: "2501", Number: "0301", ID: "last"})
		time.Sleep(3 * time.Second)
		n.equal("the call", n.paris.obey(decision), "berlin places 1001's call to 0301")
		time.Sleep(3 * time.Second)
		n.expectSessions(ada)
	})
}

func TestHomeReroutesACallThatItPlaced(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenCallsHandledAtHome(n)
		n.rome.editPeer(n.berlin, func(p *roles.Peer) { p.Reroutes = true })
		n.rome.save("3001", "", func(p *state.Profile) { p.ForwardTo = "0301" })
		inbound := n.paris.span(n.berlin)
		inbound.offer(n.paris.Outgoing(n.t.Context(), roles.Dialling{Desk: "2501", Number: "3001"}).Call)
		n.equal("the call", n.berlin.span(n.rome).offer(inbound.decision.Call), "berlin forwards 3001's call to 0301")
		n.expect(
			"paris → berlin: SETUP pumoCall.inv",
			"berlin → rome: SETUP callingName.inv",
			"rome → berlin: FACILITY callRerouteing.inv",
			"berlin → rome: DISCONNECT callRerouteing.res",
		)
	})
}

func TestAVisitorHasTheClassThatHomeGave(t *testing.T) {
	eachOnNetwork(t, map[string]bool{"alone": false, "beside the wish for her calls": true}, func(t *testing.T, n *network, atHome bool) {
		for _, class := range []string{"internal", ""} {
			n.berlin.save(ada, "", func(p *state.Profile) { p.Class, p.OutgoingAtHome = class, atHome })
			n.given(allCall(asAda, "2501"))
			local := n.paris.Outgoing(t.Context(), roles.Dialling{Desk: "2501", Number: "030555", Local: true})
			n.equal("her class at Paris", local.Class, class)
			n.equal("her calls go home", n.paris.visit(ada).OutgoingAtHome, atHome)
		}
	})
}
