package roles_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestACallGoesStraightToTheDesk(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.equal("the call", n.rome.call(ada), "paris rings 2501 for 1001")
		n.expect(
			"rome → berlin: SETUP pumiEnquiry.inv",
			"berlin → rome: CONNECT pumiEnquiry.res",
			"rome → paris: SETUP pumiInform.inv",
		)
		n.equal("from home", n.berlin.call(ada), "paris rings 2501 for 1001")
		n.expect("berlin → paris: SETUP pumiInform.inv")
		n.equal("from the visited site", n.paris.call(ada), "paris rings 2501 for 1001")
		n.equal("her location", must(n.oslo.Locate(t.Context(), ada)), roles.Location{Desk: "2501", Site: "paris"})
	})
}

func TestClearingCauses(t *testing.T) {
	type outcome struct {
		number string
		bearer qsig.Element
		given  func(*network)
		want   string
	}
	mobile := func(n *network) { n.rome.editPeer(n.berlin, func(p *roles.Peer) { p.Mobile = patterns("10XX") }) }
	eachOnNetwork(t, map[string]outcome{
		"no such mobile user":      {"1077", speech, mobile, "rome clears with #1"},
		"no mobile number":         {"1177", speech, mobile, "rome: pass"},
		"no user, and no patterns": {"1077", speech, func(*network) {}, "rome: pass"},
		"no site's number":         {"0301", speech, func(*network) {}, "rome: pass"},
		"a handset never seen":     {handset, speech, func(*network) {}, "rome clears with #3"},
		"a handset switched off":   {handset, speech, func(n *network) { n.paris.attach(); n.ok(n.paris.Detach(n.t.Context(), theHandset)) }, "rome clears with #20"},
		"logged out":               {ada, speech, func(*network) {}, "rome clears with #20"},
		"logged in only to call":   {ada, speech, func(n *network) { n.given(roles.Login{Who: asAda, Desk: "2501", Option: qsig.OutCall}) }, "rome clears with #20"},
		"a service that she lacks": {ada, data, func(n *network) {
			n.berlin.save(ada, "", func(p *state.Profile) { p.Barred = state.UnrestrictedDigital })
		}, "rome clears with #88"},
		"home rejects the enquiry":  {ada, speech, func(n *network) { n.berlin.script(rejecting) }, "rome: pass"},
		"home's answer is nonsense": {ada, speech, func(n *network) { n.berlin.script(agreeing()) }, "rome: pass"},
		"home has lost its store":   {ada, speech, func(n *network) { n.berlin.store.Fail(errCut) }, "rome: pass"},
	}, func(t *testing.T, n *network, o outcome) {
		o.given(n)
		call := callTo(o.number)
		call.Elements = []qsig.Element{o.bearer}
		n.equal("the call", n.rome.obey(n.rome.Incoming(t.Context(), call, roles.Origin{})), o.want)
	})
}

func TestEachServiceRingsAtItsOwnDesk(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(roles.Login{Who: asAda, Desk: "2501"})
		n.given(roles.Login{Who: asAda, Desk: "2502", Service: qsig.UnrestrictedDigital})
		n.given(roles.Login{Who: asAda, Desk: "2503", Service: qsig.Audio3100Hz})
		bearer := func(capability byte) []qsig.Element {
			return []qsig.Element{{ID: qsig.IEBearerCapability, Data: []byte{0x80 | capability, 0x90}}}
		}
		for desk, calls := range map[string][][]qsig.Element{
			"2501": {nil, bearer(0x00), bearer(0x18)}, "2502": {bearer(0x08), bearer(0x09), bearer(0x11)}, "2503": {bearer(0x10)},
		} {
			for _, elements := range calls {
				decision := n.rome.Incoming(t.Context(), roles.Call{Called: ada, Elements: elements}, roles.Origin{})
				n.equal("the call", n.rome.obey(decision), "paris rings "+desk+" for 1001")
			}
		}
	})
}

func TestWithoutHomeLocalCallsGoOn(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenCallsHandledAtHome(n)
		n.berlin.crash()
		start := time.Now()
		n.equal("a local call to her", n.paris.call(ada), "paris rings 2501 for 1001")
		n.equal("her call", n.paris.dial("2501", "0301"), "paris places 1001's call to 0301")
		n.equal("a call from elsewhere", n.rome.call(ada), "rome: pass")
		n.fails(n.paris.tryLogin(allCall(asBen, "2502")), roles.ErrNoAnswer)
		n.equal("the time that all this took", time.Since(start), time.Duration(0))
	})
}

func TestADecisionComesByTheCallersDeadline(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.berlin.script(stalling)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		n.equal("the call", n.paris.obey(n.paris.Incoming(ctx, callTo(ada), roles.Origin{})), "paris rings 2501 for 1001")
		n.ok(ctx.Err())
		n.expect("paris → berlin: SETUP pumiEnquiry.inv")
	})
}

