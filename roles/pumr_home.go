package roles

import (
	"context"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// maxSessions bounds a user's record, since OutCall sessions do not end one another.
	maxSessions = 32
	// registrationLimit bounds home's part. After T1 the Visitor PINX undoes a
	// registration, so it must take effect before that, even if its SETUP was repeated.
	registrationLimit = 8 * time.Second
)

// existing opens the HDB entry of a user of the given kind.
func (c *change) existing(number string, kind state.Kind) (*state.User, error) {
	user := c.user(number)
	if user.Kind != kind {
		return nil, refuse(qsig.ErrInvalidServedUserNumber, "there is no %s %s", kind, number)
	}
	return user, nil
}

// register is the Home PINX's part of a registration (ISO/IEC 17876 6.5.3).
func (s *Site) register(ctx context.Context, req *request, arg qsig.PumRegistrArg) (result qsig.PumRegistrRes, err error) {
	place := state.Place{Site: req.from.Number, Desk: req.desk, Option: state.Option(arg.Option), Services: ServiceSet(arg.Service)}
	misplaced := s.checkHostingAddress(ctx, req, arg.PIN.Digits == "")
	err = s.update(ctx, func(c *change) error {
		user, err := c.existing(req.user, state.Person)
		if err != nil {
			return err
		}
		if misplaced != nil {
			return misplaced
		}
		session := state.Session{Place: place, ID: state.NewID(), Since: c.now}
		limit(&session, arg.Session, c.now)
		if err := s.authorise(c, user, &session, arg); err != nil {
			return err
		}
		awayLimits := c.applyAwayLimits(user, &session)
		if arg.PIN.Digits != "" { // a session that follows its handset is no new log-in
			admission := Admission{User: user.Number, Desk: req.desk, Site: req.from.Name, Option: session.Option, AtHome: true, Class: user.Class}
			if err := c.outside.admit(admission); err != nil {
				return err
			}
		}
		if err := c.settleIn(user, session); err != nil {
			return err
		}
		if refused := place.Services &^ session.Services; refused != 0 {
			// The result cannot say so, and a deletion now would cross the registration.
			surplus := session
			surplus.Services = refused
			c.queueLater(homeRecord(user), surplus, answerTimer)
		}
		result = qsig.PumRegistrRes{Number: toWire(user.Number), Option: &arg.Option, Session: remaining(session, c.now)}
		if result.Session == nil && arg.Session != nil { // which says that the limits asked for do not apply
			result.Session = new(qsig.SessionParams)
		}
		req.reply = nil
		if session.Option.Outgoing() {
			req.reply = nameInvoke(user.Profile)
			result.Extensions = profileExtensions(user.Profile).withText(digestID, c.plan.digest()).field()
		}
		result.Extensions = append(extensionsIn(result.Extensions), awayLimits...).field()
		return nil
	})
	return result, err
}

// checkHostingAddress lets a site register users only at its own numbers, or
// at a handset that is there. With no PIN, it has to be a handset.
func (s *Site) checkHostingAddress(ctx context.Context, req *request, mustBeHandset bool) error {
	if req.plan.owner(req.desk) == req.from && !mustBeHandset {
		return nil
	}
	there, err := s.askLocation(ctx, req.desk, req.desk, req.from.Number, qsig.AllServices)
	switch {
	case there:
		return nil
	case !final(err):
		return refuse(qsig.ErrTemporarilyUnavailable, "could not learn where %s is: %v", req.desk, err)
	case mustBeHandset && err != nil:
		return refuse(qsig.ErrNotAuthorized, "no PIN was given")
	case mustBeHandset:
		return refuse(qsig.ErrNotAvailable, "the handset %s is not at %s", req.desk, req.from.Name)
	}
	return refuse(qsig.ErrHostingAddrInvalid, "%s is neither a number of %s nor a handset there", req.desk, req.from.Name)
}

func (s *Site) authorise(c *change, user *state.User, session *state.Session, arg qsig.PumRegistrArg) error {
	var err error
	switch {
	case arg.PIN.Digits == "":
		err = continueAtHandset(user, session, c.now)
	case !s.granted(c, user, session.Desk, arg.PIN.Digits):
		err = s.authenticate(c, user, arg.ActivatingUser, arg.PIN, session.Desk)
	}
	switch {
	case err != nil:
		return err
	case user.Disabled:
		return refuse(qsig.ErrNotAuthorized, "%s is disabled", user.Number)
	case session.Services&^user.Barred == 0:
		return refuse(qsig.ErrNotAuthorized, "%s does not have the service %v", user.Number, arg.Service)
	case session.Option > state.AllCall || user.IncomingOnly && session.Option.Outgoing():
		return refuse(qsig.ErrNotSubscribedToOption, "%s may log in only for incoming calls", user.Number)
	}
	return nil
}

// continueAtHandset admits a registration without a PIN only as the sequel of
// a session at the same handset (ISO/IEC 17876 6.11.21), and within its limits.
func continueAtHandset(user *state.User, session *state.Session, now time.Time) error {
	for _, old := range user.Sessions {
		if old.Live(now) && old.Desk == session.Desk && old.Option == session.Option && old.Services&session.Services != 0 {
			session.Services &= old.Services
			// The request may be about an earlier session, so it can only say how many calls were used.
			if session.Expires = old.Expires; old.CallsLeft == nil {
				session.CallsLeft = nil
			}
			limit(session, &qsig.SessionParams{OutgoingCalls: old.CallsLeft}, now)
			return nil
		}
	}
	return refuse(qsig.ErrNotAuthorized, "no PIN was given, and %s has no such session at %s", user.Number, session.Desk)
}

