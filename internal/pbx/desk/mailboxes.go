package desk

import (
	"context"
	"errors"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func (s *Service) recountLater(user string) {
	s.peerTasks.add(task{what: "report a mailbox", subject: user}, func(ctx context.Context) error { return s.recount(ctx, user) })
}

// recountAll catches up on the mailboxes whose lamps are on a desk somewhere.
// The others are counted when their users next log in.
func (s *Service) recountAll(ctx context.Context) error {
	return walk(func(after string, limit int) ([]*state.User, error) {
		return state.List[state.User](context.WithoutCancel(ctx), s.store, after, limit) // a large site takes longer than a task may
	}, func(user *state.User) string {
		if slices.ContainsFunc(user.Sessions, func(session state.Session) bool { return session.Option.Incoming() }) {
			s.recountLater(user.Number)
		}
		return user.Number
	})
}

// recount makes this site the message centre of a user whose mailbox is on one of its switches.
func (s *Service) recount(ctx context.Context, user string) error {
	if s.site.SiteOf(user) == "" {
		return nil
	}
	count, err := s.countMessages(ctx, user)
	for err == nil {
		var news bool
		if news, err = s.isNews(ctx, user, count); !news {
			break
		}
		// Another node's older count may land after this one. Each node therefore counts again afterwards.
		reported := count
		if err = s.site.SetMessages(ctx, user, qsig.Speech, count); err == nil {
			count, err = s.countMessages(ctx, user)
		}
		if count == reported {
			break
		}
	}
	if errors.Is(err, connectors.ErrNoMailbox) || roles.Futile(err) {
		return nil
	}
	return err
}

// countMessages returns the highest count on any switch that has the mailbox.
func (s *Service) countMessages(ctx context.Context, user string) (int, error) {
	most, outcome := 0, connectors.ErrNoMailbox
	for _, m := range s.attached() {
		switch count, err := m.pbx.CountMessages(ctx, user); {
		case err == nil:
			most, outcome = max(most, count), nil // switches may share their mailboxes
		case errors.Is(outcome, connectors.ErrNoMailbox):
			outcome = err
		}
	}
	return most, outcome
}

// isNews compares a count with home's record. Another site's record is out of sight, so there every count is news.
func (s *Service) isNews(ctx context.Context, number string, count int) (bool, error) {
	if s.site.SiteOf(number) != s.site.Name() {
		return true, nil
	}
	user, err := state.Get[state.User](ctx, s.store, number)
	if err != nil {
		return false, err
	}
	known := 0
	for _, message := range user.Messages {
		if message.Waiting && message.Service == uint8(qsig.Speech) {
			known = max(message.Count, 1)
		}
	}
	return user.Exists() && known != count, nil
}
