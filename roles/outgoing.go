package roles

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// digitTimer is T3 of ECMA-284 7.9.2.
	digitTimer = 15 * time.Second
	// lastCallGrace keeps a session beyond its last call until that call has
	// reached home, which would refuse it if the pumDe-reg came first.
	lastCallGrace = 5 * time.Second
	// countedCalls is how many of a session's calls are remembered, so as to count each once.
	countedCalls = 4
)

// Dialling is a call that someone makes at a desk of this site.
type Dialling struct {
	Desk   string
	Number string
	// Overlap means that more digits may follow, through [Site.MoreDigits].
	Overlap bool
	// ID names the call, so that it counts once however often the switch asks.
	// With no ID, the decision is only explained, and nothing is counted.
	ID string
	// Local keeps the call at this site, as when the user's home could not take it.
	Local bool
}

// Outgoing decides in whose name a call from a desk is made, and counts it
// against their session. It acts as the Originating PINX of ECMA-284 7.5.1 for
// the visitors whose calls are handled at home.
func (s *Site) Outgoing(ctx context.Context, dialling Dialling) Decision {
	var decision Decision
	err := s.update(ctx, func(c *change) error {
		decision = pass("nobody is logged in at the desk for outgoing calls")
		for _, number := range slices.Backward(c.desk(dialling.Desk).Users) {
			visit := c.visit(number)
			i := slices.IndexFunc(visit.Sessions, func(session state.Session) bool { return allowsCall(session, dialling, c.now) })
			if i < 0 {
				continue
			}
			if decision = c.place(visit, dialling); decision.Action != Clear && dialling.ID != "" {
				c.count(visit, &visit.Sessions[i], dialling.ID)
			}
			break
		}
		return nil
	})
	if err != nil {
		return Decision{Action: Pass, StoreAway: true, Why: err.Error()}
	}
	return decision
}

func allowsCall(session state.Session, dialling Dialling, now time.Time) bool {
	return session.Live(now) && session.Desk == dialling.Desk && session.Option.Outgoing() && session.Services&(state.Speech|state.Telephony) != 0 &&
		(session.CallsLeft == nil || *session.CallsLeft > 0 || slices.Contains(session.Counted, dialling.ID))
}

// count ends a session with its last call (ISO/IEC 17876 6.5.1.1). The call itself goes on.
func (c *change) count(visit *state.Visit, session *state.Session, id string) {
	if session.CallsLeft == nil || slices.Contains(session.Counted, id) {
		return
	}
	session.CallsLeft = new(*session.CallsLeft - 1)
	session.Counted = append(session.Counted[max(0, len(session.Counted)+1-countedCalls):], id)
	if *session.CallsLeft == 0 {
		endBy(session, c.now.Add(lastCallGrace))
	}
	if session.AtHandset { // a handover that is still to be sent must not bring back the calls
		for i, notice := range visit.Notices {
			if notice.Purpose == state.Handover && notice.ID == session.ID {
				visit.Notices[i].CallsLeft = session.CallsLeft
			}
		}
	}
}

func (c *change) place(visit *state.Visit, dialling Dialling) Decision {
	home := c.plan.owner(visit.Number)
	decision := Decision{Action: Place, User: visit.Number, Name: visit.Name, Why: visit.Number + " is logged in at the desk"}
	decision.Call = Call{Called: dialling.Number, Calling: networkProvided(visit.Number)}.withBearer()
	if home == c.plan.self {
		user := c.user(visit.Number)
		decision.Name, decision.Class = user.Name, user.Class
		return decision
	}
	feature := strings.IndexAny(dialling.Number, "*#") == 0 // of this switch
	if home == nil || !visit.OutgoingAtHome && !c.plan.OutgoingAtHome.Match(visit.Number) || feature {
		return decision
	}
	if dialling.Local || knownDown(c.plan.neighbour(home).Link) {
		decision.Why += ", and " + home.Name + ", which handles their calls, is out of reach"
		return decision
	}
	apdu, err := pumoCall(firstAlongID, home, visit.Number, dialling.Number, !dialling.Overlap)
	if err != nil {
		return clearWith(qsig.CauseInvalidNumberFormat, "the number cannot be sent home: "+err.Error())
	}
	apdu.Interpretation = qsig.ClearCallIfUnknown // 7.3.2.1
	decision.Action, decision.Peer, decision.Why = Send, home.Name, decision.Why+", and their calls are handled at "+home.Name
	decision.Call.Called, decision.Call.APDUs = visit.Number, []qsig.APDU{apdu}
	return decision
}

func knownDown(link Link) bool {
	watched, ok := link.(interface{ Ready() error })
	return ok && watched.Ready() != nil
}

func networkProvided(number string) qsig.PresentedNumber {
	return qsig.PresentedNumber{Number: toWire(number), Screening: qsig.NetworkProvided}
}

func pumoCall(id int, home *Peer, user, digits string, complete bool) (qsig.APDU, error) {
	arg := qsig.PumoCallArg{Destination: toWire(digits), SendingComplete: complete, Edition2001: home.PumoCall2001}
	if home.PumoCall2001 && user != "" {
		arg.Identity = &qsig.PumIdentity{Number: toWire(user)}
	}
	return qsig.PumoCall.Invoke(id, arg)
}

// MoreDigits sends further digits of a call that [Site.Outgoing] sent to peer in overlap mode (ECMA-284 7.5.1.1).
func (s *Site) MoreDigits(leg Leg, peer, digits string, complete bool) error {
	home := s.plan.Load().named(peer)
	if home == nil {
		return invalid("there is no peer %q", peer)
	}
	apdu, err := pumoCall(s.nextInvokeID(), home, "", digits, complete)
	if err != nil {
		return invalid("%w", err)
	}
	return sendOn(leg, apdu)
}