// settleIn records a session or a handset's location, and ends those that it replaces.
func (c *change) settleIn(user *state.User, session state.Session) error {
	r := homeRecord(user)
	if r.inFlight(state.Ended, session.Place, c.now) {
		return errHeld
	}
	replaced := where(func(old state.Session) bool {
		if session.Shares(old.Place) != 0 {
			return false
		}
		if old.Desk == session.Desk && old.Option == session.Option { // the same handset, at the site it has left
			return true
		}
		// ISO/IEC 17876 6.5.3.1: OutCall sessions stay, and an OutCall may leave the others alone.
		return old.Option.Incoming() && (session.Option.Incoming() || c.plan.OutCallEndsInCall)
	}, session.Services)
	leaving := replaced.from(user.Sessions)
	for _, old := range leaving {
		if c.plan.RefuseSecondLogin && user.Kind == state.Person && old.Live(c.now) && old.Desk != session.Desk {
			return refuse(qsig.ErrInteractionNotAllowed, "%s must log out at %s first", user.Number, old.Desk)
		}
	}
	if len(user.Sessions) >= maxSessions && len(leaving)+len(at(session.Place).from(user.Sessions)) == 0 {
		return refuse(qsig.ErrInteractionNotAllowed, "%s has %d sessions already", user.Number, maxSessions)
	}
	c.greetWithMessages(user, session)
	c.endAndTell(r, replaced, grounds{reason: ReasonMoved, newDesk: session.Desk})
	c.begin(r, session, because(ReasonRegistered))
	return nil
}

// onDeregistration is the Home PINX's part of a de-registration (ISO/IEC 17876 6.6.2).
func (s *Site) onDeregistration(ctx context.Context, req *request, arg qsig.PumDeRegArg) (none qsig.DummyRes, err error) {
	req.desk = req.plan.fromWire(arg.HostingAddr)
	if req.user, err = s.knownAs(ctx, req.plan, arg.User); err != nil {
		return none, err
	}
	return none, s.update(ctx, func(c *change) error {
		user, err := c.existing(req.user, state.Person)
		if err != nil {
			return err
		}
		selected := deregistered(req.desk, arg.Option, arg.Service)
		switch {
		case arg.PIN.Digits != "":
			err = s.authenticate(c, user, arg.ActivatingUser, arg.PIN, req.keyedAt())
		case !req.admin:
			selected, err = heldBy(req.from, selected, user.Sessions)
		}
		if err != nil {
			return err
		}
		r, why := homeRecord(user), grounds{reason: ReasonLoggedOut, peer: req.from.Name}
		ended := c.end(r, selected, why)
		for _, session := range ended {
			// 6.6.1.1: a Visitor PINX that asks deletes its own entry when it has the result.
			if session.Site != req.from.Number || arg.ActivatingUser.Digits != "" {
				c.queue(r, state.Ended, session)
			}
		}
		// Home's own timer may have ended the session a moment before the Visitor PINX's did.
		excused := arg.ActivatingUser.Digits == "" && r.excuse(req.from.Number, selected)
		if len(ended) == 0 && !excused {
			return refuse(qsig.ErrUserNotRegistered, "%s has no such session", user.Number)
		}
		return nil
	})
}

// deregistered selects what a pumDe-reg applies to (ISO/IEC 17876 6.6.2.1).
func deregistered(desk string, option qsig.ServiceOption, service qsig.BasicService) selector {
	return where(func(session state.Session) bool {
		if desk != "" {
			return session.Desk == desk && session.Option == state.Option(option)
		}
		return session.Option == state.Option(option) || option == qsig.AllCall && session.Option == state.OutCall
	}, ServiceSet(service))
}

// heldBy narrows a request without a PIN to the sessions at the site that made it.
func heldBy(site *Peer, selected selector, sessions []state.Session) (selector, error) {
	held := selector(func(session state.Session) state.Services {
		if session.Site != site.Number {
			return 0
		}
		return selected(session)
	})
	if len(held.from(sessions)) == 0 && len(selected.from(sessions)) > 0 {
		return nil, refuse(qsig.ErrNotAuthorized, "no PIN was given, and the session is not at %s", site.Name)
	}
	return held, nil
}

// visitorAt returns the number that reaches the Visitor PINX of a session. A handset's own number leads to its home.
func (p *plan) visitorAt(place state.Place) string {
	if p.belongsTo(place.Desk, place.Site) {
		return place.Desk
	}
	return place.Site
}

// sendDeletion tells a previous Visitor PINX (ISO/IEC 17876 6.5.3.1, ISO/IEC 15429 6.5.4.1).
func (s *Site) sendDeletion(
	ctx context.Context, number string, notice state.Notice, service qsig.BasicService,
) (with []qsig.APDU, err error) {
	place := notice.Place
	to, user := destination{number: s.plan.Load().visitorAt(place)}, qsig.UserID{Number: toWire(number)}
	if place.Option == state.Located {
		_, with, err = invoke(ctx, s, to, qsig.LocDelete, qsig.TerminalArg{User: user, Service: service})
		return with, err
	}
	arg := qsig.PumDelRegArg{
		User: user, Service: service, HostingAddr: toWire(place.Desk), Option: qsig.ServiceOption(place.Option),
	}
	if termsOf(notice.Session).Dismissed && notice.Attempts == 0 { // another PINX may take the extension for an error
		arg.Extensions = extensions{nullExtension(afterCallID)}.field()
	}
	_, with, err = invoke(ctx, s, to, qsig.PumDelReg, arg)
	return with, err
}
