package roles

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Handset names a wireless terminal.
type Handset struct {
	Number        string
	AlternativeID string // in place of the number
	// Previous, if known, is the number of the site that it was at before.
	// That site is asked first to translate AlternativeID.
	Previous string
	Service  qsig.BasicService
}

func (h Handset) who() Who { return Who{User: h.Number, AlternativeID: h.AlternativeID} }

// Attach registers a handset's location at this site (ISO/IEC 15429 6.5.1), and returns its number.
//
// It tells home even if the VDB has the handset already: it may have been
// elsewhere meanwhile, with the locDelete still to come.
func (s *Site) Attach(ctx context.Context, handset Handset) (string, error) {
	number, err := s.resolve(ctx, handset.who().id(), handset.Previous)
	if err == nil {
		p := s.plan.Load()
		arg := qsig.LocationArg{User: qsig.UserID{Number: toWire(number)}, Service: handset.Service, VisitPINX: toWire(p.self.Number)}
		a := arrival{user: number, alternativeID: handset.AlternativeID, session: p.newSession(p.self.Number, state.Located, handset.Service)}
		a.ask = func(ctx context.Context) error {
			_, _, err := invoke(ctx, s, destination{number: number}, qsig.LocUpdate, arg)
			return err
		}
		a.enter = func(c *change, visit *state.Visit, session state.Session) {
			c.begin(visitRecord(visit), session, because(ReasonRegistered))
		}
		err = s.seeThrough(ctx, func(ctx context.Context) error { return s.admit(ctx, a) })
	}
	return number, s.reportFailure("location update", handset.who().String(), "", err)
}

// Detach says that a handset is no longer at this site (ISO/IEC 15429 6.6.1).
// If it has turned up elsewhere since, that location stays.
func (s *Site) Detach(ctx context.Context, handset Handset) error {
	number, err := s.resolve(ctx, handset.who().id(), "")
	if err == nil {
		err = s.seeThrough(ctx, func(ctx context.Context) error {
			return s.withdraw(ctx, number, locations(handset.Service), because(ReasonHandsetOff))
		})
	}
	if errors.Is(err, qsig.ErrUserNotRegistered) { // the usual end of a visit: home's locDelete came first
		return err
	}
	return s.reportFailure("location de-registration", handset.who().String(), "", err)
}

func locations(service qsig.BasicService) selector {
	return where(func(session state.Session) bool { return session.Option == state.Located && !session.Detached }, ServiceSet(service))
}

func located(sessions []state.Session, now time.Time) bool {
	return slices.ContainsFunc(sessions, func(session state.Session) bool { return session.Option == state.Located && session.Live(now) })
}

// onLocationUpdate is the Home PINX's part of a location registration (ISO/IEC 15429 6.5.4).
func (s *Site) onLocationUpdate(ctx context.Context, req *request, arg qsig.LocationArg) (none qsig.DummyRes, err error) {
	req.desk = req.plan.fromWire(arg.VisitPINX)
	if req.user, err = s.knownAs(ctx, req.plan, arg.User); err != nil {
		return none, err
	}
	place := state.Place{Site: req.from.Number, Desk: req.desk, Option: state.Located, Services: ServiceSet(arg.Service)}
	return none, s.update(ctx, func(c *change) error {
		handset, err := c.existing(req.user, state.Handset)
		switch {
		case err != nil:
			return err
		case handset.Disabled || place.Services&^handset.Barred == 0:
			return refuse(qsig.ErrNotAuthorized, "%s is disabled, or does not have the service %v", req.user, arg.Service)
		case !c.plan.belongsTo(req.desk, req.from.Number):
			return refuse(qsig.ErrNotAuthorized, "%s is no number of %s", req.desk, req.from.Name)
		}
		before := slices.Clone(handset.Sessions)
		if err := c.settleIn(handset, state.Session{Place: place, ID: state.NewID(), Since: c.now}); err != nil {
			return err
		}
		noteSitesLeft(handset, before, place.Site)
		return nil
	})
}

// onLocationDeletion is the previous Visitor PINX's part (ISO/IEC 15429 6.5.6).
func (s *Site) onLocationDeletion(ctx context.Context, req *request, arg qsig.TerminalArg) (qsig.DummyRes, error) {
	return qsig.DummyRes{}, s.delete(ctx, req, arg.User, state.Located, arg.Service)
}

