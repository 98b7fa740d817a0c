package mirror

import (
	"context"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// NumbersChanged has queues told which of some users can now be rung. No desk here changes
// when a user is added, or logs in or out at another site. Numbers that are no user's are passed over.
func (m *Mirror) NumbersChanged(numbers ...string) {
	if !m.has(is[connectors.AgentStates]) {
		return
	}
	for _, number := range numbers {
		m.agentTasks.Add(queue.Task{What: "set an agent's state", Subject: number}, func(ctx context.Context) error {
			return m.setAgentState(ctx, number)
		})
	}
}

func (m *Mirror) setAgentState(ctx context.Context, number string) error {
	user, err := state.Get[state.User](ctx, m.store, number)
	if _, wasPresent := m.present.Load(number); err != nil || !user.Exists() && !wasPresent {
		return err
	}
	// Their desk's refresh shows a user who is here.
	if visit, err := state.Get[state.Visit](ctx, m.store, number); err != nil || rings(visit.Sessions) {
		return err
	}
	return m.setBLF(ctx, number, is[connectors.AgentStates])
}

// catchUpAgents goes through all users, since a switch takes one of whom it knows nothing for idle.
func (m *Mirror) catchUpAgents(ctx context.Context) error {
	ctx = context.WithoutCancel(ctx) // a large site takes longer than a task may
	for user, err := range state.All[state.User](ctx, m.store, "") {
		if err != nil {
			return err
		}
		m.NumbersChanged(user.Number)
	}
	return nil
}

// isAbsent reports whether a user's calls ring nowhere, unless at a phone that has their number.
func (m *Mirror) isAbsent(ctx context.Context, visit *state.Visit) (bool, error) {
	if rings(visit.Sessions) {
		return false, nil
	}
	user, err := state.Get[state.User](ctx, m.store, visit.Number)
	if err != nil {
		return false, err
	}
	return !rings(user.Sessions) && (user.DefaultDesk == "" || user.DefaultDesk == user.Number), nil
}

func rings(sessions []state.Session) bool {
	now := time.Now()
	return slices.ContainsFunc(sessions, func(s state.Session) bool { return s.Live(now) && s.Option.Incoming() })
}
