package state_test

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// record stores events through a History that runs until they are all there.
func record(t *testing.T, store state.Store, events ...state.Event) {
	t.Helper()
	history := state.NewHistory(store, state.Retention{}, nil)
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { history.Run(ctx) })
	before := len(reasons(t, store, "", 1000))
	for _, event := range events {
		history.Record(event)
	}
	for deadline := time.Now().Add(time.Minute); len(reasons(t, store, "", 1000)) < before+len(events); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the events were not stored")
		}
	}
}

// reasons pages through the trail.
func reasons(t *testing.T, store state.Store, user string, page int) (found []string) {
	t.Helper()
	for after := ""; ; {
		events, err := state.Events(t.Context(), store, user, after, page)
		check(t, err)
		for _, event := range events {
			found, after = append(found, event.Reason), event.ID
		}
		if len(events) < page {
			return found
		}
	}
}

func trailListsNewestFirst(t *testing.T, open opener) {
	store := open.must(t)
	whole := state.Event{Time: noon.Add(time.Hour), Kind: "session began", User: "15", Desk: "2101", Site: "paris", By: "ops", Reason: "f"}
	record(t, store, whole,
		state.Event{Time: noon, User: "15", Reason: "b"},
		state.Event{Time: noon, User: "150", Reason: "c"},
		state.Event{Time: noon, User: "15", Reason: "d"},
		state.Event{Time: noon.Add(time.Second), Reason: "e"},
		state.Event{Time: noon.Add(-time.Second), User: "15:", Reason: "a\xff"})
	for user, want := range map[string]string{"": "f e d c b a\uFFFD", "15": "f d b", "150": "c", "1": ""} {
		if got := strings.Join(reasons(t, store, user, 2), " "); got != want {
			t.Errorf("user %q: got %q, want %q", user, got, want)
		}
	}
	newest, err := state.Events(t.Context(), store, "15", "", 1)
	check(t, err)
	whole.ID = newest[0].ID
	if diff := cmp.Diff(whole, *newest[0]); diff != "" {
		t.Error(diff)
	}
}

func trailIsTrimmedByAnyNode(t *testing.T, open opener) {
	store := open.must(t)
	var events []state.Event
	for age := range 650 {
		events = append(events, state.Event{Time: time.Now().Add(-time.Duration(age) * time.Hour), User: "15", Reason: strconv.Itoa(age)})
	}
	record(t, store, events...)
	for _, step := range []struct {
		retention state.Retention
		want      int
	}{{state.Retention{Count: 650}, 650}, {state.Retention{Count: 520}, 520}, {state.Retention{Age: 150 * time.Minute, Count: 4}, 3}} {
		var nodes sync.WaitGroup
		for range 2 {
			nodes.Go(func() {
				if err := state.NewHistory(store, step.retention, nil).Trim(t.Context()); err != nil {
					t.Error(err)
				}
			})
		}
		nodes.Wait()
		for _, user := range []string{"", "15"} {
			if got := reasons(t, store, user, 1000); len(got) != step.want || got[0] != "0" {
				t.Fatalf("%+v left user %q %d events, want the newest %d", step.retention, user, len(got), step.want)
			}
		}
	}
}

// forgetful applies its first commit and reports a failure all the same.
type forgetful struct {
	memstore.Store
	once sync.Once
}

func (f *forgetful) Commit(ctx context.Context, changes []state.Change) error {
	err := f.Store.Commit(ctx, changes)
	f.once.Do(func() { err = errors.New("the reply was lost") })
	return err
}

func TestHistoryOutlastsAnOutageWithinBounds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := new(forgetful)
		history := state.NewHistory(store, state.Retention{}, nil)
		store.Fail(errors.New("away"))
		for i := range 10_005 {
			history.Record(state.Event{Reason: strconv.Itoa(i)})
		}
		go history.Run(t.Context())
		time.Sleep(time.Minute)
		store.Fail(nil)
		time.Sleep(time.Minute)
		if got := reasons(t, store, "", 20_000); len(got) != 10_000 || got[0] != "9999" || history.Dropped() != 5 {
			t.Errorf("%d events are stored and %d dropped, want 10000 and 5", len(got), history.Dropped())
		}
	})
}

func TestHistoryTrimsAndFlushesUnasked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := new(memstore.Store)
		history := state.NewHistory(store, state.Retention{Age: 24 * time.Hour, Count: 3}, nil)
		expect := func(want string) {
			t.Helper()
			synctest.Wait()
			if got := fmt.Sprint(reasons(t, store, "", 99)); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		}
		ctx, stop := context.WithCancel(t.Context())
		go history.Run(ctx)
		for i := range 9 {
			history.Record(state.Event{Reason: strconv.Itoa(i)})
		}
		expect("[8 7 6]")
		time.Sleep(26 * time.Hour)
		expect("[]")
		store.Fail(errors.New("away"))
		history.Record(state.Event{Reason: "last"})
		synctest.Wait()
		store.Fail(nil)
		stop()
		expect("[last]")
	})
}

type scanCounter struct {
	memstore.Store
	scanned atomic.Int64
}

func (s *scanCounter) Scan(ctx context.Context, table state.Table, after string, limit int) ([]state.Entry, error) {
	entries, err := s.Store.Scan(ctx, table, after, limit)
	s.scanned.Add(int64(len(entries)))
	return entries, err
}

func TestTrimmingStaysExactWithoutReadingAllAgain(t *testing.T) {
	const kept = 4000
	synctest.Test(t, func(t *testing.T) {
		store := new(scanCounter)
		history := state.NewHistory(store, state.Retention{Count: kept}, nil)
		go history.Run(t.Context())
		recorded := 0
		// addAndTrim adds events of which the last sets off a trim, and returns how many that read.
		addAndTrim := func(at time.Time) int64 {
			store.scanned.Store(0)
			for range kept/10 + 1 {
				recorded++
				history.Record(state.Event{Time: at, Reason: strconv.Itoa(recorded)})
				synctest.Wait()
			}
			scanned := store.scanned.Load()
			if got := reasons(t, store, "", 2*kept); len(got) != min(recorded, kept) || got[0] != strconv.Itoa(recorded) {
				t.Fatalf("of %d events %d are left, of which the newest is %s", recorded, len(got), got[0])
			}
			return scanned
		}
		synctest.Wait()
		for range 14 {
			if scanned := addAndTrim(time.Now()); scanned > kept/2 {
				t.Errorf("after %d events, a trim read %d", recorded, scanned)
			}
		}

		// As a restore does, put older events in the place of all that was counted.
		entries, err := store.Scan(t.Context(), state.Trail, "", kept)
		check(t, err)
		for _, entry := range entries {
			check(t, store.Commit(t.Context(), []state.Change{{Key: entry.Key, Expect: entry.Version}}))
		}
		recorded = 0
		addAndTrim(time.Now().Add(-time.Hour))
	})
}
