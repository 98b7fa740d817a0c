package report

import (
	"context"
	"errors"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// MailboxChanged has a user's messages counted, and any new count reported.
func (r *Reporter) MailboxChanged(user string) {
	r.tasks.Add(queue.Task{What: "report a mailbox", Subject: user}, func(ctx context.Context) error {
		return r.recount(ctx, user)
	})
}

// recountAll catches up on the mailboxes whose lamps are on a desk somewhere.
// The others are counted when their users next log in.
func (r *Reporter) recountAll(ctx context.Context) error {
	ctx = context.WithoutCancel(ctx) // a large site takes longer than a task may
	for user, err := range state.All[state.User](ctx, r.store, "") {
		if err != nil {
			return err
		}
		if slices.ContainsFunc(user.Sessions, func(session state.Session) bool { return session.Option.Incoming() }) {
			r.MailboxChanged(user.Number)
		}
	}
	return nil
}

// recount makes this site the message centre of a user whose mailbox is on one of its switches.
func (r *Reporter) recount(ctx context.Context, user string) error {
	if r.site.SiteOf(user) == "" {
		return nil
	}
	count, err := r.countMessages(ctx, user)
	for err == nil {
		var news bool
		if news, err = r.isNews(ctx, user, count); !news {
			break
		}
		// Another node's older count may land after this one. Each node therefore counts again afterwards.
		reported := count
		if err = r.site.SetMessages(ctx, user, qsig.Speech, count); err == nil {
			count, err = r.countMessages(ctx, user)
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
func (r *Reporter) countMessages(ctx context.Context, user string) (int, error) {
	most, outcome := 0, connectors.ErrNoMailbox
	for _, sw := range r.switches.All() {
		switch count, err := sw.CountMessages(ctx, user); {
		case err == nil:
			most, outcome = max(most, count), nil // switches may share their mailboxes
		case errors.Is(outcome, connectors.ErrNoMailbox):
			outcome = err
		}
	}
	return most, outcome
}

// isNews compares a count with home's record. Another site's record is out of sight, so there every count is news.
func (r *Reporter) isNews(ctx context.Context, number string, count int) (bool, error) {
	if r.site.SiteOf(number) != r.site.Name() {
		return true, nil
	}
	user, err := state.Get[state.User](ctx, r.store, number)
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
