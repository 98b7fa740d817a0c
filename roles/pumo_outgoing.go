package roles

import (
	"context"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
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
	// Adopted means that the switch follows a table, and so sorts a visitor's calls by [VisitorNumbers].
	Adopted bool
}

// Outgoing decides in whose name a call from a desk is made, and counts it
// against their session. It acts as the Originating PINX of ECMA-284 7.5.1 for
// the visitors whose calls are handled at home.
func (s *Site) Outgoing(ctx context.Context, dialling Dialling) Decision {
	var decision Decision
	err := s.update(ctx, func(c *change) error {
		visit, session := c.callerAt(dialling)
		if session == nil {
			decision = s.fromIdleDesk(c, dialling.Desk)
			return nil
		}
		decision = c.place(visit, dialling)
		if decision.Action != Clear && decision.Action != Rescue && dialling.ID != "" {
			c.count(visit, session, dialling.ID)
		}
		return nil
	})
	if err != nil {
		return Decision{Action: Pass, StoreAway: true, Why: err.Error()}
	}
	return decision
}

// callerAt returns the latest arrival at a desk who may make the call, and their session, or nil.
func (c *change) callerAt(dialling Dialling) (*state.Visit, *state.Session) {
	for _, number := range slices.Backward(c.desk(dialling.Desk).Users) {
		visit := c.visit(number)
		for i, session := range visit.Sessions {
			if allowsCall(session, dialling, c.now) {
				return visit, &visit.Sessions[i]
			}
		}
	}
	return nil, nil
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
	decision := Decision{
		Action: Place, User: visit.Number, Name: visit.Name, Class: visit.Class, Language: visit.Language,
	}
	decision.Why = visit.Number + " is logged in at the desk"
	decision.Call = Call{Called: dialling.Number, Calling: networkProvided(visit.Number)}.withBearer()
	switch home := c.plan.owner(visit.Number); home {
	case nil:
	case c.plan.self:
		user := c.user(visit.Number)
		decision.Name, decision.Class, decision.Language = user.Name, user.Class, user.Language
	default:
		return c.placeForVisitor(decision, home, c.handle(visit, home, dialling), dialling)
	}
	return decision
}

func (c *change) placeForVisitor(here Decision, home *Peer, how handling, dialling Dialling) Decision {
	if how.emergency {
		return c.plan.rescueCall(dialling)
	}
	if how.home && !dialling.Local && !knownDown(c.plan.neighbour(home).Link) {
		return sendHome(here, home, how, dialling)
	}
	if how.personal { // here it would open another's mailbox, or set what no call would ever read
		return clearWith(qsig.CauseTemporaryFailure, "it is a personal code, and "+home.Name+" is out of reach")
	}
	if how.home {
		here.Why += ", and " + home.Name + ", which handles their calls, is out of reach"
	}
	if how.asDesk {
		here.User, here.Name, here.Call.Calling = "", "", networkProvided(dialling.Desk)
		here.Why += ", and an outside call shows the desk's number"
	}
	return here
}

// rescueCall keeps the dialled number only at a site that lists no emergency number of its own.
func (p *plan) rescueCall(dialling Dialling) Decision {
	call := Call{Called: append(p.rescue(), dialling.Number)[0], Calling: networkProvided(dialling.Desk)}
	return Decision{Action: Rescue, Call: call.withBearer(), Why: "it is another site's emergency number"}
}

func sendHome(decision Decision, home *Peer, how handling, dialling Dialling) Decision {
	apdu, err := pumoCall(firstAlongID, home, decision.User, dialling.Number, !dialling.Overlap)
	if how.personal {
		apdu, err = personalCall(decision.User, dialling.Number)
	}
	if err != nil {
		return clearWith(qsig.CauseInvalidNumberFormat, "the number cannot be sent home: "+err.Error())
	}
	apdu.Interpretation = qsig.ClearCallIfUnknown // 7.3.2.1
	decision.Action, decision.Peer, decision.MayStay = Send, home.Name, how.mayStay
	decision.Why += ", and their calls are handled at " + home.Name
	decision.Call.Called, decision.Call.APDUs = decision.User, []qsig.APDU{apdu}
	return decision
}

// handledAtHome returns the visitor's home, if that is another site and handles their outgoing calls.
func (p *plan) handledAtHome(visit *state.Visit) *Peer {
	home := p.owner(visit.Number)
	if home == p.self || !visit.OutgoingAtHome && !p.OutgoingAtHome.Match(visit.Number) {
		return nil
	}
	return home
}

// Silent returns the names of the peers whose links are known to be down.
func (s *Site) Silent() (peers []string) {
	p := s.plan.Load()
	for _, peer := range p.sites[1:] {
		if knownDown(p.neighbour(peer).Link) {
			peers = append(peers, peer.Name)
		}
	}
	return peers
}

func knownDown(link Link) bool {
	watched, ok := link.(interface{ Ready() error })
	return ok && watched.Ready() != nil
}

func networkProvided(number string) qsig.PresentedNumber {
	return qsig.PresentedNumber{Number: toWire(number), Screening: qsig.NetworkProvided}
}

// personalCall is a pumoCall for a personal code. Only a sidecar has those, and it reads both editions.
func personalCall(user, code string) (qsig.APDU, error) {
	if len(code) > 2*maxDigits {
		return qsig.APDU{}, qsig.ErrTooLong
	}
	return qsig.PumoCall.Invoke(firstAlongID, qsig.PumoCallArg{
		Identity: &qsig.PumIdentity{Number: toWire(user)}, SendingComplete: true, Edition2001: true,
		Extensions: extensions{textExtension(keysID, code)}.field(),
	})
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
