// Package display keeps the text on the phones' idle screens as the store says, and sends them what a site wants
// sent at a log-out.
//
// A desk's record holds what its phone was last sent. The node that changes a desk compares that with what is due at
// once, and every node does so for all desks in rounds. So a round finds a phone that has registered again, a changed
// name or template, and whatever a node left undone as it died.
package display

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// Between rounds a node rests for restPerDesk, and for shortestRest at least.
	restPerDesk  = 10 * time.Millisecond
	shortestRest = 5 * time.Second
	// gatherTime lets the log-ins of a rush share their questions to a switch.
	gatherTime = 100 * time.Millisecond
	batchSize  = 100
	batchLimit = 30 * time.Second
	senders    = 2
	// ignoreTime is how long a switch is not asked again about a phone for which there is no template.
	ignoreTime = 5 * time.Minute
)

// Config is what a Service works with.
type Config struct {
	Site     *roles.Site
	Store    state.Store // the site's
	Switches *switches.Set
	Screens  func() connectors.Screens // those in force
	Log      *slog.Logger
}

// Service is a node's part in keeping the screens. Only Run blocks.
type Service struct {
	config Config
	wake   chan struct{}

	mu      sync.Mutex
	changed map[string]bool

	plain      sync.Map // by screenID, the plainPhone that was found there
	complaints sync.Map // what has been logged about switches that cannot send
}

type screenID struct{ sw, desk string }

// A plainPhone is one for which there was no template.
type plainPhone struct {
	contacts []connectors.Contact
	seen     time.Time
}

// New returns a service, which works only while [Service.Run] runs.
func New(config Config) *Service {
	return &Service{config: config, wake: make(chan struct{}, 1), changed: map[string]bool{}}
}

// DeskChanged has a desk's screen looked at now, rather than in the next round.
func (s *Service) DeskChanged(desk string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.changed[desk] = true
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Run does the service's work until ctx ends.
func (s *Service) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { s.followChanges(ctx) })
	for rest := shortestRest; wait.Pause(ctx, rest); {
		rest = max(shortestRest, time.Duration(s.round(ctx))*restPerDesk)
	}
	running.Wait()
}

func (s *Service) followChanges(ctx context.Context) {
	for {
		select {
		case <-s.wake:
		case <-ctx.Done():
			return
		}
		wait.Pause(ctx, gatherTime)
		s.mu.Lock()
		numbers := slices.Collect(maps.Keys(s.changed))
		clear(s.changed)
		s.mu.Unlock()
		for batch := range slices.Chunk(numbers, batchSize) {
			s.tend(ctx, func(ctx context.Context) ([]*state.Desk, error) {
				return state.GetMany[state.Desk](ctx, s.config.Store, batch)
			})
		}
	}
}

// round looks at every desk, and returns how many there are.
func (s *Service) round(ctx context.Context) (count int) {
	for after, more := "", true; more; {
		desks := s.tend(ctx, func(ctx context.Context) ([]*state.Desk, error) {
			return state.List[state.Desk](ctx, s.config.Store, after, batchSize)
		})
		count, more = count+len(desks), len(desks) == batchSize
		if more {
			after = desks[len(desks)-1].Number
		}
	}
	return count
}

// tend brings the screens of the desks that it reads up to date. What fails is left to the next round.
func (s *Service) tend(ctx context.Context, read func(context.Context) ([]*state.Desk, error)) []*state.Desk {
	pushers := slices.DeleteFunc(slices.Clone(s.config.Switches.All()), func(sw *switches.Switch) bool {
		_, pushes := sw.Switch.(connectors.Pusher)
		return !pushes
	})
	if len(pushers) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, batchLimit)
	defer cancel()
	var views []view
	desks, err := read(ctx)
	if err == nil {
		views, err = viewsOf(ctx, s.config.Site, s.config.Store, desks)
	}
	var work errgroup.Group
	work.Go(func() error { return err })
	for _, sw := range pushers {
		work.Go(func() error { return s.tendAt(ctx, sw, views) })
	}
	if err := work.Wait(); err != nil {
		s.config.Log.Debug("could not bring the phones' screens up to date", "why", err)
	}
	return desks
}

func (s *Service) tendAt(ctx context.Context, sw *switches.Switch, views []view) error {
	screens, pusher := s.config.Screens(), sw.Switch.(connectors.Pusher)
	var updates []update
	var desks []string
	for _, v := range views {
		u := newUpdate(screens, sw.Name, v)
		if u.mayBeDue() && !s.isPlain(screens, screenID{sw.Name, v.desk}) {
			updates, desks = append(updates, u), append(desks, v.desk)
		}
	}
	if len(desks) == 0 {
		return nil
	}
	contacts, err := pusher.Contacts(ctx, desks)
	if err != nil {
		return err
	}
	var work errgroup.Group
	work.SetLimit(senders)
	for _, u := range updates {
		found := contacts[u.desk]
		if len(found) == 0 {
			continue // it gets what is due when it registers
		}
		if !hasTemplate(screens, found) {
			s.plain.Store(screenID{sw.Name, u.desk}, plainPhone{found, time.Now()})
		}
		work.Go(func() error { return s.send(ctx, pusher, u, found) })
	}
	return work.Wait()
}

func (s *Service) isPlain(screens connectors.Screens, id screenID) bool {
	stored, _ := s.plain.Load(id)
	phone, known := stored.(plainPhone)
	return known && time.Since(phone.seen) < ignoreTime && !hasTemplate(screens, phone.contacts)
}

func hasTemplate(screens connectors.Screens, contacts []connectors.Contact) bool {
	return slices.ContainsFunc(contacts, func(c connectors.Contact) bool {
		return len(screens.For(c.UserAgent, connectors.OnText))+len(screens.For(c.UserAgent, connectors.OnLogout)) > 0
	})
}
