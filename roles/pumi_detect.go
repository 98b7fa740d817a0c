package roles

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// maxForwardings ends a forwarding loop. The diversionCounter cannot count further.
	maxForwardings = 15
	// fallbackReserve is the part of a caller's deadline that is kept for reading the VDB if home is silent.
	fallbackReserve = 100 * time.Millisecond
)

// Incoming decides where a call goes, as the PUMI-detect or the Visitor PINX
// (ECMA-284 6.5.2, 6.5.4), or as the Home PINX of its caller (7.5.2). Whatever
// fails, it has a decision by ctx's deadline.
func (s *Site) Incoming(ctx context.Context, call Call, origin Origin) Decision {
	p := s.plan.Load()
	from := p.named(origin.Peer)
	if from == nil || from == p.self {
		from, origin.Leg, call.APDUs = nil, nil, nil
	}
	call = call.withBearer()
	if len(only(call.APDUs, qsig.PumoCall.Code())) > 0 { // 6.8.27.1: no PUMI on such a call
		return s.placeFromAfar(ctx, p, call, from, origin.Leg)
	}
	if _, informed := argumentOf(qsig.PumiInform, call.APDUs); informed {
		return s.deliverInformed(ctx, p, call, from)
	}
	d := detection{site: s, plan: p, call: call}
	if from != nil && from.Reroutes {
		d.leg = origin.Leg
	}
	return d.run(ctx)
}

// detection follows one call from the dialled number to a phone.
type detection struct {
	site      *Site
	plan      *plan
	call      Call
	leg       Leg // set while the previous PINX may still be asked to reroute
	forwarder string
}

func (d *detection) run(ctx context.Context) Decision {
	for {
		decision, forwarding := d.lookUp(ctx)
		if forwarding != nil {
			if decision = d.forward(ctx, *forwarding); decision.Action == "" {
				continue
			}
		}
		if decision.Action == Pass && d.forwarder != "" {
			decision = Decision{Action: Forward, Call: d.call, User: d.forwarder, Why: "forwarded by " + d.forwarder}
		}
		decision.Forwarder = d.forwarder
		return decision
	}
}

func (d *detection) lookUp(ctx context.Context) (Decision, *qsig.CfuActivated) {
	number := d.call.Called
	home := d.plan.owner(number)
	switch {
	case home == nil || CheckNumber(number) != nil:
		return pass("the number belongs to no site"), nil
	case len(home.Mobile) > 0 && !home.Mobile.Match(number):
		return pass("the number is not among the mobile numbers of " + home.Name), nil
	}
	asking := ctx
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		asking, cancel = context.WithDeadline(ctx, deadline.Add(-min(fallbackReserve, time.Until(deadline)/4)))
		defer cancel()
	}
	result, visit, err := d.enquire(asking, home)
	switch {
	case err != nil:
		return d.failed(ctx, home, err), nil
	case result.Forwarded != nil:
		return Decision{}, result.Forwarded
	}
	return d.divert(ctx, *result.Location, visit), nil
}

// enquire asks home. If that is this site, the same read brings the VDB's
// entry, which saves a user who sits here a second round trip to the store.
func (d *detection) enquire(ctx context.Context, home *Peer) (result qsig.PumiEnquiryRes, visit *state.Visit, err error) {
	if home != d.plan.self {
		result, err = d.site.enquire(ctx, d.call.Called, d.call.Elements)
		return result, nil, err
	}
	user, visit, err := state.GetUserAndVisit(ctx, d.site.store, d.call.Called)
	if err == nil {
		result, err = d.site.whereabouts(ctx, d.plan, user, d.call.Elements)
	}
	return result, visit, err
}

// failed follows ECMA-284 6.5.2.2.
func (d *detection) failed(ctx context.Context, home *Peer, err error) Decision {
	decision := Decision{Action: Clear, User: d.call.Called, Why: err.Error()}
	switch {
	case errors.Is(err, qsig.ErrInvalidServedUserNumber) && len(home.Mobile) == 0:
		// With no mobile numbers set, most numbers are ordinary ones, and their calls must go on as before.
		return pass("the number is no mobile user's")
	case errors.Is(err, qsig.ErrInvalidServedUserNumber):
		decision.Cause = qsig.CauseUnallocatedNumber
	case errors.Is(err, qsig.ErrLocationNotKnown):
		decision.Cause = qsig.CauseNoRoute
	case errors.Is(err, qsig.ErrNotAvailable):
		decision.Action, decision.Cause = Absent, qsig.CauseSubscriberAbsent
	case errors.Is(err, qsig.ErrBasicServiceNotProvided):
		decision.Cause = qsig.CauseIncompatibleDestination
	default:
		return d.withoutHome(ctx, err)
	}
	return decision
}