// placeFromAfar is the Home PINX's part (ECMA-284 7.5.2).
func (s *Site) placeFromAfar(ctx context.Context, p *plan, call Call, from *Peer, leg Leg) Decision {
	arg, ok := argumentOf(qsig.PumoCall, call.APDUs)
	if !ok {
		return clearWith(qsig.CauseFacilityRejected, "its pumoCall is malformed")
	}
	if owner := p.owner(call.Called); owner != nil && owner != p.self && !p.speaksFor(from, owner) { // 7.5.3
		return passThrough(call, owner, "it is on its way to its caller's home, "+owner.Name)
	}
	user, refused := s.caller(ctx, p, call, arg, from)
	if user == nil {
		s.report(Event{Kind: Refused, AtHome: true, User: refused.User, Site: from.Name, Why: "pumoCall: " + refused.Why})
		return refused
	}
	number := p.fromWire(arg.Destination)
	if !arg.SendingComplete && leg != nil && !p.complete(number) {
		var err error
		if number, err = p.collectDigits(ctx, leg, number); err != nil {
			return clearWith(qsig.CauseInvalidNumberFormat, err.Error())
		}
	}
	if number == "" {
		return clearWith(qsig.CauseInvalidNumberFormat, "its pumoCall has no number")
	}
	call.Called, call.Calling.Number = number, toWire(user.Number)
	call.APDUs = without(call.APDUs, qsig.PumoCall.Code(), qsig.PumiInform.Code(), qsig.CallingName.Code())
	if user.Name != "" { // 7.8.1.1
		name := qsig.NewName(user.Name)
		name.Presentation = min(call.Calling.Presentation, qsig.PresentationRestricted)
		call.APDUs = along(call.APDUs, qsig.CallingName, qsig.CallingNameArg{Name: name})
	}
	call.Elements = slices.DeleteFunc(slices.Clone(call.Elements), func(e qsig.Element) bool { return e.Codeset != 0 })
	call.Elements = append(call.Elements, qsig.TransitCounterElement(0)) // 7.8.15.1
	return Decision{Action: Place, Call: call, User: user.Number, Name: user.Name, Class: user.Class, Why: user.Number + " calls from " + from.Name}
}

// caller returns the user whom a pumoCall names, if they are logged in for outgoing calls where it came from.
func (s *Site) caller(ctx context.Context, p *plan, call Call, arg qsig.PumoCallArg, from *Peer) (*state.User, Decision) {
	number := p.fromWire(call.Calling.Number)
	switch {
	case arg.Identity != nil:
		number = s.identified(ctx, p, *arg.Identity)
	case !p.ours(number): // a SIP trunk may hide a withheld number, and our sites call the user's own
		number = call.Called
	}
	refusal := Decision{Action: Clear, Cause: qsig.CauseCallRejected, User: number}
	user, err := state.Get[state.User](ctx, s.store, number)
	if err != nil {
		refusal.Cause, refusal.Why = qsig.CauseTemporaryFailure, err.Error()
		return nil, refusal
	}
	for _, session := range user.Sessions {
		if session.Live(time.Now()) && session.Option.Outgoing() && session.Services&^user.Barred&servicesOfCall(call.Elements) != 0 &&
			p.speaksFor(p.neighbour(from), p.numbered(session.Site)) && (from.Link != nil || from.Number == session.Site) {
			return user, Decision{}
		}
	}
	refusal.Why = fmt.Sprintf("%s is not logged in for outgoing calls at %s", number, from.Name)
	return nil, refusal
}

// inBandInformation is progress description 8. It only stops T310 on the way (ECMA-284 7.5.2.1).
var inBandInformation = qsig.Element{ID: qsig.IEProgress, Data: []byte{0x81, 0x88}}

// collectDigits is the state PUMO-Await-Info.
func (p *plan) collectDigits(ctx context.Context, leg Leg, number string) (string, error) {
	if err := leg.Send(qsig.Message{Type: qsig.MsgProgress, Elements: []qsig.Element{inBandInformation}}); err != nil {
		return "", err
	}
	for !p.complete(number) {
		digits, last, err := nextDigits(ctx, leg)
		number += digits
		switch {
		case len(number) > 2*maxDigits:
			return "", errors.New("the number is too long")
		case last, errors.Is(err, errTimerExpired) && p.sufficient(number): // 7.5.2.2
			return number, nil
		case err != nil:
			return "", fmt.Errorf("the number is incomplete: %w", err)
		}
	}
	return number, nil
}

func nextDigits(ctx context.Context, leg Leg) (digits string, last bool, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, digitTimer, errTimerExpired)
	defer cancel()
	for heard := false; !heard && err == nil; {
		var apdus []qsig.APDU
		apdus, err = leg.Receive(ctx)
		for _, apdu := range apdus {
			if arg, ok := argumentOf(qsig.PumoCall, []qsig.APDU{apdu}); ok && !last {
				digits, last, heard = digits+arg.Destination.Digits, arg.SendingComplete, true
			}
		}
	}
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return digits, last, err
}

func (p *plan) dialPlan() Patterns {
	all := slices.Clone(p.Destinations)
	for _, site := range p.sites {
		all = append(all, site.Numbers...)
	}
	return all
}

// complete reports whether number is one that no further digit could turn into another.
func (p *plan) complete(number string) bool {
	known := p.dialPlan()
	return known.Match(number) && !known.extend(number)
}

// sufficient reports whether number is worth trying. One of which the plan knows nothing is left to the switch.
func (p *plan) sufficient(number string) bool {
	known := p.dialPlan()
	return number != "" && (known.Match(number) || !known.extend(number))
}
