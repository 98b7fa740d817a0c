package state_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
	"github.com/pum-sidecar/pum-sidecar/state/redis"
)

// An opener opens the same data each time it is called.
type opener func() (state.Store, error)

// A backend is started once, and then gives each clause data of its own.
var backends = map[string]func(*testing.T) func(*testing.T) opener{
	"embedded": func(*testing.T) func(*testing.T) opener {
		return func(t *testing.T) opener {
			path := filepath.Join(t.TempDir(), "state.db")
			return func() (state.Store, error) { return embedded.Open(path) }
		}
	},
	"memory": func(*testing.T) func(*testing.T) opener {
		return func(*testing.T) opener {
			store := new(memstore.Store)
			return func() (state.Store, error) { return store, nil }
		}
	},
	"redis":    func(t *testing.T) func(*testing.T) opener { return sitesOn(redislab.Start(t), 0) },
	"sentinel": func(t *testing.T) func(*testing.T) opener { return sitesOn(redislab.StartSentinels(t).URL, 1) },
	// The sites fall on all three primaries, of which only one has replicas.
	"cluster": func(t *testing.T) func(*testing.T) opener { return sitesOn(redislab.StartCluster(t, "any").URL, 0) },
}

func sitesOn(url string, replicas int) func(*testing.T) opener {
	return func(t *testing.T) opener { return siteOn(t, url, t.Name(), replicas) }
}

func siteOn(t *testing.T, url, site string, replicas int) opener {
	return func() (state.Store, error) {
		store, err := redis.Open(t.Context(), redis.Options{URL: url, Site: site, Replicas: replicas})
		if err == nil {
			redislab.Await(t, "the store is healthy", func() bool { return store.Health() == nil })
		}
		return store, err
	}
}

func (open opener) must(t *testing.T) state.Store {
	t.Helper()
	store, err := open()
	check(t, err)
	t.Cleanup(func() { store.Close() })
	return store
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestContract(t *testing.T) {
	clauses := map[string]func(*testing.T, opener){
		"records survive reopening":       recordsSurviveReopening,
		"a commit is all or nothing":      commitIsAllOrNothing,
		"concurrent updates lose nothing": concurrentUpdatesLoseNothing,
		"a failed update writes nothing":  failedUpdateWritesNothing,
		"lists are ordered and paged":     listsAreOrderedAndPaged,
		"due follows the records":         dueFollowsTheRecords,
		"the trail lists newest first":    trailListsNewestFirst,
		"a commit can be large":           commitCanBeLarge,
		"many are read at once":           manyAreReadAtOnce,
		"a mark is written unread":        markIsWrittenUnread,
		"a walk crosses pages":            walkCrossesPages,
		"any node trims the trail":        trailIsTrimmedByAnyNode,
	}
	for backend, start := range backends {
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			fresh := start(t)
			for name, clause := range clauses {
				t.Run(name, func(t *testing.T) { clause(t, fresh(t)) })
			}
		})
	}
}

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

func putUser(t *testing.T, store state.Store, user state.User) {
	t.Helper()
	check(t, state.Update(t.Context(), store, func(tx *state.Tx) error {
		*state.Edit[state.User](tx, user.Number) = user
		return nil
	}))
}

func getUser(t *testing.T, store state.Store, number string) state.User {
	t.Helper()
	user, err := state.Get[state.User](t.Context(), store, number)
	check(t, err)
	return *user
}

func person(number string, sessions ...state.Session) state.User {
	return state.User{Profile: state.Profile{Number: number, Kind: state.Person}, Presence: state.Presence{Sessions: sessions}}
}

func recordsSurviveReopening(t *testing.T, open opener) {
	session := state.Session{
		Place: state.Place{Site: "2000", Desk: "2101", Option: state.AllCall, Services: state.Speech},
		ID:    7, Since: noon, Expires: noon.Add(time.Hour), CallsLeft: new(0),
	}
	want := person("0151", session)
	want.Name, want.PIN, want.LockedUntil = "Zoë\n\x00{M\xfcller}", []byte{0, 0xff}, noon
	want.Notices = []state.Notice{{Session: session, Purpose: state.Handover, Serial: 9, Due: noon, InFlight: true}}
	want.Messages = []state.Message{{Service: 1, Waiting: true, Count: 3, Changed: noon, Argument: []byte{0x30, 0}}}

	store := open.must(t)
	putUser(t, store, want)
	check(t, store.Close())
	store = open.must(t)
	if diff := cmp.Diff(want, getUser(t, store, "0151")); diff != "" {
		t.Error(diff)
	}
	if other := getUser(t, store, "151"); other.Exists() {
		t.Errorf("151 is not 0151, but got %+v", other)
	}
}

