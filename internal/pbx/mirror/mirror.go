// Package mirror copies what the store says into the site's switches: message-waiting lamps (MWI) and busy lamps (BLF).
package mirror

import (
	"context"
	"errors"
	"log/slog"
	"sync"

	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// workers is how many lamps are set at a time. They are the mirror's own, since other work may wait for a silent peer.
const workers = 4

// Mirror keeps the lamps of a site's switches as its store says. Only Run blocks.
type Mirror struct {
	store    state.Store
	switches *switches.Set
	log      *slog.Logger
	tasks    *queue.Queue
}

// New returns a mirror, which works only while [Mirror.Run] runs.
func New(store state.Store, attached *switches.Set, log *slog.Logger) *Mirror {
	return &Mirror{store: store, switches: attached, log: log, tasks: queue.New(log)}
}

// Run does the mirror's work until ctx ends.
func (m *Mirror) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { m.tasks.Run(ctx, workers) })
	m.sweep(ctx)
	running.Wait()
}

// Connected shows every lamp again, since the switch may have forgotten them.
func (m *Mirror) Connected(sw *switches.Switch) {
	m.tasks.Add(queue.Task{What: "catch up with a switch", Where: sw}, func(ctx context.Context) error {
		for desk, err := range state.All[state.Desk](ctx, m.store, "") {
			if err != nil {
				return err
			}
			m.DeskChanged(desk.Number)
		}
		return nil
	})
}

// converge shows a value on every switch, and again if it has changed meanwhile.
// Two nodes' commands can overtake each other, but the node whose command lands last then reads the newest value.
func converge[V comparable](m *Mirror, current func() (V, error), show func(*switches.Switch, V) error) error {
	value, err := current()
	for err == nil {
		for _, sw := range m.switches.All() {
			err = errors.Join(err, show(sw, value))
		}
		shown := value
		if err != nil {
			break
		}
		if value, err = current(); value == shown {
			break
		}
	}
	return err
}
