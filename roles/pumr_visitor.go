package roles

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// maxCrossings bounds how often a registration is repeated because a deletion crossed it.
const maxCrossings = 3

// arrival is a registration at the Visitor PINX, of a user or of a handset.
type arrival struct {
	user          string
	alternativeID string
	session       state.Session
	roaming       bool
	// ask sends the registration home.
	ask func(context.Context) error
	// enter puts the session into the VDB once home has accepted it.
	enter func(*change, *state.Visit, state.Session)
}

// admit registers at home, and then in the VDB.
//
// It first stores a notice that undoes the registration. An answer removes the
// notice again. If none comes, or this node dies, the notice is sent when T1 has
// run out, so home keeps no session of which the user was not told.
func (s *Site) admit(ctx context.Context, a arrival) error {
	for crossings := 0; crossings < maxCrossings; crossings++ {
		undo, err := s.storeUndo(ctx, a)
		if err != nil {
			return err
		}
		asking, cancel := context.WithDeadlineCause(ctx, undo.Due, errTimerExpired)
		outcome := a.ask(asking)
		cancel()
		var again bool
		err = s.update(ctx, func(c *change) error {
			visit := c.visit(a.user)
			r := visitRecord(visit)
			stored, ours := r.takeNotice(undo.Serial)
			// A deletion that came meanwhile may be older or newer than this registration. Only asking again tells.
			again = outcome == nil && (!ours || stored.Crossed)
			switch {
			case outcome == nil && !again:
				a.enter(c, visit, a.session)
			case mayYetArrive(outcome) && ours:
				r.Notices = append(r.Notices, stored)
			case again || !final(outcome) && !errors.Is(outcome, errNotSent):
				undo.InFlight, undo.Due = false, c.now.Add(firstRetry)
				r.Notices = append(r.Notices, undo)
			}
			return nil
		})
		if err != nil || !again {
			return cmp.Or(outcome, err)
		}
	}
	return refuse(qsig.ErrTemporarilyUnavailable, "%s keeps being registered elsewhere", a.user)
}

func (s *Site) storeUndo(ctx context.Context, a arrival) (undo state.Notice, err error) {
	err = s.update(ctx, func(c *change) error {
		visit := c.visit(a.user)
		if visitRecord(visit).inFlight(state.Ended, a.session.Place, c.now) {
			return errHeld
		}
		undo = state.Notice{Session: a.session, Serial: state.NewID(), Due: c.now.Add(answerTimer), InFlight: true, Roaming: a.roaming}
		visit.Notices = append(visit.Notices, undo)
		visit.AlternativeID = cmp.Or(a.alternativeID, visit.AlternativeID)
		return nil
	})
	return undo, err
}

// host is the Visitor PINX's part of a user's registration (ISO/IEC 17876 6.5.1, 6.5.2).
func (s *Site) host(ctx context.Context, req *request, arg qsig.PumRegistrArg, atHandset bool) (result qsig.PumRegistrRes, err error) {
	if req.user == "" { // it came as an alternative identifier, and nobody here has translated it yet
		if req.user, err = s.resolve(ctx, arg.User, ""); err != nil {
			return result, err
		}
	}
	if owner, fixed := req.plan.FixedDesks[req.desk]; fixed && owner != req.user {
		return result, refuse(qsig.ErrHostingAddrInvalid, "the desk %s is kept for %s", req.desk, owner)
	}
	if arg.PIN.Digits != "" && !req.plan.ours(req.user) { // for our own users, the home's part asks
		outside := consultation{ctx: ctx, hooks: s.hooks}
		if err := outside.admit(Admission{User: req.user, Desk: req.desk, Site: req.plan.self.Name, Option: state.Option(arg.Option)}); err != nil {
			return result, err
		}
	}
	a := arrival{user: req.user, alternativeID: arg.User.AlternativeID, roaming: atHandset && arg.PIN.Digits == ""}
	a.session = req.plan.newSession(req.desk, state.Option(arg.Option), arg.Service)
	a.session.AtHandset = atHandset
	// The user's class is not known yet. If it has other limits, home is told of those afterwards.
	siteEnd := req.plan.limitsAt(req.desk, req.user, "").endFor(a.session.Since)
	a.session.Expires = siteEnd
	asked := endOf(arg.Session, a.session.Since)
	limit(&a.session, arg.Session, a.session.Since)

	arg.User, arg.Session = qsig.UserID{Number: toWire(req.user)}, remaining(a.session, a.session.Since)
	if !arg.PIN.OfActivatingUser { // table 1 has it only from a Remote PINX, but home must know whose PIN it gets
		arg.ActivatingUser = qsig.PartyNumber{}
	}
	var with []qsig.APDU
	a.ask = func(ctx context.Context) (err error) {
		result, with, err = invoke(ctx, s, destination{number: req.user}, qsig.PumRegistr, arg)
		return err
	}
	a.enter = func(c *change, visit *state.Visit, session state.Session) {
		if a.roaming && result.Session != nil { // home knows which session it is that goes on
			session.Expires, session.CallsLeft, asked = siteEnd, nil, endOf(result.Session, c.now)
		}
		limit(&session, result.Session, c.now)
		c.agreeTerms(&session, asked, arg.Session, result)
		if session.Option.Outgoing() {
			takeProfile(visit, extensionsIn(result.Extensions), with)
		}
		c.begin(visitRecord(visit), session, because(ReasonRegistered))
		if newer := c.newerUserOf(session.Desk, visit.Number); a.roaming && newer != "" {
			c.endAndTell(visitRecord(visit), withID(session.ID), grounds{reason: ReasonTakenOver, newcomer: newer})
			return
		}
		c.takeOver(visit, session)
		if atHandset && !hereToStay(c.visit(session.Desk), c.now) { // it has moved on meanwhile
			c.queue(visitRecord(visit), state.Handover, session)
		}
		if c.plan.hasLimits() || session.Terms != nil || c.plan.FixedDesks[session.Desk] != "" {
			c.review(visit, s.calls())
		}
	}
	if err := s.admit(ctx, a); err != nil {
		return result, err
	}
	s.learnFromHome(ctx, req.plan, req.user, result)
	return result, nil
}