func commitIsAllOrNothing(t *testing.T, open opener) {
	store := open.must(t)
	a, b := state.Key{Table: state.Users, ID: "1"}, state.Key{Table: state.Desks, ID: "1"}
	check(t, store.Commit(t.Context(), []state.Change{{Key: a, Version: 1, Value: []byte("first")}}))
	writeB := state.Change{Key: b, Version: 5, Value: []byte("b")}
	for name, stale := range map[string]state.Change{
		"create": {Key: a, Version: 2, Value: []byte("second")},
		"update": {Key: a, Expect: 9, Version: 2, Value: []byte("second")},
		"delete": {Key: a, Expect: 9},
		"check":  {Key: a, Expect: 9, Version: 9},
		"absent": {Key: a},
	} {
		if err := store.Commit(t.Context(), []state.Change{writeB, stale}); !errors.Is(err, state.ErrConflict) {
			t.Errorf("stale %s: got %v, want a conflict", name, err)
		}
	}
	// This succeeds only if the refused commits left b missing and a at version 1.
	check(t, store.Commit(t.Context(), []state.Change{writeB, {Key: a, Expect: 1, Version: 1}}))
	for key, want := range map[state.Key]string{a: "first", b: "b"} {
		if got, err := store.Get(t.Context(), key); err != nil || string(got.Value) != want {
			t.Errorf("%v holds %q (%v), want %q", key, got.Value, err, want)
		}
	}
}

// Each table has more changes than Lua can pass to one Redis command.
func commitCanBeLarge(t *testing.T, open opener) {
	const each = 4100
	store := open.must(t)
	var changes []state.Change
	for i := range each {
		for _, table := range []state.Table{state.Users, state.Desks} {
			changes = append(changes, state.Change{Key: state.Key{Table: table, ID: fmt.Sprint(i)}, Version: 1, Value: []byte(table), Due: noon})
		}
	}
	expect := func(want int) {
		t.Helper()
		entries, err := store.Scan(t.Context(), state.Desks, "", 2*each)
		check(t, err)
		due, err := store.Due(t.Context(), state.Users, noon, 2*each)
		check(t, err)
		if len(entries) != want || len(due) != want || slices.ContainsFunc(entries, func(e state.Entry) bool { return string(e.Value) != "desk" }) {
			t.Fatalf("%d desks and %d due users, want %d of each, with their own values", len(entries), len(due), want)
		}
	}
	stale := state.Change{Key: state.Key{Table: state.Users, ID: "last"}, Expect: 9}
	if err := store.Commit(t.Context(), append(slices.Clip(changes), stale)); !errors.Is(err, state.ErrConflict) {
		t.Fatalf("got %v, want a conflict", err)
	}
	expect(0)
	check(t, store.Commit(t.Context(), changes))
	expect(each)
	for i, change := range changes {
		changes[i] = state.Change{Key: change.Key, Expect: 1}
	}
	check(t, store.Commit(t.Context(), changes))
	expect(0)
}

func concurrentUpdatesLoseNothing(t *testing.T, open opener) {
	const writers, rounds = 8, 10
	store := open.must(t)
	var group sync.WaitGroup
	for range writers {
		group.Go(func() {
			for range rounds {
				err := state.Update(t.Context(), store, func(tx *state.Tx) error {
					user, desk := state.Edit[state.User](tx, "1"), state.Edit[state.Desk](tx, "2")
					user.Kind, user.Failures = state.Person, user.Failures+1
					desk.Users = append(desk.Users, "1")
					return nil
				})
				if err != nil {
					t.Error(err)
				}
			}
		})
	}
	group.Wait()
	desk, err := state.Get[state.Desk](t.Context(), store, "2")
	check(t, err)
	if count := getUser(t, store, "1").Failures; count != writers*rounds || len(desk.Users) != count {
		t.Errorf("the records counted %d and %d updates, want %d", count, len(desk.Users), writers*rounds)
	}
}

func failedUpdateWritesNothing(t *testing.T, open opener) {
	store, refusal := open.must(t), errors.New("refused")
	err := state.Update(t.Context(), store, func(tx *state.Tx) error {
		state.Edit[state.User](tx, "1").Kind = state.Person
		return refusal
	})
	if user := getUser(t, store, "1"); !errors.Is(err, refusal) || user.Exists() {
		t.Errorf("got %v and %+v", err, user)
	}
}

