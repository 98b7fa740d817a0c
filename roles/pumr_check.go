package roles

import (
	"context"
	"errors"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// askLocation asks the site with the number called whether a handset is at visitPINX (ISO/IEC 15429 7.6).
func (s *Site) askLocation(ctx context.Context, called, handset, visitPINX string, service qsig.BasicService) (bool, error) {
	result, _, err := invoke(ctx, s, destination{number: called}, qsig.LocInfoCheck, qsig.LocationArg{
		User: qsig.UserID{Number: toWire(handset)}, Service: service, VisitPINX: toWire(visitPINX),
	})
	return err == nil && result.Result == qsig.LocationCorrect, err
}

// onLocationCheck answers as the handset's Home PINX (ISO/IEC 15429 7.6.2), or else as its Visitor PINX (7.6.1).
func (s *Site) onLocationCheck(ctx context.Context, req *request, arg qsig.LocationArg) (result qsig.LocInfoCheckRes, err error) {
	req.comparing = true
	if req.user, err = s.knownAs(ctx, req.plan, arg.User); err != nil {
		return result, unknownIsNotAvailable(err)
	}
	s.noteSought(req)
	var sessions []state.Session
	if req.plan.ours(req.user) {
		handset, err := s.ownHandset(ctx, req, arg.User)
		if err != nil {
			return result, err
		}
		sessions = locations(arg.Service).from(handset.Sessions)
	} else if sessions, err = s.visiting(ctx, req.user, locations(arg.Service), qsig.ErrNotAvailable); err != nil {
		return result, err
	}
	req.desk = req.plan.fromWire(arg.VisitPINX)
	if !slices.ContainsFunc(sessions, func(session state.Session) bool { return req.plan.belongsTo(req.desk, session.Site) }) {
		result.Result = qsig.LocationIncorrect
	}
	return result, nil
}

// visiting returns the selected sessions in the VDB, or fails with absent. While
// a registration is under way, "absent" could be untrue by the time it arrived.
func (s *Site) visiting(ctx context.Context, number string, selected selector, absent qsig.ErrorCode) ([]state.Session, error) {
	visit, err := state.Get[state.Visit](ctx, s.store, number)
	if err != nil {
		return nil, err
	}
	if sessions := selected.from(visit.Sessions); len(sessions) > 0 {
		return sessions, nil
	}
	if anyInFlight(slices.DeleteFunc(visit.Notices, func(n state.Notice) bool { return selected(n.Session) == 0 })) {
		return nil, refuse(qsig.ErrTemporarilyUnavailable, "%s is just arriving or leaving", number)
	}
	return nil, refuse(absent, "%s has no such session here", number)
}

// Finding is the outcome of comparing one session with the other site that holds it.
type Finding struct {
	Session state.Session
	AtHome  bool  // this site compared its home's record, not its visitor's
	Agreed  bool  // the other site has the session too
	Err     error // why there is no telling; the session then stays
}

// Check compares this site's sessions of a user or handset with the other
// side's, by pumInterrog or locInfoCheck, and ends those that it does not have.
func (s *Site) Check(ctx context.Context, number string) ([]Finding, error) {
	user, err := state.Get[state.User](ctx, s.store, number)
	if err != nil {
		return nil, err
	}
	visit, err := state.Get[state.Visit](ctx, s.store, number)
	if err != nil {
		return nil, err
	}
	var findings []Finding
	for _, r := range []record{homeRecord(user), visitRecord(visit)} {
		for _, session := range r.Sessions {
			if session.Detached {
				continue
			}
			missing, err := s.missingAtOtherSide(ctx, r, session)
			findings = append(findings, Finding{Session: session, AtHome: r.atHome(), Agreed: missing == 0 && err == nil, Err: err})
			if missing == 0 {
				continue
			}
			err = s.update(ctx, func(c *change) error {
				stale := where(func(s state.Session) bool { return s.ID == session.ID }, missing)
				c.endAndTell(c.open(r.key), stale, because(ReasonUnconfirmed))
				if session.Option == state.Located && !r.atHome() {
					c.handOverUsers(number)
				}
				return nil
			})
			if err != nil {
				return findings, err
			}
		}
	}
	return findings, nil
}

func (s *Site) missingAtOtherSide(ctx context.Context, r record, session state.Session) (missing state.Services, err error) {
	missing, err = s.missingAmong(ctx, r, session, ServiceList(session.Services))
	if missing != 0 || err != nil || session.Services != state.AllServices || session.Option == state.Located {
		return missing, err
	}
	// A question about all services is answered by a session for any of them.
	if missing, err = s.missingAmong(ctx, r, session, basicServices); missing == state.AllServices || err != nil {
		return 0, err // if it denies each, the other side does not think of services as a set
	}
	return missing, nil
}

// missingAmong asks again after a mixed answer, lest a session that ended between two questions seem to have lost only some services.
func (s *Site) missingAmong(ctx context.Context, r record, session state.Session, services []qsig.BasicService) (state.Services, error) {
	missing, err := s.deniedAmong(ctx, r, session, services)
	if missing == 0 || err != nil {
		return missing, err
	}
	confirmed := slices.DeleteFunc(slices.Clone(services), func(service qsig.BasicService) bool { return ServiceSet(service)&missing != 0 })
	more, err := s.deniedAmong(ctx, r, session, confirmed)
	return missing | more, err
}

func (s *Site) deniedAmong(ctx context.Context, r record, session state.Session, services []qsig.BasicService) (missing state.Services, err error) {
	for _, service := range services {
		present, err := s.otherSideHas(ctx, r, session, service)
		if err != nil && !deniesSession(err) {
			return missing, err
		}
		if !present {
			missing |= ServiceSet(service)
		}
	}
	return missing, nil
}

var meansNotHere = []error{qsig.ErrUserNotRegistered, qsig.ErrNotAvailable, qsig.ErrInvalidServedUserNumber}

func (s *Site) otherSideHas(ctx context.Context, r record, session state.Session, service qsig.BasicService) (bool, error) {
	p, number := s.plan.Load(), r.key.ID
	called := number
	if r.atHome() {
		called = p.visitorAt(session.Place)
	}
	if p.ours(called) { // both records are in this store
		return s.otherRecordHas(ctx, r, session.Place, ServiceSet(service))
	}
	if session.Option == state.Located {
		return s.askLocation(ctx, called, number, session.Desk, service)
	}
	_, _, err := invoke(ctx, s, destination{number: called}, qsig.PumInterrog, sessionQuestion(number, session.Place, service))
	if session.AtHandset && errors.Is(err, qsig.ErrNotAuthorized) {
		// Home has it at another site. That is so if the handset has left; if not, home may just want a PIN.
		if terminal, failure := s.terminal(ctx, session.Desk); failure == nil && !terminal.here {
			return false, nil
		}
	}
	return err == nil, err
}

func (s *Site) otherRecordHas(ctx context.Context, r record, place state.Place, services state.Services) (bool, error) {
	place.Services = services
	if r.atHome() {
		_, err := s.visiting(ctx, r.key.ID, at(place), qsig.ErrUserNotRegistered)
		return err == nil, err
	}
	user, err := state.Get[state.User](ctx, s.store, r.key.ID)
	return err == nil && slices.ContainsFunc(at(place).from(user.Sessions), func(s state.Session) bool { return !s.Detached }), err
}
