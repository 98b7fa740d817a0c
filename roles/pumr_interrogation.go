package roles

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// maxEntries is how many sessions a pumInterrog result can hold (ISO/IEC 17876 table 1).
const maxEntries = 8

// SessionInfo is what an interrogation reveals of a session.
type SessionInfo struct {
	Desk      string
	Option    qsig.ServiceOption
	Service   qsig.BasicService
	TimeLeft  *time.Duration
	CallsLeft *int
}

// Interrogate asks a user's home for their sessions (ISO/IEC 17876 6.7.1,
// 6.7.3). With limits, home asks the visited sites what is left of those.
func (s *Site) Interrogate(ctx context.Context, who Who, filter Filter, limits bool) ([]SessionInfo, error) {
	number, err := s.identify(ctx, &who)
	if err != nil {
		return nil, err
	}
	arg := qsig.PumInterrogArg{
		User: qsig.UserID{Number: toWire(number)}, Service: filter.Service, HostingAddr: toWire(filter.Desk),
		Option: filter.Option, HomeInfoOnly: !limits, PIN: who.pin(),
	}
	if who.PIN != "" {
		arg.ActivatingUser = toWire(cmp.Or(who.By, number))
	}
	to := destination{number: number, timer: relayedAnswerTimer, admin: who.Admin, keyedAt: who.At}
	result, _, err := invoke(ctx, s, to, qsig.PumInterrog, arg)
	if err != nil {
		return nil, s.reportFailure("interrogation", number, filter.Desk, err)
	}
	infos := make([]SessionInfo, len(result))
	for i, entry := range result {
		infos[i] = SessionInfo{Desk: s.plan.Load().fromWire(entry.HostingAddr), Option: orZero(entry.Option), Service: orZero(entry.Service)}
		params := orZero(entry.Session)
		if infos[i].CallsLeft = params.OutgoingCalls; params.Duration != nil {
			infos[i].TimeLeft = new(time.Duration(min(*params.Duration, maxDuration)) * time.Second)
		}
	}
	return infos, nil
}

func orZero[T any](pointer *T) (value T) {
	if pointer != nil {
		value = *pointer
	}
	return value
}

func (s *Site) onInterrogation(ctx context.Context, req *request, arg qsig.PumInterrogArg) (result qsig.PumInterrogRes, err error) {
	req.desk, req.comparing = req.plan.fromWire(arg.HostingAddr), arg.PIN.Digits == ""
	if req.user, err = s.knownAs(ctx, req.plan, arg.User); err != nil {
		return nil, err
	}
	if err := s.takeAuditRequest(req); err != nil {
		return nil, err
	}
	about := extensionsIn(arg.Extensions)
	if page, asked := about.integer(pageID); asked {
		return req.plan.onPage(page), nil
	}
	if about.has(lockedID) {
		return s.onLockQuestion(ctx, req)
	}
	if told, found := readTerms(about); found {
		return s.onTerms(ctx, req, state.Option(orZero(arg.Option)), told)
	}
	if about.has(profileID) && req.plan.owner(req.user) == req.from {
		if err := s.onProfile(ctx, req, about); err != nil {
			return nil, err
		}
	}
	selected := Filter{Desk: req.desk, Option: arg.Option, Service: arg.Service}.selector()
	switch req.plan.owner(req.user) {
	case req.plan.self:
		result, err = s.describeAtHome(ctx, req, arg, selected)
	case req.from:
		result, err = s.describeVisit(ctx, req.user, selected)
	default:
		err = refuse(qsig.ErrInvalidServedUserNumber, "%s is a user neither of this site nor of %s", req.user, req.from.Name)
	}
	return fitResult(result), err
}

// describeVisit is the Visitor PINX's answer to home (ISO/IEC 17876 6.7.1.1).
func (s *Site) describeVisit(ctx context.Context, number string, selected selector) (qsig.PumInterrogRes, error) {
	sessions, err := s.visiting(ctx, number, selected, qsig.ErrUserNotRegistered)
	result := describe(sessions)
	for i, session := range sessions {
		result[i].Session = remaining(session, time.Now())
	}
	return result, err
}

