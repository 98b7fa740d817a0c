package roles

import (
	"context"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// priorityOperations go into the new call only if they came with pumiDivert (ECMA-284 6.8.29).
var priorityOperations = []qsig.Opcode{qsig.OpCallInterruptionRequest, qsig.OpCallProtectionRequest}

// Reroute acts as the Rerouteing PINX (ECMA-284 6.5.1, 7.8.6.1). original is a
// call that this site sent, and apdus are those of a FACILITY message that came
// back on it; proceeding says whether the call is in the state Outgoing Call Proceeding.
//
// If the decision is Pass, the call goes on as it is, and answer, if there is
// one, goes back in a FACILITY message. Otherwise the decision is for the new
// call, and answer goes in the DISCONNECT that clears the old leg.
func (s *Site) Reroute(ctx context.Context, original Call, apdus []qsig.APDU, proceeding bool) (decision Decision, answer []qsig.APDU) {
	p, requests := s.plan.Load(), only(apdus, qsig.PumiDivert.Code(), qsig.CallRerouteing.Code())
	if len(requests) == 0 {
		return pass("nothing asks for rerouteing"), nil
	}
	request := requests[0]
	divert, isDivert := argumentOf(qsig.PumiDivert, requests[:1])
	forward, isForward := argumentOf(qsig.CallRerouteing, requests[:1])
	switch {
	case !isDivert && !isForward:
		return pass("the request to reroute is malformed"), []qsig.APDU{qsig.RejectOf(request.InvokeID, qsig.ProblemMistypedArgument)}
	case isForward:
		d := detection{site: s, plan: p, call: p.forwardedCall(original, forward), forwarder: p.fromWire(forward.LastRerouteing.Number)}
		if decision = d.run(ctx); decision.Action == Pass { // the forwarder's number was withheld
			decision.Action, decision.Call = Forward, d.call
		}
	case proceeding:
		decision = s.deliverInformed(ctx, p, p.divertedCall(original, divert, only(apdus, priorityOperations...)), nil)
	}
	if !slices.Contains([]Action{Ring, Send, Forward}, decision.Action) { // 6.5.1.2
		return pass("it cannot be rerouted from here"), []qsig.APDU{qsig.ReturnError(request.InvokeID, qsig.ErrNotAvailable)}
	}
	return decision, []qsig.APDU{emptyResult(request)}
}

// emptyResult answers an invoke of any operation whose result is a DummyRes.
func emptyResult(invoke qsig.APDU) qsig.APDU {
	result, _ := qsig.PumiDivert.Return(invoke.InvokeID, qsig.DummyRes{}) // an empty result always encodes
	result.Opcode = invoke.Opcode
	return result
}

// divertedCall builds the new SETUP of ECMA-284 6.5.1.1.
func (p *plan) divertedCall(original Call, arg qsig.PumiDivertArg, priority []qsig.APDU) Call {
	call := newCall(p.fromWire(arg.HostingAddr), arg.Calling, arg.Elements, arg.CallingSubaddress, arg.UserSubaddress)
	inform := along(nil, qsig.PumiInform, qsig.PumiInformArg{Identity: arg.Identity})
	call.APDUs = renumbered(slices.Concat(inform, carried(original, arg.CallingName, priorityOperations...), priority))
	return call
}

// forwardedCall builds the SETUP that follows a call forwarding.
func (p *plan) forwardedCall(original Call, arg qsig.CallRerouteingArg) Call {
	call := newCall(p.fromWire(arg.Called.Number), arg.Calling, arg.Elements, arg.CallingSubaddress, arg.Called.Subaddress)
	history := along(nil, qsig.DivertingLegInformation2, qsig.DivertingLeg2Arg{
		Counter: arg.Counter, Reason: arg.Reason, OriginalReason: arg.OriginalReason, Diverting: &arg.LastRerouteing,
		OriginalCalled: arg.OriginalCalled, RedirectingName: arg.RedirectingName, OriginalCalledName: arg.OriginalCalledName,
	})
	call.APDUs = renumbered(slices.Concat(history, carried(original, arg.CallingName, qsig.DivertingLegInformation2.Code())))
	return call
}

func newCall(called string, calling qsig.PresentedNumber, embedded []byte, callingSub, calledSub *qsig.Subaddress) Call {
	elements, _ := qsig.ParseElements(embedded) // if they are unreadable, it goes on as a voice call
	call := Call{Called: called, Calling: calling}
	call.Elements = pick(elements, qsig.IEBearerCapability, qsig.IEProgress, qsig.IELowLayer, qsig.IEHighLayer)
	if callingSub != nil {
		call.Elements = append(call.Elements, callingSub.Element(qsig.IECallingSubaddress))
	}
	if calledSub != nil {
		call.Elements = append(call.Elements, calledSub.Element(qsig.IECalledSubaddress))
	}
	call.Elements = append(call.Elements, qsig.TransitCounterElement(0)) // ECMA-284 6.8.18.1
	return call.withBearer()
}

// carried returns the invokes of the original SETUP that go into the new one.
// ECMA-284 6.8 lists them, but routeRestrictionClass is on that list and we do
// not know its operation value, so all go but our own and those in except.
func carried(original Call, name *qsig.Name, except ...qsig.Opcode) []qsig.APDU {
	apdus := without(without(original.APDUs, except...), qsig.PumiInform.Code(), qsig.PumoCall.Code())
	if name != nil && original.callingName() == nil {
		apdus = along(apdus, qsig.CallingName, qsig.CallingNameArg{Name: *name})
	}
	return apdus
}

// renumbered gives a new identifier to each invoke whose own is taken by an earlier one.
func renumbered(apdus []qsig.APDU) []qsig.APDU {
	apdus = slices.Clone(apdus)
	taken := func(id int, among []qsig.APDU) bool {
		return slices.ContainsFunc(among, func(other qsig.APDU) bool { return other.InvokeID == id })
	}
	for i := range apdus {
		for id := lastAlongID; taken(apdus[i].InvokeID, apdus[:i]); id-- {
			if !taken(id, apdus) {
				apdus[i].InvokeID = id
			}
		}
	}
	return apdus
}

// rerouteMessage acts on a pumiDivert for a message-waiting connection that
// this site opened (ECMA-284 6.8.20.1), and returns where the message goes now.
func (s *Site) rerouteMessage(p *plan, conn *signalling.Conn, divert qsig.APDU) (destination, bool) {
	arg, err := qsig.PumiDivert.Argument(divert)
	hosting := p.fromWire(arg.HostingAddr)
	_, alreadyDiverted := argumentOf(qsig.PumiInform, conn.Setup().APDUs)
	switch {
	case err != nil:
		_ = conn.Send(qsig.RejectOf(divert.InvokeID, qsig.ProblemMistypedArgument)) // or else our timer ends it
	case p.owner(hosting) == nil || alreadyDiverted:
		_ = conn.Send(qsig.ReturnError(divert.InvokeID, qsig.ErrNotAvailable)) // likewise
	default:
		conn.Release(qsig.CauseNormalClearing, emptyResult(divert))
		return destination{number: hosting, with: along(nil, qsig.PumiInform, qsig.PumiInformArg{Identity: arg.Identity})}, true
	}
	return destination{}, false
}

// divertMessage acts as the PUMI-detect PINX for a message-waiting connection
// that passes through (ECMA-284 6.8.20.2). If it reports false, the connection
// goes on to the user's home, which forwards the message itself.
func (s *Site) divertMessage(conn *signalling.Conn, req request) bool {
	setup := conn.Setup()
	_, informed := argumentOf(qsig.PumiInform, setup.APDUs)
	if informed || !req.from.Reroutes || !slices.ContainsFunc(setup.APDUs, isMessageWaiting) {
		return false
	}
	conn.Proceed()
	bearer := []qsig.Element{{ID: qsig.IEBearerCapability, Data: []byte{0xa8, 0x80}}}
	result, err := s.enquire(s.life, req.called, bearer)
	if err != nil || result.Location == nil {
		return false
	}
	if owner := req.plan.owner(req.plan.fromWire(result.Location.HostingAddr)); owner == req.plan.owner(req.called) {
		return false // that is where it is going anyway
	}
	embedded, _ := embed(bearer, qsig.IEBearerCapability) // a constant
	return askOn(s.life, s, connectionLeg{conn}, qsig.PumiDivert, qsig.PumiDivertArg{
		HostingAddr: result.Location.HostingAddr, Identity: result.Location.Identity, Elements: embedded,
		Calling: Call{Calling: qsig.PresentedNumber{Number: setup.Calling}}.callingForAPDU(),
	}, nil) == nil
}

// connectionLeg lets a signalling connection stand in for a call.
type connectionLeg struct{ *signalling.Conn }

func (l connectionLeg) Send(message qsig.Message) error {
	apdus, err := message.APDUs()
	if err != nil {
		return err
	}
	return l.Conn.Send(apdus...)
}
