// Package desk answers both switches alike: verdicts, dialogues, lamps and handsets.
package desk

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Config is what a Service works with.
type Config struct {
	Site     *roles.Site
	Store    state.Store // the site's
	Log      *slog.Logger
	Settings connectors.Settings
	// StoreHealth, if set, says without waiting why the store is known to be unfit.
	// While it says nothing, a read that failed was only slow, and no recent answer takes its place.
	StoreHealth func() error
	// Review, if set, may change a verdict. It never sees an emergency call.
	Review func(ctx context.Context, call connectors.Call, verdict connectors.Verdict) connectors.Verdict
	// OnVerdict, if set, is told of each routed call, bar emergency calls. It must not block.
	OnVerdict func(call connectors.Call, verdict connectors.Verdict)
}

// Service is the [connectors.Handler] of a site's node.
type Service struct {
	site      *roles.Site
	store     state.Store
	log       *slog.Logger
	review    func(context.Context, connectors.Call, connectors.Verdict) connectors.Verdict
	onVerdict func(connectors.Call, connectors.Verdict)
	settings  atomic.Pointer[connectors.Settings]

	storeHealth func() error
	dialogues   atomic.Int64
	recent      recentRoutes
	// Lamps have workers of their own, since the others may wait for a silent peer.
	lampTasks, peerTasks *queue

	mu       sync.Mutex
	switches []*monitor
}

const (
	lampWorkers = 4
	peerWorkers = 32
)

// New returns a service, whose lamps and handsets work only while [Service.Run] runs.
func New(config Config) (*Service, error) {
	if config.Site == nil || config.Store == nil {
		return nil, errors.New("a site and its store are required")
	}
	s := &Service{
		site: config.Site, store: config.Store, review: config.Review, onVerdict: config.OnVerdict, storeHealth: config.StoreHealth,
		log: cmp.Or(config.Log, slog.New(slog.DiscardHandler)),
	}
	s.lampTasks, s.peerTasks = newQueue(s.log), newQueue(s.log)
	if err := s.Reconfigure(config.Settings); err != nil {
		return nil, err
	}
	return s, nil
}

// Reconfigure replaces the settings. After an error the old ones stay.
func (s *Service) Reconfigure(settings connectors.Settings) error {
	if err := settings.Validate(); err != nil {
		return err
	}
	s.settings.Store(&settings)
	return nil
}

// Run keeps lamps and handsets in step with the switches until ctx ends.
func (s *Service) Run(ctx context.Context) {
	var work sync.WaitGroup
	for range lampWorkers {
		work.Go(func() { s.lampTasks.work(ctx) })
	}
	for range peerWorkers {
		work.Go(func() { s.peerTasks.work(ctx) })
	}
	s.adoptStaleDesks(ctx)
	work.Wait()
}

// OnEvent must be given each of the site's events on this node.
func (s *Service) OnEvent(event roles.Event) {
	if event.Kind == roles.Refused {
		return
	}
	s.recent.forget(event.User)
	// The mailbox may have filled while no node was listening.
	if event.Kind == roles.SessionBegan && event.AtHome && event.Option.Incoming() && len(s.attached()) > 0 {
		s.recountLater(event.User)
	}
}

// Attach implements [connectors.Handler].
func (s *Service) Attach(name string, to connectors.Switch) connectors.Monitor {
	m := &monitor{service: s, name: name, pbx: to, activities: map[string]connectors.Activity{}, registrations: map[string]string{}}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.switches = append(s.without(name), m)
	s.site.WatchDesks(s.refreshLater)
	return m
}

// Detach forgets a switch.
func (s *Service) Detach(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.switches = s.without(name)
}

// without copies, since callers of attached hold no lock.
func (s *Service) without(name string) []*monitor {
	return slices.DeleteFunc(slices.Clone(s.switches), func(m *monitor) bool { return m.name == name })
}

func (s *Service) attached() []*monitor {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.switches
}

// walk visits every record of a table. It is never on a call's path.
func walk[T any](list func(after string, limit int) ([]*T, error), visit func(*T) (id string)) error {
	const pageSize = 500
	for after := ""; ; {
		page, err := list(after, pageSize)
		if err != nil {
			return err
		}
		for _, record := range page {
			after = visit(record)
		}
		if len(page) < pageSize {
			return nil
		}
	}
}