func describe(sessions []state.Session) qsig.PumInterrogRes {
	result := make(qsig.PumInterrogRes, len(sessions))
	for i, session := range sessions {
		result[i] = qsig.SessionInfo{
			Service: new(registeredFor(session)), HostingAddr: toWire(session.Desk), Option: new(qsig.ServiceOption(session.Option)),
		}
	}
	return result
}

// describeAtHome is the Home PINX's part (ISO/IEC 17876 6.7.2).
func (s *Site) describeAtHome(ctx context.Context, req *request, arg qsig.PumInterrogArg, selected selector) (qsig.PumInterrogRes, error) {
	var sessions []state.Session
	err := s.update(ctx, func(c *change) error {
		user, err := c.existing(req.user, state.Person)
		if err != nil {
			return err
		}
		sessions = selected.from(user.Sessions)
		sessions = slices.DeleteFunc(sessions, func(session state.Session) bool { return !session.Live(c.now) })
		switch {
		case arg.PIN.Digits != "":
			return s.authenticate(c, user, arg.ActivatingUser, arg.PIN, req.keyedAt())
		case !req.admin:
			c.endOutdated(user, req, arg)
			_, err = heldBy(req.from, everySession, sessions)
		}
		return err
	})
	if err == nil && len(sessions) == 0 {
		err = refuse(qsig.ErrUserNotRegistered, "%s has no such session", req.user)
	}
	if err != nil {
		return nil, err
	}
	// If some must be left out, the ones that take calls matter most.
	slices.SortStableFunc(sessions, func(a, b state.Session) int { return cmp.Compare(a.Option%2, b.Option%2) })
	sessions = sessions[:min(len(sessions), maxEntries)]
	result := describe(sessions)
	if !arg.HomeInfoOnly {
		var asking sync.WaitGroup
		for i, session := range sessions {
			asking.Go(func() { result[i].Session = s.limitsAtVisitor(ctx, req.user, session) })
		}
		asking.Wait()
	}
	return result, nil
}

// limitsAtVisitor returns nil if the Visitor PINX does not say within T5: home
// then answers with what it has (ISO/IEC 17876 6.7.2.2).
func (s *Site) limitsAtVisitor(ctx context.Context, number string, session state.Session) *qsig.SessionParams {
	p := s.plan.Load()
	var result qsig.PumInterrogRes
	if session.Site == p.self.Number {
		result, _ = s.describeVisit(ctx, number, at(session.Place))
	} else {
		question := sessionQuestion(number, session.Place, registeredFor(session))
		question.HomeInfoOnly = false
		result, _, _ = invoke(ctx, s, destination{number: p.visitorAt(session.Place)}, qsig.PumInterrog, question)
	}
	for _, entry := range result {
		if entry.Service == nil || *entry.Service == registeredFor(session) {
			return entry.Session
		}
	}
	return nil
}

func sessionQuestion(number string, place state.Place, service qsig.BasicService) qsig.PumInterrogArg {
	return qsig.PumInterrogArg{
		User: qsig.UserID{Number: toWire(number)}, Service: service, HostingAddr: toWire(place.Desk),
		Option: new(qsig.ServiceOption(place.Option)), HomeInfoOnly: true,
	}
}

// fitResult makes a result fit one Facility information element, which a
// lawful one need not. From the end, it drops session parameters, then entries.
func fitResult(result qsig.PumInterrogRes) qsig.PumInterrogRes {
	result = result[:min(len(result), maxEntries)]
	fits := func() bool {
		apdu, err := qsig.PumInterrog.Return(lastAlongID, result) // the longest invoke identifier
		if err == nil {
			_, err = qsig.FacilityElements(apdu)
		}
		return err == nil
	}
	for i := len(result) - 1; i >= 0 && !fits(); i-- {
		result[i].Session = nil
	}
	for len(result) > 1 && !fits() {
		result = result[:len(result)-1]
	}
	return result
}
