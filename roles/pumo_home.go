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

// digitTimer is T3 of ECMA-284 7.9.2.
const digitTimer = 15 * time.Second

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
	if code := extensionsIn(arg.Extensions).text(keysID); code != "" {
		if strings.Trim(code, keypad) != "" || !p.Special.Personal.Match(code) {
			return clearWith(qsig.CauseCallRejected, "its pumoCall has a code that is not among the personal ones")
		}
		number = code
	}
	if number == "" {
		return clearWith(qsig.CauseInvalidNumberFormat, "its pumoCall has no number")
	}
	if s.isEmergency(ctx, p, number) { // with this cause, a sidecar places the call where the desk is
		return clearWith(qsig.CauseTemporaryFailure, "an emergency call must leave where the desk is")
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
	return Decision{
		Action: Place, Call: call, User: user.Number, Name: user.Name, Class: user.Class, Language: user.Language,
		Why: user.Number + " calls from " + from.Name,
	}
}

// isEmergency reports whether a number is any site's emergency number. An extension of this site is not a peer's.
func (s *Site) isEmergency(ctx context.Context, p *plan, number string) bool {
	setting, err := state.Get[state.Setting](ctx, s.store, learntSetting)
	if err != nil {
		setting = new(state.Setting)
	}
	return p.Special.Emergency.Match(number) || !p.ours(number) && learntIn(setting).emergency(p).Match(number)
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
