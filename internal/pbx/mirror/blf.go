package mirror

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// ActivityChanged has a desk's new activity shown on the busy lamps of its users.
func (m *Mirror) ActivityChanged(desk string) {
	m.tasks.Add(queue.Task{What: "find a desk's users", Subject: desk}, func(ctx context.Context) error {
		return m.spreadActivity(ctx, desk)
	})
}

func (m *Mirror) spreadActivity(ctx context.Context, number string) error {
	desk, err := state.Get[state.Desk](ctx, m.store, number)
	if err != nil {
		return err
	}
	for _, user := range desk.Users {
		m.tasks.Add(queue.Task{What: "set a busy lamp", Subject: user}, func(ctx context.Context) error {
			return m.setBLF(ctx, user)
		})
	}
	return nil
}

// ActivityWanted has a user's busy lamp shown again, as for a new subscriber.
func (m *Mirror) ActivityWanted(user string) {
	m.tasks.Add(queue.Task{What: "answer a busy lamp's watcher", Subject: user}, func(ctx context.Context) error {
		// Any other number's keys are the switch's own business.
		if visit, err := state.Get[state.Visit](ctx, m.store, user); err != nil || len(visit.Sessions) == 0 {
			return err
		}
		return m.setBLF(ctx, user)
	})
}

func (m *Mirror) setBLF(ctx context.Context, user string) error {
	return converge(m,
		func() (connectors.Activity, error) { return m.activityOf(ctx, user) },
		func(sw *switches.Switch, activity connectors.Activity) error {
			return sw.ShowActivity(ctx, user, activity)
		})
}

// activityOf returns the highest activity among a user's desks at this site.
func (m *Mirror) activityOf(ctx context.Context, user string) (connectors.Activity, error) {
	visit, err := state.Get[state.Visit](ctx, m.store, user)
	if err != nil {
		return connectors.Idle, err
	}
	activity := connectors.Idle
	for _, session := range visit.Sessions {
		for _, sw := range m.switches.All() {
			// A call that rings at a desk where the user only calls out is not theirs.
			now := sw.Activities.Get(session.Desk)
			if session.Option != state.Located && (now != connectors.Ringing || session.Option.Incoming()) {
				activity = max(activity, now)
			}
		}
	}
	return activity, nil
}
