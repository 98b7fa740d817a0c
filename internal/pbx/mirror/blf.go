package mirror

import (
	"context"
	"slices"
	"sync"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
	"github.com/pum-sidecar/pum-sidecar/roles"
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
	// Another node may have logged a user out whose key this one has lit.
	users := append(m.litBy.take(number), desk.Users...)
	m.activityHereChanged(number) // the phone's owner
	for _, user := range slices.Compact(slices.Sorted(slices.Values(users))) {
		m.activityHereChanged(user)
		m.tasks.Add(queue.Task{What: "set a busy lamp", Subject: user}, func(ctx context.Context) error {
			return m.setBLF(ctx, user, everySwitch)
		})
	}
	return nil
}

// ActivityWanted has a user's busy lamp shown again, as for a new subscriber.
func (m *Mirror) ActivityWanted(user string) {
	m.tasks.Add(queue.Task{What: "answer a busy lamp's watcher", Subject: user}, func(ctx context.Context) error {
		visit, err := state.Get[state.Visit](ctx, m.store, user)
		// Any other number's keys are the switch's own business.
		if err != nil || len(visit.Sessions) == 0 && m.site.ActivityElsewhere(user) == roles.Idle {
			return err
		}
		return m.setBLF(ctx, user, everySwitch)
	})
}

// userState is what a user's keys and queues show.
type userState struct {
	activity connectors.Activity
	absent   bool // only while idle
}

func (m *Mirror) setBLF(ctx context.Context, user string, on choice) error {
	return converge(m, on, func() (userState, error) { return m.stateOf(ctx, user) }, m.showUser(ctx, user))
}

func (m *Mirror) showUser(ctx context.Context, user string) func(*switches.Switch, userState) error {
	return func(sw *switches.Switch, now userState) error {
		agents, hasAgents := sw.Switch.(connectors.AgentStates)
		if !hasAgents {
			return sw.ShowActivity(ctx, user, now.activity)
		}
		if !now.absent {
			m.present.Store(user, true)
			return sw.ShowActivity(ctx, user, now.activity)
		}
		err := agents.ShowAbsent(ctx, sw.Short(user))
		if err == nil {
			m.present.Delete(user)
		}
		return err
	}
}

// stateOf has the highest activity among a user's desks at all sites.
func (m *Mirror) stateOf(ctx context.Context, user string) (now userState, err error) {
	visit, err := state.Get[state.Visit](ctx, m.store, user)
	if err != nil {
		return now, err
	}
	now.activity = max(m.activityAtDesks(visit), connectors.Activity(m.site.ActivityElsewhere(user)))
	if now.activity == connectors.Idle && m.has(is[connectors.AgentStates]) {
		now.absent, err = m.isAbsent(ctx, visit)
	}
	return now, err
}

// activityAtDesks is the highest among a user's desks at this site.
func (m *Mirror) activityAtDesks(visit *state.Visit) (highest connectors.Activity) {
	for _, session := range visit.Sessions {
		activity := m.activityAt(session.Desk)
		// A call that rings at a desk where the user only calls out is not theirs.
		theirs := session.Option != state.Located && (activity != connectors.Ringing || session.Option.Incoming())
		if theirs && activity != connectors.Idle {
			m.litBy.add(session.Desk, visit.Number)
			highest = max(highest, activity)
		}
	}
	return highest
}

func (m *Mirror) activityAt(desk string) (highest connectors.Activity) {
	for _, sw := range m.switches.All() {
		highest = max(highest, sw.Activities.Get(desk))
	}
	return highest
}

// usersByDesk is safe for concurrent use.
type usersByDesk struct {
	mu    sync.Mutex
	users map[string][]string
}

func (u *usersByDesk) add(desk, user string) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.users == nil {
		u.users = map[string][]string{}
	}
	if !slices.Contains(u.users[desk], user) {
		u.users[desk] = append(u.users[desk], user)
	}
}

// take returns a desk's users, and forgets them.
func (u *usersByDesk) take(desk string) []string {
	u.mu.Lock()
	defer u.mu.Unlock()
	users := u.users[desk]
	delete(u.users, desk)
	return users
}
