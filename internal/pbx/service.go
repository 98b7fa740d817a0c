// Package pbx puts together what a node does alike for every kind of switch:
// [routing] and [dialogue] for its calls, [mirror] from the store to the switch, and [report] the other way.
package pbx

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/dialogue"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/display"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/forwards"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/mirror"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/report"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/routing"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Config is what a Service works with.
type Config struct {
	Site     *roles.Site
	Store    state.Store // the site's
	Log      *slog.Logger
	Settings connectors.Settings

	// These may be nil. They are as in [routing.Config].
	StoreHealth func() error
	Review      func(context.Context, connectors.Call, connectors.Verdict) connectors.Verdict
	OnVerdict   func(connectors.Call, connectors.Verdict)
}

// Service is the [connectors.Handler] of a site's node.
type Service struct {
	site     *roles.Site
	settings atomic.Pointer[connectors.Settings]
	switches switches.Set

	router    *routing.Router
	dialogues *dialogue.Service
	mirror    *mirror.Mirror
	reporter  *report.Reporter
	displays  *display.Service
	forwards  *forwards.Guard
}

// New returns a service, whose lamps and handsets work only while [Service.Run] runs.
func New(config Config) (*Service, error) {
	if config.Site == nil || config.Store == nil {
		return nil, errors.New("a site and its store are required")
	}
	s := &Service{site: config.Site}
	s.switches.Short = config.Site.Short
	if err := s.Reconfigure(config.Settings); err != nil {
		return nil, err
	}
	log := cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	s.router = routing.New(routing.Config{
		Site: config.Site, Settings: s.currentSettings, Log: log,
		StoreHealth: config.StoreHealth, Review: config.Review, OnVerdict: config.OnVerdict,
	})
	s.dialogues = dialogue.New(dialogue.Config{
		Site: config.Site, Store: config.Store, Settings: s.currentSettings, Log: log, StoreHealth: config.StoreHealth,
	})
	s.mirror = mirror.New(config.Site, config.Store, &s.switches, s.currentSettings, log)
	s.displays = display.New(display.Config{
		Site: config.Site, Store: config.Store, Switches: &s.switches, Log: log,
		Screens: func() connectors.Screens { return s.currentSettings().Screens },
	})
	s.forwards = forwards.New(config.Site, log)
	s.reporter = report.New(config.Site, config.Store, &s.switches, log)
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

func (s *Service) currentSettings() connectors.Settings { return *s.settings.Load() }

// Run keeps lamps and handsets in step with the switches until ctx ends.
func (s *Service) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { s.mirror.Run(ctx) })
	running.Go(func() { s.reporter.Run(ctx) })
	running.Go(func() { s.displays.Run(ctx) })
	running.Go(func() { s.forwards.Run(ctx) })
	running.Wait()
}

// WatchPeers follows the peers, as [roles.Site.WatchPeers] does, while the node has a switch.
func (s *Service) WatchPeers(ctx context.Context) {
	s.site.WatchPeers(ctx, roles.Watcher{
		Wanted: func() bool { return len(s.switches.All()) > 0 }, Changed: s.mirror.HeardOf,
	})
}

// WatchCalls shows the site what its phones are doing. connected tells whether a switch is in touch now.
func (s *Service) WatchCalls(connected func(name string) bool) {
	s.site.WatchCalls(func() roles.Calls { return s.switches.Calls(connected) })
}

// OnEvent must be given each of the site's events on this node.
func (s *Service) OnEvent(event roles.Event) {
	if event.Kind == roles.Refused {
		return
	}
	s.router.Forget(event.User)
	// The mailbox may have filled while no node was listening.
	if event.Kind == roles.SessionBegan && event.AtHome && event.Option.Incoming() && len(s.switches.All()) > 0 {
		s.reporter.MailboxChanged(event.User)
	}
}

// NumbersChanged must be given the numbers that [roles.Site.WatchNumbers] reports, or that another node has left marked.
func (s *Service) NumbersChanged(numbers ...string) { s.mirror.NumbersChanged(numbers...) }

// Route implements [connectors.Handler].
func (s *Service) Route(ctx context.Context, call connectors.Call) connectors.Verdict {
	if call.Forwarder != "" && !s.currentSettings().Emergency.Match(call.Number) {
		verdict := s.forwards.Judge(ctx, s.site.Full(call.Forwarder), call.Number, call.ForwardsAll)
		// An adopted dialplan goes on by its table, unless the number is one that it asks about anyway.
		if verdict.Action != connectors.Pass || call.Adopted && !s.currentSettings().Asked.Match(call.Number) {
			return verdict
		}
	}
	return s.router.Route(ctx, s.inFull(call)).Within(s.site)
}

// Explain returns the verdict that a call would get, without counting it against any limit.
func (s *Service) Explain(ctx context.Context, call connectors.Call) connectors.Verdict {
	return s.router.Explain(ctx, s.inFull(call))
}

// Converse implements [connectors.Handler].
func (s *Service) Converse(ctx context.Context, call connectors.Call, line connectors.Line) int {
	call.Desk = s.site.Full(call.Desk)
	return s.dialogues.Converse(ctx, call, line)
}

// Attach implements [connectors.Handler].
func (s *Service) Attach(name string, to connectors.Switch) connectors.Monitor {
	sw := s.switches.Attach(name, to)
	s.site.WatchDesks(func(desk string) {
		s.mirror.DeskChanged(desk)
		s.displays.DeskChanged(desk)
	})
	return monitor{service: s, sw: sw}
}

// Detach forgets a switch.
func (s *Service) Detach(name string) { s.switches.Detach(name) }
