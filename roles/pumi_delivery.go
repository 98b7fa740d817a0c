package roles

import (
	"context"
	"fmt"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// deliverInformed takes a call that carries pumiInform towards its hosting
// address. from is the peer that it came from, or nil if it was diverted here.
func (s *Site) deliverInformed(ctx context.Context, p *plan, call Call, from *Peer) Decision {
	var users []string // the user, and then the handset that they are at, once the call has been to its home
	for _, apdu := range only(call.APDUs, qsig.PumiInform.Code()) {
		if arg, err := qsig.PumiInform.Argument(apdu); err == nil {
			users = append(users, s.identified(ctx, p, arg.Identity))
		}
	}
	if len(users) == 0 {
		return pass("its pumiInform is malformed")
	}
	var decision Decision
	if owner := p.owner(call.Called); owner == p.self {
		decision = s.arrive(ctx, p, call, users)
	} else {
		decision = s.sendOnward(ctx, p, call, from, users[0])
	}
	decision.User = users[0]
	return decision
}

func (s *Site) identified(ctx context.Context, p *plan, identity qsig.PumIdentity) string {
	if identity.Number.Digits != "" {
		return p.fromWire(identity.Number)
	}
	number, _ := s.knownAs(ctx, p, qsig.UserID{AlternativeID: identity.AlternativeID}) // "" is in no VDB
	return number
}

func (s *Site) sendOnward(ctx context.Context, p *plan, call Call, from *Peer, user string) Decision {
	// The hosting address may be another site's handset that is here.
	if visit, err := state.Get[state.Visit](ctx, s.store, call.Called); err == nil && located(visit.Sessions, time.Now()) {
		return Decision{Action: Ring, Call: call, Why: fmt.Sprintf("%s is at the handset %s, which is here", user, call.Called)}
	}
	owner := p.owner(call.Called)
	switch {
	case owner == nil:
		return Decision{Action: Forward, Call: call, Why: fmt.Sprintf("%s is at %s, which belongs to no site", user, call.Called)}
	case from != nil && p.speaksFor(from, owner):
		return clearWith(qsig.CauseRoutingError, "the call would go back to "+from.Name)
	}
	why := fmt.Sprintf("%s is at %s, at %s", user, call.Called, owner.Name)
	if from != nil {
		return passThrough(call, owner, why)
	}
	return Decision{Action: Send, Peer: owner.Name, Call: call, Why: why}
}

// arrive is the Visitor PINX's part (ECMA-284 6.5.4).
func (s *Site) arrive(ctx context.Context, p *plan, call Call, users []string) Decision {
	number, now := users[len(users)-1], time.Now()
	visit, err := state.Get[state.Visit](ctx, s.store, number)
	if err != nil { // the check is optional, and the call is not
		return unchecked(p, call, number, "the VDB could not be read: "+err.Error())
	}
	session, found := sessionFor(call, visit, now)
	if found && !session.AtHandset {
		return ring(call, visit, session, number+" is logged in here")
	}
	if len(users) == 1 {
		if decision, ok := s.followHandset(ctx, p, call); ok {
			return decision
		}
	}
	if found {
		return ring(call, visit, session, number+" is logged in here")
	}
	for _, notice := range visit.Notices {
		if notice.InFlight && notice.Desk == call.Called && notice.Since.Add(answerTimer).After(now) {
			return unchecked(p, call, number, number+" is just logging in here")
		}
	}
	switch user, err := state.Get[state.User](ctx, s.store, number); {
	case err != nil || user.DefaultDesk == call.Called:
		return unchecked(p, call, number, "it is the default desk of "+number)
	case call.Called == number && s.owns(user):
		return pass(number + " is logged in nowhere, so their own phone rings as it always has")
	}
	return clearWith(qsig.CauseTemporaryFailure, fmt.Sprintf("%s is no longer at %s", number, call.Called)) // 6.5.4.2
}

// sessionFor returns the session at the called number. A call for a handset comes to the site's own number.
func sessionFor(call Call, visit *state.Visit, now time.Time) (state.Session, bool) {
	here := where(func(session state.Session) bool { return session.Desk == call.Called }, state.AllServices)
	return incomingSession(here.from(visit.Sessions), servicesOfCall(call.Elements), now)
}

func ring(call Call, visit *state.Visit, session state.Session, why string) Decision {
	if call.Called = session.Desk; session.Option == state.Located {
		call.Called = visit.Number
	}
	return Decision{Action: Ring, Call: call, User: visit.Number, Name: visit.Name, Why: why}
}

func unchecked(p *plan, call Call, number, why string) Decision {
	if call.Called == p.self.Number {
		call.Called = number
	}
	return Decision{Action: Ring, Call: call, Why: why}
}

// followHandset takes a user's call on from the home of the handset that they
// are at. The user's pumiInform stays in the call (ECMA-284 6.8.22.1), and a
// second one names the handset.
func (s *Site) followHandset(ctx context.Context, p *plan, call Call) (Decision, bool) {
	handset, err := state.Get[state.User](ctx, s.store, call.Called)
	if err != nil || handset.Kind != state.Handset {
		return Decision{}, false
	}
	location, found := incomingSession(handset.Sessions, state.AllServices, time.Now())
	site := p.numbered(location.Site)
	switch {
	case !found || site == nil:
		return Decision{Action: Absent, Cause: qsig.CauseSubscriberAbsent, Why: "the handset " + handset.Number + " is switched off"}, true
	case site == p.self:
		return Decision{Action: Ring, Call: call, Why: "the handset " + handset.Number + " is here"}, true
	}
	call.Called = location.Desk
	call.APDUs = along(call.APDUs, qsig.PumiInform, qsig.PumiInformArg{Identity: qsig.PumIdentity{Number: toWire(handset.Number)}})
	return Decision{Action: Send, Peer: site.Name, Call: call, Why: fmt.Sprintf("the handset %s is at %s", handset.Number, site.Name)}, true
}
