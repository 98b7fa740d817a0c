package reconcile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/backup"
	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// internal/e2e/faults runs the audit on real processes. These tests are for its timing.

const pin, rate = "7391", 10

var key = make([]byte, roles.KeySize)

type site struct {
	*roles.Site
	t      *testing.T
	pinx   roles.PINX
	other  *site
	store  countingStore
	nodes  []*Auditor
	stops  []func()
	cut    atomic.Bool
	onSpan atomic.Bool
}

// countingStore counts the checks, each of which starts by reading the visit.
type countingStore struct {
	memstore.Store
	checks atomic.Int64
}

func (s *countingStore) Get(ctx context.Context, key state.Key) (state.Entry, error) {
	if key.Table == state.Visits {
		s.checks.Add(1)
	}
	return s.Store.Get(ctx, key)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func user(i int) string { return strconv.Itoa(1001 + i) }

// network has berlin, with two nodes, and that many of its users logged in at paris.
func network(t *testing.T, users int, test func(t *testing.T, berlin, paris *site)) {
	synctest.Test(t, func(t *testing.T) {
		berlin := &site{t: t, pinx: roles.PINX{Name: "berlin", Number: "1000", Numbers: must(roles.ParsePatterns("1XXX"))}}
		paris := &site{t: t, pinx: roles.PINX{Name: "paris", Number: "2000", Numbers: must(roles.ParsePatterns("2XXX"))}, other: berlin}
		berlin.other = paris
		berlin.start(2)
		paris.start(1)
		time.Sleep(5 * time.Second) // for the first pass
		must(paris.SaveUsers(t.Context(), roles.UserChange{Number: "2001", Edit: func(*state.Profile) {}}))
		for i := range users {
			must(berlin.SaveUsers(t.Context(), roles.UserChange{Number: user(i), PIN: new(pin), Edit: func(*state.Profile) {}}))
			paris.logIn(i, strconv.Itoa(2100+i))
		}
		test(t, berlin, paris)
	})
}

func (s *site) start(nodes int) {
	s.Site = must(roles.New(roles.Config{
		PINX: s.pinx, Store: &s.store, Key: key, Peers: []roles.Peer{{PINX: s.other.pinx, Link: s}},
		Hooks: roles.Hooks{
			Comparable:  func(ctx context.Context) error { return s.nodes[0].Comparable(ctx) },
			AuditWanted: func(peer string) { s.nodes[0].Request(peer) },
		},
	}))
	s.run(s.Run)
	for range nodes {
		log, last := slog.New(slog.DiscardHandler), backup.LastRestore
		node := New(Config{Site: s.Site, Store: &s.store, Log: log, LastRestore: last, Settings: func() Settings {
			return Settings{Interval: time.Hour, Rate: rate, SpanRate: 1, Peers: map[string]bool{s.other.pinx.Name: s.onSpan.Load()}}
		}})
		s.nodes, s.stops = append(s.nodes, node), append(s.stops, s.run(node.Run))
	}
}

func (s *site) run(work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	stop = func() { cancel(); running.Wait() }
	s.t.Cleanup(stop)
	return stop
}

// Connect makes a link to the other site for each connection.
func (s *site) Connect(_ context.Context, setup signalling.Setup) (*signalling.Conn, error) {
	if s.cut.Load() {
		return nil, signalling.ErrLinkDown
	}
	var ends [2]*signalling.Link
	var last [2]chan struct{}
	for i := range ends {
		ends[i] = signalling.NewLink(signalling.Config{Serve: s.other.Serve, Send: func(message []byte) {
			before, done := last[i], make(chan struct{})
			last[i] = done
			go func() {
				if before != nil {
					<-before
				}
				_ = ends[1-i].Receive(message)
				close(done)
			}()
		}})
	}
	return ends[0].Connect(setup)
}

func (s *site) logIn(i int, desk string) {
	must(s.Login(s.t.Context(), roles.Login{Who: roles.Who{User: user(i), PIN: pin}, Desk: desk, Option: qsig.AllCall}))
	synctest.Wait()
}

// lose removes a table's records behind the site's back.
func (s *site) lose(table state.Table) {
	for _, entry := range must(s.store.Scan(s.t.Context(), table, "", 1000)) {
		must(0, s.store.Commit(s.t.Context(), []state.Change{{Key: entry.Key, Expect: entry.Version}}))
	}
}

func (s *site) atHome() (desks []string) {
	for _, user := range must(state.List[state.User](s.t.Context(), &s.store, "", 1000)) {
		for _, session := range user.Sessions {
			desks = append(desks, session.Desk)
		}
	}
	return desks
}

func (s *site) visitors() (desks []string) {
	for _, visit := range must(state.List[state.Visit](s.t.Context(), &s.store, "", 1000)) {
		for _, session := range visit.Sessions {
			desks = append(desks, session.Desk)
		}
	}
	return desks
}

func (s *site) ledger() ledger {
	return must(update(s.t.Context(), &s.store, func(*ledger) error { return nil }))
}

func (s *site) backUp() (restore func()) {
	var file bytes.Buffer
	whole := backup.Site{Number: s.pinx.Number, Key: key, Store: &s.store}
	must(backup.Write(s.t.Context(), &file, whole))
	return func() { must(backup.Restore(s.t.Context(), bytes.NewReader(file.Bytes()), whole)) }
}

func between(t *testing.T, what string, got, least, most int) {
	t.Helper()
	if got < least || got > most {
		t.Errorf("%s: %d, want %d to %d", what, got, least, most)
	}
}

func TestTwoNodesKeepToOnePace(t *testing.T) {
	for perSecond, onSpan := range map[int]bool{rate: false, 1: true} {
		network(t, 100, func(t *testing.T, berlin, paris *site) {
			berlin.onSpan.Store(onSpan)
			paris.lose(state.Visits)
			berlin.nodes[0].Request("test")
			berlin.nodes[1].Request("test")
			time.Sleep(5 * time.Second)
			between(t, "sessions ended in 5 s", 100-len(berlin.atHome()), 4*perSecond, 5*perSecond+1)
			time.Sleep(100 * time.Second)
			between(t, "sessions left", len(berlin.atHome()), 0, 0)
		})
	}
}

func TestAnotherNodeCarriesOnWhereOneDied(t *testing.T) {
	network(t, 100, func(t *testing.T, berlin, _ *site) {
		berlin.store.checks.Store(0)
		berlin.nodes[0].Request("test")
		time.Sleep(6 * time.Second)
		for i, node := range berlin.nodes {
			if berlin.ledger().Owner == node.id {
				berlin.stops[i]()
				break
			}
		}
		time.Sleep(leaseTime + 6*time.Second)
		if l := berlin.ledger(); l.Pass != nil {
			t.Errorf("the pass is still at %v", l.Pass.At)
		}
		between(t, "checks", int(berlin.store.checks.Load()), 100, 100+rate)
	})
}

func TestARequestInMidPassCoversWhatHasBeenPassed(t *testing.T) {
	network(t, 100, func(t *testing.T, berlin, paris *site) {
		berlin.nodes[0].Request("first")
		time.Sleep(5 * time.Second)
		paris.lose(state.Visits)
		berlin.nodes[1].Request("second")
		time.Sleep(12 * time.Second)
		between(t, "sessions left", len(berlin.atHome()), 0, 0)
	})
}

func TestItRunsPeriodically(t *testing.T) {
	network(t, 3, func(t *testing.T, berlin, paris *site) {
		paris.lose(state.Visits)
		time.Sleep(59 * time.Minute)
		between(t, "sessions before it is due", len(berlin.atHome()), 3, 3)
		time.Sleep(2 * time.Minute)
		between(t, "sessions after it", len(berlin.atHome()), 0, 0)
	})
}

func TestOpenQuestionsAndRequestsOutliveAnOutage(t *testing.T) {
	network(t, 3, func(t *testing.T, berlin, paris *site) {
		paris.lose(state.Visits)
		berlin.cut.Store(true)
		berlin.store.Fail(errors.New("away"))
		berlin.nodes[0].Request("test")
		time.Sleep(5 * time.Second)
		berlin.store.Fail(nil)
		time.Sleep(5 * time.Second)
		between(t, "sessions while paris is out of reach", len(berlin.atHome()), 3, 3)
		berlin.cut.Store(false)
		time.Sleep(10 * time.Second)
		between(t, "sessions after that", len(berlin.atHome()), 0, 0)
	})
}

func TestARestoreLeavesNobodyAtADeskThatTheyLeft(t *testing.T) {
	network(t, 4, func(t *testing.T, berlin, paris *site) {
		berlin.logIn(0, "1100")
		berlin.logIn(1, "1101")
		restore := berlin.backUp()
		paris.logIn(0, "2100")  // only paris can tell
		berlin.logIn(2, "1102") // only berlin can ask
		restore()
		time.Sleep(5 * time.Second)
		if got, want := fmt.Sprint(berlin.atHome(), berlin.visitors(), paris.visitors()), "[1101 2103] [1101] [2103]"; got != want {
			t.Errorf("home, berlin's desks and paris's have %s, want %s", got, want)
		}
	})
}

func TestASiteThatAwaitsItsRestoreLogsNobodyOut(t *testing.T) {
	network(t, 3, func(t *testing.T, berlin, paris *site) {
		restore := berlin.backUp()
		berlin.lose(state.Users)
		time.Sleep(time.Second)
		paris.nodes[0].Request("the link came up")
		time.Sleep(time.Minute)
		restore()
		time.Sleep(time.Minute)
		between(t, "sessions at home", len(berlin.atHome()), 3, 3)
		between(t, "sessions in paris", len(paris.visitors()), 3, 3)
	})
}
