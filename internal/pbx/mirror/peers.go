package mirror

import (
	"context"
	"errors"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// HeardOf has a user's busy lamp shown after news from another site.
func (m *Mirror) HeardOf(user string) {
	m.tasks.Add(queue.Task{What: "show a user's call at another site", Subject: user}, func(ctx context.Context) error {
		return converge(m, everySwitch,
			func() (userState, error) {
				now, err := m.stateOf(ctx, user)
				// Only their home knows whether another site's user can be rung.
				now.absent = now.absent && m.site.SiteOf(user) == m.site.Name()
				return now, err
			},
			m.showUser(ctx, user))
	})
}

// publish tells the peers what a user is doing here: at their desks, or at their own phone while no guest has it.
// This site's keys need no word of the latter, since they watch that phone itself.
func (m *Mirror) publish(ctx context.Context, user string) error {
	visit, err := state.Get[state.Visit](ctx, m.store, user)
	if err != nil {
		return err
	}
	own, err := m.ownPhoneActivity(ctx, user)
	if err == nil {
		m.site.SetActivity(user, roles.Activity(max(own, m.activityAtDesks(visit))))
	}
	return err
}

// activityHereChanged runs one task for each user, so that an older activity never replaces a newer.
func (m *Mirror) activityHereChanged(user string) {
	if m.site.HasPeers() {
		task := queue.Task{What: "tell the peers of a user's call", Subject: user}
		m.tasks.Add(task, func(ctx context.Context) error { return m.publish(ctx, user) })
	}
}

func (m *Mirror) ownPhoneActivity(ctx context.Context, number string) (connectors.Activity, error) {
	activity := m.activityAt(number)
	if activity == connectors.Idle {
		return activity, nil
	}
	user, userErr := state.Get[state.User](ctx, m.store, number)
	desk, deskErr := state.Get[state.Desk](ctx, m.store, number)
	if err := errors.Join(userErr, deskErr); err != nil || !user.Exists() || len(desk.Users) > 0 {
		return connectors.Idle, err
	}
	return activity, nil
}