// onLocationDeregistration is the Home PINX's part of a de-registration (ISO/IEC 15429 6.6.2).
func (s *Site) onLocationDeregistration(ctx context.Context, req *request, arg qsig.TerminalArg) (none qsig.DummyRes, err error) {
	req.user, err = s.knownAs(ctx, req.plan, arg.User)
	if err != nil {
		return none, unknownIsNotAvailable(err)
	}
	var left []string
	err = s.update(ctx, func(c *change) error {
		r := homeRecord(c.user(req.user))
		there, err := heldBy(req.from, locations(arg.Service), r.Sessions)
		if err != nil || len(there.from(r.Sessions)) == 0 {
			return refuse(qsig.ErrNotAvailable, "%s is not at %s", req.user, req.from.Name)
		}
		// Whoever is logged in at the handset stays at that site. It gets a
		// locDelete when the handset is next seen elsewhere, and hands them over.
		for _, last := range c.end(r, there, because(ReasonHandsetOff)) {
			last.Detached = true
			r.Sessions = append(r.Sessions, last)
		}
		left, c.user(req.user).SitesLeft = c.user(req.user).SitesLeft, nil
		return nil
	})
	if err == nil {
		s.seekHandset(req.user, left)
	}
	return none, err
}

// unknownIsNotAvailable serves the operations that have no invalidServedUserNumber.
func unknownIsNotAvailable(err error) error {
	if unknown, ok := errors.AsType[*refusal](err); ok && unknown.code == qsig.ErrInvalidServedUserNumber {
		return refuse(qsig.ErrNotAvailable, "%s", unknown.why)
	}
	return err
}

// terminal is what a site knows of a hosting address that may be a handset.
type terminal struct {
	here                bool   // a handset in this site's radio area
	ours                bool   // a handset whose home this is
	visiting, visitPINX string // the other site that ours is at, and the number that reaches it
}

func (s *Site) terminal(ctx context.Context, number string) (terminal, error) {
	p, now := s.plan.Load(), time.Now()
	var t terminal
	if p.ours(number) {
		user, err := state.Get[state.User](ctx, s.store, number)
		if err != nil || user.Kind != state.Handset {
			return t, err
		}
		t.ours = true
		if session, ok := incomingSession(user.Sessions, state.AllServices, now); ok && session.Site != p.self.Number {
			t.visiting, t.visitPINX = session.Site, session.Desk
			return t, nil
		}
	}
	visit, err := state.Get[state.Visit](ctx, s.store, number)
	if err != nil {
		return t, err
	}
	// Home may send a user on to us before we have stored its answer to the locUpdate.
	t.here = located(visit.Sessions, now) || slices.ContainsFunc(visit.Notices, func(n state.Notice) bool {
		return n.Option == state.Located && n.InFlight
	})
	return t, nil
}

// hereToStay reports whether this site will get a locDelete when a handset moves on.
func hereToStay(handset *state.Visit, now time.Time) bool {
	return located(handset.Sessions, now) || slices.ContainsFunc(handset.Notices, func(n state.Notice) bool {
		return n.Option == state.Located && n.InFlight && !n.Crossed
	})
}

// newerUserOf returns who, other than user, has logged in at a handset since it
// came here. A session that is only now catching up with it must yield to them.
func (c *change) newerUserOf(handset, user string) string {
	location, here := incomingSession(c.visit(handset).Sessions, state.AllServices, c.now)
	if !here || location.Option != state.Located || c.plan.SharedDesks.Match(handset) {
		return ""
	}
	for _, other := range c.desk(handset).Users {
		for _, session := range atDesk(handset).from(c.visit(other).Sessions) {
			if other != user && session.Since.After(location.Since) {
				return other
			}
		}
	}
	return ""
}

// handOverUsers has the sessions at a handset follow it (ISO/IEC 17876 6.11.21.1).
func (c *change) handOverUsers(handset string) {
	for _, user := range c.desk(handset).Users {
		r := visitRecord(c.visit(user))
		for _, session := range atDesk(handset).from(r.Sessions) {
			c.queue(r, state.Handover, session)
		}
	}
}

// sendHandover acts as a Remote PINX towards the handset's home. No PIN goes
// along, because a visited site never keeps one.
func (s *Site) sendHandover(ctx context.Context, number string, session state.Session, service qsig.BasicService) error {
	_, _, err := invoke(ctx, s, destination{number: session.Desk}, qsig.PumRegistr, qsig.PumRegistrArg{
		User: qsig.UserID{Number: toWire(number)}, Service: service, HostingAddr: toWire(session.Desk),
		ActivatingUser: toWire(number), Option: qsig.ServiceOption(session.Option), Session: remaining(session, time.Now()),
	})
	return err
}
