package mirror

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// LoginKeyWanted has a desk's log-in key shown again, as for a new subscriber.
func (m *Mirror) LoginKeyWanted(desk string) {
	m.tasks.Add(queue.Task{What: "set a log-in key", Subject: desk}, func(ctx context.Context) error {
		return m.setLoginKey(ctx, desk)
	})
}

func (m *Mirror) setLoginKey(ctx context.Context, number string) error {
	inUse := func() (bool, error) {
		desk, err := state.Get[state.Desk](ctx, m.store, number)
		return err == nil && len(desk.Users) > 0, err
	}
	return converge(m, is[connectors.LoginKeys], inUse, func(sw *switches.Switch, lit bool) error {
		desk := sw.Short(number)
		value := m.settings().LoginKey(desk)
		if value == "" {
			return nil
		}
		return sw.Switch.(connectors.LoginKeys).ShowLoginKey(ctx, desk, value, lit)
	})
}
