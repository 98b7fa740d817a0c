package roles

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Who names a user, and shows the right to act for them.
type Who struct {
	User          string // the user's number
	AlternativeID string // in place of the number
	PIN           string
	// By is an authorised user who acts for User. The PIN is then theirs.
	By string
	// Admin means that an administrator of this site asks, who needs no PIN for its own users.
	Admin bool
	// At is the desk of this site at which the PIN was keyed in, if any. Wrong PINs lock the user at that desk.
	// For a log-in they lock the user at the desk that is asked for.
	At string
}

func (w Who) id() qsig.UserID {
	if w.User == "" {
		return qsig.UserID{AlternativeID: w.AlternativeID}
	}
	return qsig.UserID{Number: toWire(w.User)}
}

func (w Who) pin() qsig.PIN {
	return qsig.PIN{Digits: w.PIN, OfActivatingUser: w.By != "" && w.PIN != ""}
}

func (w Who) String() string { return cmp.Or(w.User, w.AlternativeID) } // and never the PIN

// identify returns the user's number. If what was keyed in at a desk names nobody, it is taken out of who and kept
// out of the error, since it may be a PIN in the wrong place.
func (s *Site) identify(ctx context.Context, who *Who) (string, error) {
	number, err := s.resolve(ctx, who.id(), "")
	if who.At != "" && errors.Is(err, qsig.ErrInvalidServedUserNumber) {
		who.User, who.AlternativeID = "", ""
		err = refuse(qsig.ErrInvalidServedUserNumber, "what was keyed in is nobody's number or identifier")
	}
	return number, err
}

// Login asks for a session.
type Login struct {
	Who
	Desk     string // at this site or at any other
	Option   qsig.ServiceOption
	Service  qsig.BasicService
	Duration time.Duration // 0 for no limit
	Calls    int           // how many outgoing calls it allows; 0 for no limit
}

// Login registers a user at a desk, and returns the user's number. This site
// acts as the Visitor PINX for its own desks, and otherwise as the Remote PINX
// (ISO/IEC 17876 6.5.1, 6.5.6). Once begun, a log-in finishes even if ctx ends.
func (s *Site) Login(ctx context.Context, login Login) (string, error) {
	number, err := s.identify(ctx, &login.Who)
	if err == nil {
		err = s.seeThrough(ctx, func(ctx context.Context) error {
			return s.reportFailure("log-in", number, login.Desk, s.login(ctx, number, login))
		})
		if err == nil {
			s.hooks.settle(ctx, number, login.Desk)
		}
		return number, err
	}
	return "", s.reportFailure("log-in", login.String(), login.Desk, err)
}

func (s *Site) login(ctx context.Context, number string, login Login) (err error) {
	p := s.plan.Load()
	switch {
	case CheckNumber(login.Desk) != nil:
		return invalid("the desk: %w", CheckNumber(login.Desk))
	case login.Duration < 0 || login.Calls < 0:
		return invalid("a limit cannot be negative")
	case login.PIN == "" && login.Admin && p.ours(number):
		login.By = ""
		if login.PIN, err = s.grant(ctx, number, login.Desk); err != nil {
			return err
		}
	case login.PIN == "":
		return invalid("a log-in needs the PIN, unless an administrator of the user's home site makes it")
	}
	arg := qsig.PumRegistrArg{
		User: login.id(), Service: login.Service, HostingAddr: toWire(login.Desk),
		ActivatingUser: toWire(cmp.Or(login.By, number)), Option: login.Option, PIN: login.pin(),
	}
	if login.Duration > 0 || login.Calls > 0 {
		arg.Session = new(qsig.SessionParams)
	}
	if login.Duration > 0 {
		arg.Session.Duration = new(int((login.Duration + time.Second - 1) / time.Second))
	}
	if login.Calls > 0 {
		arg.Session.OutgoingCalls = &login.Calls
	}
	_, err = s.registerAt(ctx, &request{plan: p, from: p.self, user: number, desk: login.Desk}, arg)
	return err
}

// onRegistration tells which role a pumRegistr is for. Only one from a Remote
// PINX names an activating user, save that a Visitor PINX passes the name on
// with that user's PIN; it then calls the registering user's own number.
func (s *Site) onRegistration(ctx context.Context, req *request, arg qsig.PumRegistrArg) (result qsig.PumRegistrRes, err error) {
	p := req.plan
	req.user, req.desk = p.fromWire(arg.User.Number), p.fromWire(arg.HostingAddr)
	passedOn := arg.PIN.OfActivatingUser && req.called == req.user && (req.from == p.self || p.owner(req.desk) == req.from)
	remote := arg.ActivatingUser.Digits != "" && !passedOn
	if remote {
		terminal, err := s.terminal(ctx, req.desk)
		if err != nil {
			return result, err
		}
		fromItsVisitor := terminal.visiting == req.from.Number && req.called == req.user
		if (terminal.here || p.ours(req.desk)) && !fromItsVisitor {
			return s.registerAt(ctx, req, arg)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, registrationLimit)
	defer cancel()
	if req.user, err = s.knownAs(ctx, p, arg.User); err != nil {
		return result, err
	}
	if remote && req.called == p.self.Number && p.owner(req.desk) == req.from {
		// A handset's home has sent it to our visitPINX number, and the handset has left since.
		return result, refuse(qsig.ErrNotAvailable, "the handset %s is not here", req.desk)
	}
	return s.register(ctx, req, arg)
}

// registerAt hosts a registration if the desk is here, and sends it on if not.
func (s *Site) registerAt(ctx context.Context, req *request, arg qsig.PumRegistrArg) (result qsig.PumRegistrRes, err error) {
	terminal, err := s.terminal(ctx, req.desk)
	to := destination{number: req.desk, timer: twiceRelayedAnswerTimer}
	switch owner := req.plan.owner(req.desk); {
	case err != nil:
		return result, err
	case terminal.here:
		return s.host(ctx, req, arg, true)
	case terminal.visitPINX != "": // ISO/IEC 17876 6.11.21.2, 6.11.21.3: the handset's home knows where it is
		to = destination{number: terminal.visitPINX, timer: relayedAnswerTimer}
	case terminal.ours:
		return result, refuse(qsig.ErrNotAvailable, "the handset %s is switched off or out of reach", req.desk)
	case owner == nil:
		return result, refuse(qsig.ErrHostingAddrInvalid, "the desk %s belongs to no site", req.desk)
	case owner == req.plan.self:
		return s.host(ctx, req, arg, false)
	}
	result, _, err = invoke(ctx, s, to, qsig.PumRegistr, arg)
	return result, err
}

func (p *plan) newSession(desk string, option state.Option, service qsig.BasicService) state.Session {
	return state.Session{
		Place: state.Place{Site: p.self.Number, Desk: desk, Option: option, Services: ServiceSet(service)},
		ID:    state.NewID(), Since: time.Now(),
	}
}