// withoutHome keeps the calls of those who are logged in here. For the others,
// the standard allows the call to go on as a basic call.
func (d *detection) withoutHome(ctx context.Context, failure error) Decision {
	visit, err := state.Get[state.Visit](ctx, d.site.store, d.call.Called)
	if err == nil {
		if session, ok := incomingSession(visit.Sessions, servicesOfCall(d.call.Elements), time.Now()); ok {
			return ring(d.call, visit, session, fmt.Sprintf("logged in here, and home did not say otherwise: %v", failure))
		}
	}
	return Decision{Action: Pass, StoreAway: err != nil || d.plan.ours(d.call.Called), Why: failure.Error()}
}

// divert has the previous PINX reroute the call if it can, and otherwise switches it forward.
func (d *detection) divert(ctx context.Context, location qsig.CurrLocation, visit *state.Visit) Decision {
	embedded, _ := embed(d.call.Elements, qsig.IEBearerCapability, qsig.IEProgress, qsig.IELowLayer, qsig.IEHighLayer) // they went into the enquiry
	arg := qsig.PumiDivertArg{
		HostingAddr: location.HostingAddr, Calling: d.call.callingForAPDU(), Identity: location.Identity, Elements: embedded,
		CallingSubaddress: d.call.subaddress(qsig.IECallingSubaddress), CallingName: d.call.callingName(),
		UserSubaddress: d.call.subaddress(qsig.IECalledSubaddress),
	}
	priority := only(d.call.APDUs, priorityOperations...) // 6.8.29.2
	// Sending a call back that ends here would only bring it here again.
	if hosting := d.plan.fromWire(location.HostingAddr); d.leg != nil && !d.plan.ours(hosting) {
		if err := askOn(ctx, d.site, d.leg, qsig.PumiDivert, arg, priority); err == nil {
			return Decision{Action: Rerouted, User: d.call.Called, Why: "the previous PINX reroutes it to " + hosting}
		}
	}
	onward := d.plan.divertedCall(d.call, arg, priority)
	onward.Calling = d.call.Calling // an APDU cannot hold every form of it
	if visit != nil && d.plan.ours(onward.Called) {
		// Anything less than agreement is settled by reading again, since the two records are no snapshot.
		if session, found := sessionFor(onward, visit, time.Now()); found && !session.AtHandset {
			return ring(onward, visit, session, visit.Number+" is logged in here")
		}
	}
	decision := d.site.deliverInformed(ctx, d.plan, onward, nil)
	decision.User = d.call.Called
	return decision
}

// forward acts as the Served User PINX for call forwarding (ECMA-284 6.8.6.1).
// It returns no action if the call now has a new number to look up.
func (d *detection) forward(ctx context.Context, forwarding qsig.CfuActivated) Decision {
	earlier, _ := argumentOf(qsig.DivertingLegInformation2, d.call.APDUs)
	if earlier.Counter >= maxForwardings {
		return clearWith(qsig.CauseRoutingError, "the call is being forwarded in a circle")
	}
	embedded, _ := embed(d.call.Elements, qsig.IEBearerCapability, qsig.IELowLayer, qsig.IEHighLayer) // they went into the enquiry
	arg := qsig.CallRerouteingArg{
		Reason: qsig.DiversionUnconditional, Called: forwarding.To, Counter: earlier.Counter + 1, Elements: embedded,
		LastRerouteing: qsig.PresentedNumber{Number: toWire(d.call.Called)}, Notify: forwarding.Notify, RedirectingName: forwarding.Name,
		Calling: d.call.callingForAPDU(), CallingName: d.call.callingName(), CallingSubaddress: d.call.subaddress(qsig.IECallingSubaddress),
		OriginalCalled: cmp.Or(earlier.OriginalCalled, earlier.Diverting),
	}
	to := d.plan.fromWire(forwarding.To.Number)
	if d.leg != nil {
		if err := askOn(ctx, d.site, d.leg, qsig.CallRerouteing, arg, nil); err == nil {
			return Decision{Action: Rerouted, User: d.call.Called, Why: "the previous PINX forwards it to " + to}
		}
		notice := qsig.DivertingLeg1Arg{Reason: arg.Reason, Notify: arg.Notify, Nominated: forwarding.To.Number}
		_ = sendOn(d.leg, along(nil, qsig.DivertingLegInformation1, notice)...) // a courtesy: the call goes on without it
	}
	calling := d.call.Calling
	d.forwarder, d.leg, d.call = d.call.Called, nil, d.plan.forwardedCall(d.call, arg)
	d.call.Calling = calling
	return Decision{}
}

// askOn invokes an operation on a call, and waits until T2 for its answer (ECMA-284 6.9.2).
func askOn[A any](ctx context.Context, s *Site, leg Leg, op qsig.Operation[A, qsig.DummyRes], arg A, with []qsig.APDU) error {
	apdu, err := op.Invoke(s.nextInvokeID(), arg)
	if err == nil {
		err = sendOn(leg, append([]qsig.APDU{apdu}, renumbered(with)...)...)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, answerTimer, errTimerExpired)
	defer cancel()
	for err == nil {
		var apdus []qsig.APDU
		apdus, err = leg.Receive(ctx)
		for _, answer := range apdus {
			if answer.Component != qsig.Invoke && answer.InvokeID == apdu.InvokeID {
				return failureIn(answer, "the previous PINX")
			}
		}
	}
	return err
}
