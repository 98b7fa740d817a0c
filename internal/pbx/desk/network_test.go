package desk

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// internal/e2e/scenario runs this package against real switches. These tests are for
// what those cannot be made to do on cue, and for what takes hours.

const (
	anna, ben, handset = "1001", "1002", "1501"
	pin                = "7391"
)

var errAway = errors.New("away")

type testSite struct {
	t     *testing.T
	pinx  roles.PINX
	other *testSite
	store memstore.Store
	pbx   fakeSwitch
	cut   atomic.Bool
	*testNode
	policy roles.Policy
	review func(context.Context, connectors.Call, connectors.Verdict) connectors.Verdict
	events atomic.Int64
}

type testNode struct {
	*Service
	roles   *roles.Site
	monitor connectors.Monitor
	stop    func()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// network runs a test on two sites in virtual time. Berlin is everyone's home.
func network(t *testing.T, test func(t *testing.T, berlin, paris *testSite)) {
	synctest.Test(t, func(t *testing.T) {
		berlin := &testSite{t: t, pinx: roles.PINX{Name: "berlin", Number: "1000", Numbers: must(roles.ParsePatterns("1XXX"))}}
		paris := &testSite{t: t, pinx: roles.PINX{Name: "paris", Number: "2000", Numbers: must(roles.ParsePatterns("2XXX", "+33XXX"))}}
		berlin.other, paris.other = paris, berlin
		paris.policy.SharedDesks = must(roles.ParsePatterns("2199"))
		berlin.testNode, paris.testNode = berlin.startNode(), paris.startNode()
		berlin.save(anna, func(p *state.Profile) { p.Name, p.AlternativeID = "Anna", "990017" })
		berlin.save(ben, func(p *state.Profile) { p.Name = "Ben" })
		berlin.save(handset, func(p *state.Profile) { p.Kind = state.Handset })
		test(t, berlin, paris)
	})
}

// startNode starts one more node on the site's store.
func (s *testSite) startNode() *testNode {
	n := new(testNode)
	n.roles = must(roles.New(roles.Config{
		PINX: s.pinx, Policy: s.policy, Store: &s.store, Key: make([]byte, roles.KeySize),
		Peers: []roles.Peer{{PINX: s.other.pinx, Link: wire{s}}},
		OnEvent: func(event roles.Event) {
			s.events.Add(1)
			n.OnEvent(event)
		},
	}))
	settings := connectors.Settings{Emergency: must(roles.ParsePatterns("112")), Handsets: must(roles.ParsePatterns("15XX"))}
	n.Service = must(New(Config{Site: n.roles, Store: &s.store, Settings: settings, Review: s.review}))
	n.monitor = n.Attach("pbx", &s.pbx)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { n.roles.Run(ctx) })
	running.Go(func() { n.Run(ctx) })
	n.stop = func() {
		cancel()
		running.Wait()
	}
	s.t.Cleanup(n.stop)
	return n
}

func (s *testSite) restart() {
	s.stop()
	s.testNode = s.startNode()
}

func (s *testSite) save(number string, edit func(*state.Profile)) {
	must(s.roles.SaveUsers(s.t.Context(), roles.UserChange{Number: number, Edit: edit, PIN: new(pin)}))
}

func (s *testSite) logIn(user, desk string, option qsig.ServiceOption) {
	must(s.roles.Login(s.t.Context(), roles.Login{Who: roles.Who{User: user, PIN: pin}, Desk: desk, Option: option}))
	synctest.Wait()
}

func (s *testSite) route(call connectors.Call) connectors.Verdict {
	ctx, cancel := context.WithTimeout(s.t.Context(), 850*time.Millisecond)
	defer cancel()
	return s.Route(ctx, call)
}

// wire leads from a site to the other, with a link for each connection.
type wire struct{ from *testSite }

func (w wire) Ready() error {
	if w.from.cut.Load() || w.from.other.cut.Load() {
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
	far = signalling.NewLink(signalling.Config{Send: towards(&near), Serve: w.from.other.roles.Serve})
	return near.Connect(setup)
}

// fakeSwitch can be out of reach, and slow.
type fakeSwitch struct {
	mu         sync.Mutex
	away       bool
	delay      time.Duration // of the next lamp command
	lamps      map[string]int
	activities map[string]connectors.Activity
	mailboxes  map[string]int
}

func (f *fakeSwitch) with(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.lamps == nil {
		f.lamps, f.activities, f.mailboxes = map[string]int{}, map[string]connectors.Activity{}, map[string]int{}
	}
	change()
}

func (f *fakeSwitch) command(effect func()) (err error) {
	f.with(func() {
		if err = errAway; !f.away {
			err = nil
			effect()
		}
	})
	return err
}

func (f *fakeSwitch) ShowLamp(_ context.Context, desk string, messages int) error {
	var delay time.Duration
	f.with(func() { delay, f.delay = f.delay, 0 })
	time.Sleep(delay)
	return f.command(func() { f.lamps[desk] = messages })
}

func (f *fakeSwitch) ShowActivity(_ context.Context, user string, activity connectors.Activity) error {
	return f.command(func() { f.activities[user] = activity })
}

func (f *fakeSwitch) CountMessages(_ context.Context, user string) (count int, err error) {
	var exists bool
	if err = f.command(func() { count, exists = f.mailboxes[user] }); err == nil && !exists {
		err = connectors.ErrNoMailbox
	}
	return count, err
}

func (s *testSite) wantLamps(want map[string]int) {
	s.t.Helper()
	synctest.Wait()
	s.pbx.with(func() {
		maps.DeleteFunc(s.pbx.lamps, func(_ string, messages int) bool { return messages == 0 })
		if !maps.Equal(s.pbx.lamps, want) {
			s.t.Errorf("the lamps at %s are %v, want %v", s.pinx.Name, s.pbx.lamps, want)
		}
	})
}

func (s *testSite) wantActivity(want connectors.Activity) {
	s.t.Helper()
	synctest.Wait()
	s.pbx.with(func() {
		if got := s.pbx.activities[anna]; got != want {
			s.t.Errorf("%s shows %s as %v, want %v", s.pinx.Name, anna, got, want)
		}
	})
}

func (s *testSite) fillMailbox(user string, messages int) {
	s.pbx.with(func() { s.pbx.mailboxes[user] = messages })
	s.monitor.MailboxChanged(user)
	synctest.Wait()
}