func TestAVisitorWithoutItsStoreRingsTheDesk(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.paris.store.Fail(errCut)
		n.equal("the call", n.rome.call(ada), "paris rings 2501 for 1001")
		n.equal("a call from the desk lacks the store", n.paris.Outgoing(t.Context(), roles.Dialling{Desk: "2501", Number: "0301"}).StoreAway, true)
	})
}

func TestACallThatOvertakesTheLogInRings(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.setFate(once("pumRegistr.res", 2*time.Second))
		go func() { _ = n.paris.tryLogin(allCall(asAda, "2501")) }() // the sessions show its outcome
		n.settle()
		n.equal("the call", n.rome.call(ada), "paris rings 2501 for 1001")
		time.Sleep(time.Second)
		n.expectSessions(ada, "2501 AllCall")
	})
}

func TestWhereTheCallsOfTheAbsentGo(t *testing.T) {
	type fallback struct {
		profile func(*state.Profile)
		want    string
	}
	eachOnNetwork(t, map[string]fallback{
		"default desk":   {func(p *state.Profile) { p.DefaultDesk, p.Voicemail = "1501", "1900" }, "berlin rings 1501 for 1001"},
		"voicemail":      {func(p *state.Profile) { p.Voicemail = "1900" }, "rome forwards 1001's call to 1900"},
		"if disabled":    {func(p *state.Profile) { p.DefaultDesk, p.ForwardTo, p.Disabled = "1501", "0301", true }, "rome clears with #20"},
		"to a colleague": {func(p *state.Profile) { p.ForwardTo = ben }, "paris rings 2502 for 1002"},
	}, func(_ *testing.T, n *network, f fallback) {
		n.given(allCall(asBen, "2502"))
		n.berlin.save(ada, "", f.profile)
		n.equal("the call", n.rome.call(ada), f.want)
	})
}

func TestUnconditionalForwarding(t *testing.T) {
	eachOnNetwork(t, map[string]bool{"by rerouteing": false, "by forward switching": true}, func(_ *testing.T, n *network, deaf bool) {
		span := givenDetectionInOslo(n)
		span.deaf = deaf
		n.berlin.save(ada, "", func(p *state.Profile) { p.ForwardTo = "0301" })
		outcome := span.offer(callTo(ada))
		want := []string{
			"wien → oslo: SETUP",
			"oslo → berlin: SETUP pumiEnquiry.inv",
			"berlin → oslo: CONNECT pumiEnquiry.res",
			"oslo → wien: FACILITY callRerouteing.inv",
			"wien → oslo: DISCONNECT callRerouteing.res",
		}
		forwarder, onward := "wien", span.rerouted.Call
		if deaf {
			want[4], forwarder, onward = "oslo → wien: FACILITY divertingLegInformation1.inv", "oslo", span.decision.Call
		}
		n.expect(want...)
		n.equal("the call", outcome, forwarder+" forwards 1001's call to 0301")
		history := argumentIn(n, packet{apdus: onward.APDUs}, qsig.DivertingLegInformation2)
		n.equal("its history", []any{history.Counter, history.Reason, history.Diverting.Number.Digits, history.RedirectingName.String()},
			[]any{1, qsig.DiversionUnconditional, ada, "Ada"})
	})
}

func TestForwardingInACircleEnds(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.berlin.save(ada, "", func(p *state.Profile) { p.ForwardTo = ben })
		n.berlin.save(ben, "", func(p *state.Profile) { p.ForwardTo = ada })
		n.equal("the call", n.rome.call(ada), "rome clears with #25")
	})
}