func listsAreOrderedAndPaged(t *testing.T, open opener) {
	store := open.must(t)
	for _, number := range []string{"20", "100", "3", "007", "10", "4"} {
		putUser(t, store, person(number))
	}
	putUser(t, store, state.User{Profile: state.Profile{Number: "3"}}) // empty, so deleted
	var pages [][]string
	for after := ""; ; {
		users, err := state.List[state.User](t.Context(), store, after, 2)
		check(t, err)
		var page []string
		for _, user := range users {
			page, after = append(page, user.Number), user.Number
		}
		if pages = append(pages, page); len(page) < 2 {
			break
		}
	}
	if got, want := fmt.Sprint(pages), "[[007 10] [100 20] [4]]"; got != want {
		t.Errorf("got pages %s, want %s", got, want)
	}
	if users, err := state.List[state.User](t.Context(), store, "", 0); err != nil || len(users) != 0 {
		t.Errorf("a limit of 0 lists %v, %v", users, err)
	}
	if desks, err := state.List[state.Desk](t.Context(), store, "", 9); err != nil || len(desks) != 0 {
		t.Errorf("an unused table lists %v, %v", desks, err)
	}
}

func dueFollowsTheRecords(t *testing.T, open opener) {
	store := open.must(t)
	expect := func(at time.Duration, limit int, want ...string) {
		t.Helper()
		keys, err := store.Due(t.Context(), state.Users, noon.Add(at), limit)
		check(t, err)
		var got []string
		for _, key := range keys {
			got = append(got, key.ID)
		}
		if !slices.Equal(got, want) {
			t.Errorf("due at +%v: got %v, want %v", at, got, want)
		}
	}
	withNotice := person("3", state.Session{Expires: noon.Add(time.Hour)})
	withNotice.Notices = []state.Notice{{Due: noon.Add(time.Second)}}
	putUser(t, store, person("1", state.Session{}))
	putUser(t, store, person("2", state.Session{Expires: noon.Add(time.Minute)}))
	putUser(t, store, withNotice)
	expect(0, 9)
	expect(time.Second, 9, "3")
	expect(time.Minute, 9, "3", "2")
	expect(time.Minute, 1, "3")
	expect(time.Minute, 0)

	putUser(t, store, person("3", withNotice.Sessions...))
	expect(time.Minute, 9, "2")
	putUser(t, store, state.User{Profile: state.Profile{Number: "2"}})
	putUser(t, store, person("3"))
	expect(2*time.Hour, 9)
}

func manyAreReadAtOnce(t *testing.T, open opener) {
	store := open.must(t)
	var numbers []string
	for i := range 600 {
		numbers = append(numbers, fmt.Sprint(i))
	}
	for range 2 {
		check(t, state.Update(t.Context(), store, func(tx *state.Tx) error {
			state.Edit[state.User](tx, "7").Name = "kept"
			tx.Preload(state.Users, numbers)
			for i, number := range numbers[1:] {
				user := state.Edit[state.User](tx, number)
				user.Kind, user.Failures = state.Person, user.Failures+i+1
			}
			return nil
		}))
	}
	check(t, state.Update(t.Context(), store, func(tx *state.Tx) error {
		state.Edit[state.Visit](tx, "7").Sessions = []state.Session{{ID: 77}}
		return nil
	}))
	check(t, store.Commit(t.Context(), []state.Change{{Key: state.Key{Table: state.Visits, ID: "8"}, Version: 1, Value: []byte("damaged")}}))
	for number, sessions := range map[string]int{"7": 1, "8": 0, "9": 0} {
		user, visit, err := state.GetUserAndVisit(t.Context(), store, number)
		if err != nil || !user.Exists() || user.Number != number || visit.Number != number || len(visit.Sessions) != sessions {
			t.Errorf("%s: got %+v, %+v, %v", number, user, visit, err)
		}
	}
	users, err := state.GetMany[state.User](t.Context(), store, numbers)
	check(t, err)
	if len(users) != len(numbers) || users[0].Exists() || users[7].Name != "kept" {
		t.Fatalf("got %d users, with %+v and %+v", len(users), users[0], users[7])
	}
	for i, user := range users {
		if user.Number != numbers[i] || user.Failures != 2*i {
			t.Fatalf("in place %d is %+v", i, user)
		}
	}
}