func (c *change) takeOver(newcomer *state.Visit, session state.Session) {
	if c.plan.SharedDesks.Match(session.Desk) {
		return
	}
	why := grounds{reason: ReasonTakenOver, newcomer: newcomer.Number}
	for _, user := range c.desk(session.Desk).Users {
		if user != newcomer.Number {
			c.endAndTell(visitRecord(c.visit(user)), atDesk(session.Desk), why)
		}
	}
}

// onDeletion is the previous Visitor PINX's part (ISO/IEC 17876 6.5.5).
func (s *Site) onDeletion(ctx context.Context, req *request, arg qsig.PumDelRegArg) (qsig.DummyRes, error) {
	req.desk = req.plan.fromWire(arg.HostingAddr)
	req.afterCall = extensionsIn(arg.Extensions).has(afterCallID)
	return qsig.DummyRes{}, s.delete(ctx, req, arg.User, state.Option(arg.Option), arg.Service)
}

func (s *Site) delete(ctx context.Context, req *request, id qsig.UserID, option state.Option, service qsig.BasicService) (err error) {
	req.user, err = s.knownAs(ctx, req.plan, id)
	if errors.Is(err, qsig.ErrInvalidServedUserNumber) {
		return nil // ISO/IEC 17876 6.5.5.2, ISO/IEC 15429 6.5.6.2: nothing to delete is a success
	}
	if err != nil {
		return err
	}
	if home := req.plan.owner(req.user); home != nil && home != req.from {
		return refuse(qsig.ErrNotAvailable, "only the home site, %s, can delete a session", home.Name)
	}
	place := state.Place{Site: req.plan.self.Number, Desk: req.desk, Option: option, Services: ServiceSet(service)}
	return s.update(ctx, func(c *change) error {
		visit := c.visit(req.user)
		r := visitRecord(visit)
		for i, notice := range r.Notices {
			r.Notices[i].Crossed = notice.Crossed || notice.InFlight && notice.Shares(place) != 0
		}
		if req.afterCall && s.calls().at(req.desk) {
			c.endAfterCall(visit, at(place), s.calls())
			return nil
		}
		ended := c.end(r, at(place), because(ReasonDeletedByHome))
		if req.reply = nil; len(ended) > 0 && option.Incoming() {
			req.reply = handBack(req.user, visit.Messages)
		}
		if option == state.Located {
			c.handOverUsers(req.user)
		}
		return nil
	})
}

// withdraw ends sessions at this site and tells home (ISO/IEC 17876 6.6.1, ISO/IEC 15429 6.6.1).
//
// The VDB entry goes at once, not with the result: someone who has walked away
// must not stay logged in because home is out of reach. It comes back if home refuses.
func (s *Site) withdraw(ctx context.Context, number string, selected selector, why grounds) error {
	key := state.Key{Table: state.Visits, ID: number}
	var claimed []state.Notice
	var ended []state.Session
	err := s.update(ctx, func(c *change) error {
		r := c.open(key)
		if ended = c.endAndTell(r, selected, why); len(ended) == 0 {
			return refuse(qsig.ErrUserNotRegistered, "%s has no such session at %s", number, c.plan.self.Name)
		}
		claimed = c.claim(r, func(n state.Notice) bool { return n.Purpose == state.Ended && len(withID(n.ID).from(ended)) > 0 })
		return nil
	})
	if err != nil {
		return err
	}
	for _, notice := range claimed {
		_, outcome := s.send(ctx, key, notice, nil)
		refused := outcome != nil && final(outcome)
		stored := s.update(ctx, func(c *change) error {
			r := c.open(key)
			undisturbed := slices.ContainsFunc(r.Notices, func(n state.Notice) bool { return n.Serial == notice.Serial && !n.Crossed })
			c.settle(r, notice.Serial, outcome)
			if refused && undisturbed {
				c.begin(r, notice.Session, because(ReasonReinstated))
			}
			return nil
		})
		if !final(outcome) {
			outcome = fmt.Errorf("%w: %w", ErrHomeNotTold, outcome)
		}
		err = graver(err, cmp.Or(outcome, stored))
	}
	return err
}

// sendDeregistration tells home that a session has ended here.
func (s *Site) sendDeregistration(ctx context.Context, number string, place state.Place, service qsig.BasicService) (err error) {
	home, user := destination{number: number}, qsig.UserID{Number: toWire(number)}
	if place.Option == state.Located {
		_, _, err = invoke(ctx, s, home, qsig.LocDeReg, qsig.TerminalArg{User: user, Service: service})
	} else {
		// Table 1 would leave hostingAddr out for InCall, but 6.6.1.1 allows it, and
		// without it a late message would end the user's next session, wherever that is.
		_, _, err = invoke(ctx, s, home, qsig.PumDeReg, qsig.PumDeRegArg{
			User: user, Service: service, HostingAddr: toWire(place.Desk), Option: qsig.ServiceOption(place.Option),
		})
	}
	if errors.Is(err, qsig.ErrUserNotRegistered) || errors.Is(err, qsig.ErrInvalidServedUserNumber) || errors.Is(err, qsig.ErrNotAvailable) {
		return nil // home does not have it here either
	}
	return err
}