func TestWhatIsCarriedIntoTheNewCall(t *testing.T) {
	const unknown qsig.Opcode = 4242 // as routeRestrictionClass is to us
	operations := []qsig.Opcode{
		qsig.OpCallOfferRequest, qsig.OpPathRetain, qsig.OpCallIntrusionRequest, qsig.OpDoNotDisturbOverrideQ, qsig.OpChargeRequest,
		qsig.OpCmnRequest, qsig.OpCmnInform, unknown, qsig.OpCallInterruptionRequest, qsig.OpCallProtectionRequest,
	}
	eachOnNetwork(t, map[string]bool{"by rerouteing": false, "by forward switching": true}, func(_ *testing.T, n *network, alerting bool) {
		call := callTo(ada)
		call.Calling.Presentation = qsig.PresentationRestricted
		call.Elements = append(call.Elements,
			qsig.Element{ID: qsig.IEProgress, Data: []byte{0x81, 0x83}}, qsig.Subaddress{Data: []byte("P1")}.Element(qsig.IECallingSubaddress),
			qsig.Subaddress{Data: []byte("P2")}.Element(qsig.IECalledSubaddress), qsig.Element{ID: qsig.IELowLayer, Data: []byte{0x80, 0x90}},
			qsig.Element{ID: qsig.IEHighLayer, Data: []byte{0x91, 0x81}}, qsig.TransitCounterElement(5))
		call.APDUs = []qsig.APDU{must(qsig.CallingName.Invoke(1, qsig.CallingNameArg{Name: qsig.NewName("Zoë")}))}
		for i, op := range operations {
			call.APDUs = append(call.APDUs, opaque(i+2, op))
		}
		span := givenDetectionInOslo(n)
		n.wien.foreign, n.oslo.foreign = true, true // the arguments are not of their operations' types
		span.alerting = alerting
		n.equal("the call", span.offer(call), "paris rings 2501 for 1001")

		trace := n.takeTrace()
		divert := trace[slices.IndexFunc(trace, func(p packet) bool { return p.message.Type == qsig.MsgFacility })]
		n.equal("what goes with pumiDivert", divert.String(), "oslo → wien: FACILITY pumiDivert.inv callInterruptionRequest.inv callProtectionRequest.inv")
		n.equal("the caller's name in it", argumentIn(n, divert, qsig.PumiDivert).CallingName.String(), "Zoë")
		setup := trace[slices.IndexFunc(trace, func(p packet) bool { return p.to == "paris" })]
		n.equal("the APDUs after pumiInform", setup.apdus[1:], call.APDUs)
		for _, element := range call.Elements[:len(call.Elements)-1] {
			got, _ := setup.message.Find(element.ID)
			n.equal("an element", got, element)
		}
		calling, _ := setup.message.Calling()
		n.equal("the caller", calling, call.Calling)
		count, counted := setup.message.TransitCount()
		n.equal("the transit counter", []any{count, counted}, []any{0, true})
	})
}

func TestTheRerouteingSiteRefusesWhatItCannotDo(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		vanished := must(qsig.PumiDivert.Invoke(7, qsig.PumiDivertArg{
			HostingAddr: qsig.Number("5501"), Identity: qsig.PumIdentity{Number: qsig.Number(ada)}, Elements: must(qsig.AppendElements(nil, speech)),
		}))
		for _, c := range []struct{ request, want qsig.APDU }{
			{vanished, qsig.ReturnError(7, qsig.ErrNotAvailable)},
			{opaque(8, qsig.PumiDivert.Code()), qsig.RejectOf(8, qsig.ProblemMistypedArgument)},
		} {
			decision, answer := n.wien.Reroute(t.Context(), callTo(ada), []qsig.APDU{c.request}, true)
			n.equal("the outcome", []any{decision.Action, answer}, []any{roles.Pass, []qsig.APDU{c.want}})
		}
	})
}

func informed(desk string, identity qsig.PumIdentity) roles.Call {
	call := callTo(desk)
	call.APDUs = []qsig.APDU{must(qsig.PumiInform.Invoke(1, qsig.PumiInformArg{Identity: identity}))}
	return call
}

func TestTheVisitorKnowsAUserByEitherIdentity(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(roles.Who{AlternativeID: "badge-ada", PIN: adaPIN}, "2501"))
		n.equal("by her badge", n.wien.span(n.paris).offer(informed("2501", qsig.PumIdentity{AlternativeID: "badge-ada"})), "paris rings 2501 for 1001")
		n.equal("by another's", n.wien.span(n.paris).offer(informed("2501", qsig.PumIdentity{AlternativeID: "badge-ben"})), "paris clears with #41")
	})
}

func TestAPDUsCountOnlyFromAPeer(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		givenCallsHandledAtHome(n)
		placed := n.paris.Outgoing(t.Context(), roles.Dialling{Desk: "2501", Number: "0900123"}).Call
		for _, peer := range []string{"", "carrier", "berlin"} {
			decision := n.berlin.Incoming(t.Context(), placed, roles.Origin{Peer: peer})
			n.equal("a pumoCall from "+peer, n.berlin.obey(decision), "paris rings 2501 for 1001")
		}
	})
}

func TestCallsPassThroughButNotInCircles(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		call := informed("2501", qsig.PumIdentity{Number: qsig.Number(ada)})
		n.equal("through Oslo", n.wien.span(n.oslo).offer(call), "paris rings 2501 for 1001")
		n.equal("back where it came from", n.paris.span(n.oslo).offer(call), "oslo clears with #25")
		givenACircle(n)
		n.equal("round three sites", n.paris.span(n.rome).offer(informed("9501", qsig.PumIdentity{Number: qsig.Number(ada)})), "oslo clears with #25")
	})
}

// givenACircle has Rome, Oslo and Wien each think that the next has the numbers 9XXX, and Paris that Rome has.
func givenACircle(n *network) {
	for _, step := range [][2]*site{{n.paris, n.rome}, {n.rome, n.oslo}, {n.oslo, n.wien}, {n.wien, n.rome}} {
		step[0].editPeer(step[1], func(p *roles.Peer) { p.Numbers = append(patterns("9XXX"), p.Numbers...) })
	}
}
