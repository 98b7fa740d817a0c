// Package mirror copies what the store says into the site's switches: message-waiting lamps (MWI),
// busy lamps (BLF) and the states of queue agents.
package mirror

import (
	"context"
	"errors"
	"log/slog"
	"reflect"
	"slices"
	"sync"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// workers is how many lamps are set at a time. They are the mirror's own, since other work may wait for a silent peer.
const workers = 4

// Mirror keeps the lamps of a site's switches as its store says. Only Run blocks.
type Mirror struct {
	site     *roles.Site
	store    state.Store
	switches *switches.Set
	settings func() connectors.Settings // those in force
	log      *slog.Logger
	tasks    *queue.Queue
	// agentTasks are apart, so that no key waits behind an import.
	agentTasks *queue.Queue

	litBy   usersByDesk // whose keys this node has lit for each desk's present activity
	present sync.Map    // the users whom this node last showed to queues as not absent
}

// New returns a mirror, which works only while [Mirror.Run] runs.
func New(
	site *roles.Site, store state.Store, attached *switches.Set, settings func() connectors.Settings, log *slog.Logger,
) *Mirror {
	return &Mirror{
		site: site, store: store, switches: attached, settings: settings, log: log,
		tasks: queue.New(log), agentTasks: queue.New(log),
	}
}

// Run does the mirror's work until ctx ends.
func (m *Mirror) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { m.tasks.Run(ctx, workers) })
	running.Go(func() { m.agentTasks.Run(ctx, workers) })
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
			if len(desk.Users)+len(desk.Registered) > 0 || desk.Stale != nil {
				m.DeskChanged(desk.Number)
			} else { // its lamp is the switch's own again
				m.LoginKeyWanted(desk.Number)
			}
		}
		return nil
	})
	for _, user := range m.site.ActiveElsewhere() {
		m.HeardOf(user)
	}
	if is[connectors.AgentStates](sw) {
		m.agentTasks.Add(queue.Task{What: "catch up with a switch's agents", Where: sw}, m.catchUpAgents)
	}
}

// A choice picks the switches that something is shown on.
type choice func(*switches.Switch) bool

func everySwitch(*switches.Switch) bool { return true }

// is picks the switches that implement I.
func is[I any](sw *switches.Switch) bool {
	_, implements := sw.Switch.(I)
	return implements
}

func (m *Mirror) has(some choice) bool { return slices.ContainsFunc(m.switches.All(), some) }

// converge shows a value on switches, and again if it has changed meanwhile.
// Two nodes' commands can overtake each other, but the node whose command lands last then reads the newest value.
func converge[V any](m *Mirror, on choice, current func() (V, error), show func(*switches.Switch, V) error) error {
	if !m.has(on) {
		return nil
	}
	value, err := current()
	for err == nil {
		for _, sw := range m.switches.All() {
			if on(sw) {
				err = errors.Join(err, show(sw, value))
			}
		}
		shown := value
		if err != nil {
			break
		}
		if value, err = current(); reflect.DeepEqual(value, shown) {
			break
		}
	}
	return err
}
