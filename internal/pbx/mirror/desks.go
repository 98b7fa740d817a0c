package mirror

import (
	"context"
	"errors"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/index"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	stalePoll  = time.Second
	staleBatch = 1000
	// staleLease is how long a node has a stale desk to itself once it has taken it on.
	staleLease = 10 * time.Second
)

// sweep finishes what a node that died, or could not reach a switch, has left.
func (m *Mirror) sweep(ctx context.Context) {
	for wait.Pause(ctx, stalePoll) {
		if len(m.switches.All()) > 0 {
			if err := m.claimStaleDesks(ctx); err != nil {
				m.log.Debug("could not look for stale lamps", "why", err)
			}
		}
	}
}

// claimStaleDesks takes a lease on each desk whose lamps are overdue, and queues its refresh.
func (m *Mirror) claimStaleDesks(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, staleLease)
	defer cancel()
	desks, err := index.ClaimStale(ctx, m.store, staleLease, staleBatch)
	for _, desk := range desks {
		m.DeskChanged(desk)
	}
	return err
}

// DeskChanged has a desk's lamp and its users' busy lamps shown again.
func (m *Mirror) DeskChanged(desk string) {
	m.tasks.Add(queue.Task{What: "update a desk's lamps", Subject: desk}, func(ctx context.Context) error {
		return m.refresh(ctx, desk)
	})
}

// refresh shows a desk's lamp and its users' activity, and then marks it as fresh.
func (m *Mirror) refresh(ctx context.Context, number string) error {
	desk, err := state.Get[state.Desk](ctx, m.store, number)
	if err != nil {
		return err
	}
	err = errors.Join(m.setMWI(ctx, number, everySwitch), m.setLoginKey(ctx, number))
	for _, user := range index.BusyLamps(desk) {
		m.activityHereChanged(user)
		err = errors.Join(err, m.setBLF(ctx, user, everySwitch))
	}
	if err != nil {
		return err
	}
	return index.FinishStale(ctx, m.store, desk)
}
