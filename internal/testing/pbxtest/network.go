// Package pbxtest runs the services of internal/pbx on two sites in virtual time. It is for what real switches
// cannot be made to do on cue, and for what takes hours; internal/e2e/scenario has the real ones.
package pbxtest

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/table"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// The users that Berlin starts with, and their PIN.
const (
	Anna    = "1001"
	Ben     = "1002"
	Handset = "1501"
	PIN     = "7391"
)

// ErrAway is the failure of a store or a switch that is out of reach.
var ErrAway = errors.New("away")

// Site has a store, a switch and a node. Policy, Review and StoreHealth hold for the nodes that start later.
type Site struct {
	T     *testing.T
	pinx  roles.PINX
	other *Site
	Store memstore.Store
	PBX   Switch
	Cut   atomic.Bool // takes the link to the other site down
	// Disconnected has its nodes out of touch with the switch.
	Disconnected atomic.Bool
	*Node
	linked      atomic.Pointer[roles.Site] // Node's, for the other site's goroutines
	Policy      roles.Policy
	Review      func(context.Context, connectors.Call, connectors.Verdict) connectors.Verdict
	StoreHealth func() error
	Events      atomic.Int64 // counts those of all its nodes
	// Tables, by the names of their switches, are kept by the nodes that start after they are set.
	Tables map[string]connectors.Table
	// Partial, while it is set, says that the store is not the whole truth.
	Partial atomic.Bool
}

// Node is a running service, attached to its site's switch.
type Node struct {
	*pbx.Service
	Roles   *roles.Site
	Keeper  *table.Keeper
	Monitor connectors.Monitor
	// Stop ends the node at once.
	Stop func()
}

// Must panics on an error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func patterns(texts ...string) roles.Patterns { return Must(roles.ParsePatterns(texts...)) }

// Network runs a test on two sites in virtual time. Berlin is everyone's home.
func Network(t *testing.T, test func(t *testing.T, berlin, paris *Site)) {
	synctest.Test(t, func(t *testing.T) {
		berlin := &Site{T: t, pinx: roles.PINX{Name: "berlin", Number: "1000", Numbers: patterns("1XXX")}}
		paris := &Site{T: t, pinx: roles.PINX{Name: "paris", Number: "2000", Numbers: patterns("2XXX", "+33XXX")}}
		berlin.other, paris.other = paris, berlin
		paris.Policy.SharedDesks = patterns("2199")
		berlin.start()
		paris.start()
		berlin.Save(Anna, func(p *state.Profile) { p.Name, p.AlternativeID = "Anna", "990017" })
		berlin.Save(Ben, func(p *state.Profile) { p.Name = "Ben" })
		berlin.Save(Handset, func(p *state.Profile) { p.Kind = state.Handset })
		test(t, berlin, paris)
	})
}

// StartNode starts one more node on the site's store.
func (s *Site) StartNode() *Node {
	n := new(Node)
	n.Roles = Must(roles.New(roles.Config{
		PINX: s.pinx, Policy: s.Policy, Store: &s.Store, Key: make([]byte, roles.KeySize),
		Peers: []roles.Peer{{PINX: s.other.pinx, Link: wire{s}}},
		OnEvent: func(event roles.Event) {
			s.Events.Add(1)
			n.OnEvent(event)
		},
		Hooks: roles.Hooks{
			HasPhone: func(number string) bool { return n.Keeper.HasPhone(number) },
			Settle:   func(ctx context.Context, numbers ...string) { n.Keeper.Settle(ctx, numbers...) },
		},
	}))
	n.Keeper = table.New(table.Config{
		Site: n.Roles, Store: &s.Store, Log: slog.New(slog.DiscardHandler), Whole: s.whole,
		Reviewed: func() bool { return s.Review != nil },
	})
	settings := connectors.Settings{Emergency: patterns("112"), Handsets: patterns("15XX")}
	n.Service = Must(pbx.New(pbx.Config{
		Site: n.Roles, Store: &s.Store, Settings: settings, Review: s.Review, StoreHealth: s.StoreHealth,
	}))
	n.WatchCalls(func(string) bool { return !s.Disconnected.Load() })
	n.Monitor = n.Attach("pbx", &s.PBX)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { n.Roles.Run(ctx) })
	running.Go(func() { n.Run(ctx) })
	running.Go(func() { n.WatchPeers(ctx) })
	running.Go(func() { n.Keeper.Run(ctx) })
	for name, kept := range s.Tables {
		n.Roles.WatchNumbers(n.Keeper.Changed)
		running.Go(func() { n.Keeper.Keep(ctx, name, kept) })
	}
	n.Stop = func() {
		cancel()
		running.Wait()
	}
	s.T.Cleanup(n.Stop)
	return n
}

func (s *Site) whole(context.Context) error {
	if s.Partial.Load() {
		return ErrAway
	}
	return nil
}

// Restart replaces the node with a new one.
func (s *Site) Restart() {
	s.Stop()
	s.start()
}

func (s *Site) start() {
	s.Node = s.StartNode()
	s.linked.Store(s.Roles)
}

// Save makes or changes a user, with the usual PIN.
func (s *Site) Save(number string, edit func(*state.Profile)) {
	Must(s.Roles.SaveUsers(s.T.Context(), roles.UserChange{Number: number, Edit: edit, PIN: new(PIN)}))
}

// LogIn logs a user in, and waits for all that follows.
func (s *Site) LogIn(user, desk string, option qsig.ServiceOption) {
	Must(s.Roles.Login(s.T.Context(), roles.Login{Who: roles.Who{User: user, PIN: PIN}, Desk: desk, Option: option}))
	synctest.Wait()
}

// Ask routes a call within the time that a dialplan allows.
func (s *Site) Ask(call connectors.Call) connectors.Verdict {
	ctx, cancel := context.WithTimeout(s.T.Context(), 850*time.Millisecond)
	defer cancel()
	return s.Route(ctx, call)
}

// wire leads from a site to the other, with a link for each connection.
type wire struct{ from *Site }

func (w wire) Ready() error {
	if w.from.Cut.Load() || w.from.other.Cut.Load() || w.from.other.linked.Load() == nil {
		return signalling.ErrLinkDown
	}
	return nil
}

func (w wire) Connect(_ context.Context, setup signalling.Setup) (*signalling.Conn, error) {
	if err := w.Ready(); err != nil {
		return nil, err
	}
	var near, far *signalling.Link
	towards := func(end **signalling.Link) func([]byte) {
		previous := make(chan struct{})
		close(previous)
		return func(message []byte) {
			before, done := previous, make(chan struct{})
			previous, message = done, append([]byte(nil), message...)
			go func() {
				<-before
				_ = (*end).Receive(message)
				close(done)
			}()
		}
	}
	near = signalling.NewLink(signalling.Config{Send: towards(&far)})
	far = signalling.NewLink(signalling.Config{Send: towards(&near), Serve: w.from.other.linked.Load().Serve})
	return near.Connect(setup)
}
