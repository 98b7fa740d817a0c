package roles

import (
	"cmp"
	"context"
	"errors"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Filter picks some of a user's sessions. Its zero value picks all.
type Filter struct {
	Desk    string
	Option  *qsig.ServiceOption
	Service qsig.BasicService
}

func (f Filter) selector() selector {
	return where(func(session state.Session) bool {
		return session.Option != state.Located && (f.Desk == "" || f.Desk == session.Desk) &&
			(f.Option == nil || state.Option(*f.Option) == session.Option)
	}, ServiceSet(f.Service))
}

// Logout ends a user's sessions. With a PIN, or for an administrator of the
// user's home, it reaches every site (ISO/IEC 17876 6.6.4); otherwise it ends
// only those at this site (6.6.1).
func (s *Site) Logout(ctx context.Context, who Who, filter Filter) error {
	number, err := s.identify(ctx, &who)
	if err == nil {
		err = s.seeThrough(ctx, func(ctx context.Context) error {
			if who.PIN == "" && (!who.Admin || !s.plan.Load().ours(number)) {
				return s.withdraw(ctx, number, filter.selector(), because(ReasonLoggedOut))
			}
			return s.logOutAnywhere(ctx, number, who, filter)
		})
		s.hooks.settle(ctx, number, filter.Desk)
	}
	return s.reportFailure("log-out", who.String(), filter.Desk, err)
}

func (s *Site) logOutAnywhere(ctx context.Context, number string, who Who, filter Filter) error {
	options := []qsig.ServiceOption{qsig.AllCall, qsig.InCall, qsig.OutCall}
	switch {
	case filter.Option != nil:
		options = []qsig.ServiceOption{*filter.Option}
	case filter.Desk == "":
		options = options[:2] // ISO/IEC 17876 6.6.2.1: AllCall with no address takes the OutCall sessions too
	}
	before, err := state.Get[state.Visit](ctx, s.store, number)
	if err != nil {
		return err
	}
	var outcome error
	for i, option := range options {
		to := destination{number: number, admin: who.Admin, keyedAt: who.At}
		_, _, err := invoke(ctx, s, to, qsig.PumDeReg, qsig.PumDeRegArg{
			User: qsig.UserID{Number: toWire(number)}, Service: filter.Service, HostingAddr: toWire(filter.Desk),
			ActivatingUser: toWire(cmp.Or(who.By, number)), Option: option, PIN: who.pin(),
		})
		if err != nil && !errors.Is(err, qsig.ErrUserNotRegistered) {
			return err
		}
		if err == nil || i == 0 {
			outcome = err
		}
		ended := deregistered(filter.Desk, option, filter.Service).from(before.Sessions)
		if err := s.forget(ctx, number, ended, because(ReasonLoggedOut)); err != nil {
			return err
		}
	}
	return outcome
}

// forget removes sessions from the VDB that home has said are over. One that has begun since stays.
func (s *Site) forget(ctx context.Context, number string, sessions []state.Session, why grounds) error {
	if len(sessions) == 0 {
		return nil
	}
	return s.update(ctx, func(c *change) error {
		for _, over := range sessions {
			c.end(visitRecord(c.visit(number)), where(func(s state.Session) bool { return s.ID == over.ID }, over.Services), why)
		}
		return nil
	})
}

// ClearDesk logs out everyone at a desk of this site, with one pumDe-reg for
// each (ISO/IEC 17876 6.6.1.1), and returns their numbers.
func (s *Site) ClearDesk(ctx context.Context, desk string) ([]string, error) {
	record, err := state.Get[state.Desk](ctx, s.store, desk)
	if err != nil {
		return nil, err
	}
	if len(record.Users) == 0 {
		return nil, s.reportFailure("log-out", "", desk, refuse(qsig.ErrUserNotRegistered, "nobody is logged in at %s", desk))
	}
	defer s.hooks.settle(ctx, append([]string{desk}, record.Users...)...)
	return record.Users, s.seeThrough(ctx, func(ctx context.Context) error {
		outcomes := make(chan error)
		for _, user := range record.Users {
			go func() {
				err := s.withdraw(ctx, user, atDesk(desk), because(ReasonLoggedOut))
				outcomes <- s.reportFailure("log-out", user, desk, err)
			}()
		}
		var all error
		for range record.Users {
			all = graver(all, <-outcomes)
		}
		return all
	})
}
