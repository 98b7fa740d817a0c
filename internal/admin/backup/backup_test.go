package backup_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/backup"
	"github.com/pum-sidecar/pum-sidecar/internal/index"
	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
	"github.com/pum-sidecar/pum-sidecar/state/redis"
)

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func siteOn(store state.Store) backup.Site {
	return backup.Site{Number: "1000", Key: bytes.Repeat([]byte{7}, 32), Store: store}
}

func openEmbedded(t testing.TB, dir string) state.Store {
	store, err := embedded.Open(filepath.Join(dir, "state.db"))
	check(t, err)
	t.Cleanup(func() { store.Close() })
	return store
}

func openRedis(t testing.TB, server *redislab.Server) state.Store {
	store, err := redis.Open(t.Context(), redis.Options{URL: "redis://" + server.Address, Site: "berlin"})
	check(t, err)
	t.Cleanup(func() { store.Close() })
	redislab.Await(t, "the store is healthy", func() bool { return store.Health() == nil })
	return store
}

func update(t testing.TB, store state.Store, edit func(*state.Tx)) {
	t.Helper()
	check(t, state.Update(t.Context(), store, func(tx *state.Tx) error { edit(tx); return nil }))
}

// logIn moves a user to a desk, with the records that a real log-in writes.
func logIn(tx *state.Tx, user, desk int) {
	number, at := fmt.Sprint(1_000_000+user), fmt.Sprint(2_000_000+desk)
	session := state.Session{
		Place: state.Place{Site: "1000", Desk: at, Option: state.AllCall, Services: state.AllServices},
		ID:    state.NewID(), Since: noon.Add(time.Millisecond), Expires: noon.Add(time.Duration(desk)*time.Second + time.Millisecond),
	}
	home, visit := state.Edit[state.User](tx, number), state.Edit[state.Visit](tx, number)
	for _, old := range visit.Sessions {
		state.Edit[state.Desk](tx, old.Desk).Users = nil
	}
	home.Kind, home.Name, home.PIN, home.Sessions = state.Person, "Annika Lindqvist", make([]byte, 24), []state.Session{session}
	visit.Name, visit.Sessions = home.Name, home.Sessions
	state.Edit[state.Desk](tx, at).Users = []string{number}
}

func populate(t testing.TB, store state.Store, from, to int) state.Store {
	for first := from; first < to; first += 500 {
		update(t, store, func(tx *state.Tx) {
			for user := first; user < min(to, first+500); user++ {
				logIn(tx, user, user)
			}
		})
	}
	return store
}

func record(t *testing.T, store state.Store, events ...state.Event) {
	history := state.NewHistory(store, state.Retention{Age: 100 * 365 * 24 * time.Hour}, nil)
	for _, event := range events {
		history.Record(event)
	}
	over, cancel := context.WithCancel(t.Context())
	cancel()
	history.Run(over)
}

// contents is all that can be seen of a store, but for versions and the mark of a restore.
func contents(t *testing.T, store state.Store) map[string]string {
	t.Helper()
	all := map[string]string{}
	for _, table := range state.Tables() {
		entries, err := store.Scan(t.Context(), table, "", 1e6)
		check(t, err)
		for _, entry := range entries {
			all[fmt.Sprint(entry.Key)] = string(entry.Value)
		}
		for _, by := range []time.Duration{100 * time.Second, 1000 * time.Hour} {
			due, err := store.Due(t.Context(), table, noon.Add(by), 1e6)
			check(t, err)
			all[fmt.Sprint(table, " due by ", by)] = fmt.Sprint(due)
		}
	}
	delete(all, "{setting restore}")
	return all
}

func expectContents(t *testing.T, store state.Store, want map[string]string) {
	t.Helper()
	if diff := cmp.Diff(want, contents(t, store)); diff != "" {
		t.Fatal(diff)
	}
}

func write(t *testing.T, store state.Store) []byte {
	t.Helper()
	var file bytes.Buffer
	_, err := backup.Write(t.Context(), &file, siteOn(store))
	check(t, err)
	return file.Bytes()
}

func restore(t *testing.T, store state.Store, file []byte) error {
	_, err := backup.Restore(t.Context(), bytes.NewReader(file), siteOn(store))
	return err
}

// watched calls before ahead of each scan and commit, and fails them with its error.
type watched struct {
	state.Store
	before func(table state.Table, writing bool) error
}

func (w watched) Scan(ctx context.Context, table state.Table, after string, limit int) ([]state.Entry, error) {
	if err := w.before(table, false); err != nil {
		return nil, err
	}
	return w.Store.Scan(ctx, table, after, limit)
}

func (w watched) Commit(ctx context.Context, changes []state.Change) error {
	if err := w.before(changes[0].Key.Table, true); err != nil {
		return err
	}
	return w.Store.Commit(ctx, changes)
}

func TestSiteMovesWholeBetweenStores(t *testing.T) {
	first := populate(t, openEmbedded(t, t.TempDir()), 200, 650)
	populate(t, first, 0, 50)
	record(t, first, state.Event{Time: noon, User: "1000001", Reason: "moved"})
	want := contents(t, first)

	// What the target holds is replaced: some of it differs, and some is not in the backup.
	shared := populate(t, openRedis(t, redislab.StartServer(t)), 0, 700)
	summary, err := backup.Restore(t.Context(), bytes.NewReader(write(t, first)), siteOn(shared))
	check(t, err)
	if got := fmt.Sprint(summary.SiteNumber, summary.Records); got != "1000map[desk:500 event:1 user:500 visit:500]" {
		t.Errorf("the summary is %s", got)
	}
	expectContents(t, shared, want)

	last := openEmbedded(t, t.TempDir())
	check(t, restore(t, last, write(t, shared)))
	expectContents(t, last, want)
	if events, err := state.Events(t.Context(), last, "1000001", "", 9); err != nil || len(events) != 1 {
		t.Errorf("the user's trail is %v, %v", events, err)
	}
}

func TestBadFileChangesNothing(t *testing.T) {
	file := write(t, populate(t, new(memstore.Store), 0, 2))
	untouchable := siteOn(nil) // any use of the store panics
	refused := func(file []byte, site backup.Site, want string) {
		t.Helper()
		if _, err := backup.Restore(t.Context(), bytes.NewReader(file), site); !errors.Is(err, backup.ErrRefused) || !strings.Contains(err.Error(), want) {
			t.Fatalf("got %v, want %q", err, want)
		}
	}
	for i := range file {
		refused(file[:i], untouchable, "cut short")
		damaged := bytes.Clone(file)
		damaged[i] ^= 1 << (i % 8)
		if i < len("pum-sidecar backup 1\n") {
			refused(damaged, untouchable, "")
		} else {
			refused(damaged, untouchable, "damaged")
		}
	}
	refused(append(bytes.Clone(file), 0), untouchable, "follows its end")
	refused(bytes.Replace(file, []byte("backup 1"), []byte("backup 2"), 1), untouchable, "run a newer")
	refused(bytes.ReplaceAll(file, []byte("\n"), []byte("\r\n")), untouchable, "as if it were text")
	refused(append([]byte("\uFEFF"), file...), untouchable, "as if it were text")
	refused([]byte("\x1f\x8b\x08"), untouchable, "gunzip")
	refused([]byte("number,name\n1501,Ann\n"), untouchable, "does not start as a backup")
	refused(file, backup.Site{Number: "1000", Key: []byte("another")}, "another site key")
	refused(file, backup.Site{Number: "2000", Key: untouchable.Key}, `number "1000"`)
	if _, err := backup.Whole(iotest.OneByteReader(bytes.NewReader(file))); err != nil {
		t.Errorf("without a key: %v", err)
	}
}

func TestFailedBackupIsNoBackup(t *testing.T) {
	store := populate(t, new(memstore.Store), 0, 900)
	check(t, store.Commit(t.Context(), []state.Change{{Key: state.Key{Table: state.Desks, ID: "9"}, Version: 1, Value: []byte{0xff}}}))
	var file bytes.Buffer
	if _, err := backup.Write(t.Context(), &file, siteOn(store)); err == nil || !strings.Contains(err.Error(), `desk "9" is damaged`) {
		t.Errorf("got %v", err)
	}
	if _, err := backup.Whole(&file); !errors.Is(err, backup.ErrRefused) {
		t.Errorf("what was written gives %v", err)
	}
}

func TestInterruptedRestoreIsMarkedAndCanBeRepeated(t *testing.T) {
	source := populate(t, new(memstore.Store), 0, 210)
	file, want, away := write(t, source), contents(t, source), errors.New("away")
	for allowed := 1; ; allowed++ {
		store, left := populate(t, new(memstore.Store), 200, 220), allowed
		err := restore(t, watched{store, func(_ state.Table, writing bool) error {
			if writing {
				if left--; left < 0 {
					return away
				}
			}
			return nil
		}}, file)
		if err == nil && allowed > 4 {
			return
		}
		if _, refusal := backup.Write(t.Context(), io.Discard, siteOn(store)); !errors.Is(err, away) || refusal == nil || backup.Unfinished(t.Context(), store) == nil {
			t.Fatalf("after %d commits, the restore gave %v and a backup %v", allowed, err, refusal)
		}
		check(t, restore(t, store, file))
		check(t, backup.Unfinished(t.Context(), store))
		expectContents(t, store, want)
	}
}

// once runs meddle ahead of the first scan of a table, or commit to it.
func once(store state.Store, at state.Table, commit bool, meddle func()) state.Store {
	meddle = sync.OnceFunc(meddle)
	return watched{store, func(table state.Table, writing bool) error {
		if table == at && writing == commit {
			meddle()
		}
		return nil
	}}
}

func TestLaterRestoreHasTheLastWord(t *testing.T) {
	store, later := new(memstore.Store), populate(t, new(memstore.Store), 5, 9)
	overtake := func() { check(t, restore(t, store, write(t, later))) }
	err := restore(t, once(store, state.Visits, true, overtake), write(t, populate(t, new(memstore.Store), 0, 3)))
	if err == nil || !strings.Contains(err.Error(), "a later restore") {
		t.Errorf("got %v", err)
	}
	expectContents(t, store, contents(t, later))
	if _, err := backup.Write(t.Context(), io.Discard, siteOn(once(store, state.Visits, false, overtake))); err == nil {
		t.Error("a backup across a restore succeeded")
	}
}

func TestRestoreWinsOverAWriteInBetweenAndKeepsTheTrail(t *testing.T) {
	source, store := populate(t, new(memstore.Store), 0, 9), new(memstore.Store)
	record(t, store, state.Event{Time: noon, Reason: "since the backup"})
	check(t, restore(t, once(store, state.Users, true, func() { update(t, store, func(tx *state.Tx) { logIn(tx, 4, 77) }) }), write(t, source)))
	want := contents(t, source)
	events, err := store.Scan(t.Context(), state.Trail, "", 9)
	if err != nil || len(events) != 1 {
		t.Fatalf("the trail is %v, %v", events, err)
	}
	want[fmt.Sprint(events[0].Key)] = string(events[0].Value)
	expectContents(t, store, want)
}

func TestRestoreMendsWhatMovedDuringTheBackup(t *testing.T) {
	source := populate(t, new(memstore.Store), 0, 1)
	badge := func(tx *state.Tx, from, to string) {
		state.Edit[state.User](tx, "1000000").AlternativeID, state.Edit[state.Visit](tx, "1000000").AlternativeID = to, to
		*state.Edit[state.Alias](tx, from) = state.Alias{}
		*state.Edit[state.Alias](tx, to) = state.Alias{User: "1000000", Visitor: "1000000"}
	}
	update(t, source, func(tx *state.Tx) { badge(tx, "none", "old") })
	want := contents(t, source)
	file := write(t, once(source, state.Desks, false, func() {
		update(t, source, func(tx *state.Tx) {
			logIn(tx, 0, 5)
			badge(tx, "old", "new")
		})
	}))
	store := new(memstore.Store)
	check(t, restore(t, store, file))
	expectContents(t, store, want)
}

func TestRestoreMarksTheLampsThatItChanges(t *testing.T) {
	site := siteOn(populate(t, new(memstore.Store), 0, 2))
	site.Lamps = true
	file := write(t, site.Store)
	update(t, site.Store, func(tx *state.Tx) { logIn(tx, 1, 5) })
	_, err := backup.Restore(t.Context(), bytes.NewReader(file), site)
	check(t, err)
	desks, err := state.List[state.Desk](t.Context(), site.Store, "", 9)
	check(t, err)
	var got []string
	for _, desk := range desks {
		if desk.Stale != nil {
			got = append(got, fmt.Sprint(desk.Number, desk.Users, desk.Stale.Left))
		}
	}
	if want := "[2000001[1000001] [] 2000005[] [1000001]]"; fmt.Sprint(got) != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestRestoreMarksTheNumbersThatItChanges(t *testing.T) {
	store := populate(t, new(memstore.Store), 0, 3)
	file := write(t, store)
	update(t, store, func(tx *state.Tx) {
		logIn(tx, 1, 5)
		state.Edit[state.User](tx, "1000002").Failures++
		added := state.Edit[state.User](tx, "1000007")
		added.Kind, added.DefaultDesk = state.Person, "2000008"
	})
	check(t, restore(t, store, file))
	marked, err := index.ClaimOutdated(t.Context(), store, time.Minute, 99)
	check(t, err)
	slices.Sort(marked)
	if want := []string{"1000001", "1000007", "2000001", "2000005", "2000008"}; !slices.Equal(marked, want) {
		t.Errorf("got %v, want %v", marked, want)
	}
	summary, err := backup.Whole(bytes.NewReader(write(t, store)))
	if err != nil || summary.Records[state.OutdatedNumbers] != 0 {
		t.Errorf("a backup of the marked store has %v, %v", summary.Records, err)
	}
}

// shrinking is a file that loses its second half between the two readings.
type shrinking struct {
	*bytes.Reader
	file []byte
}

func (s shrinking) Seek(int64, int) (int64, error) {
	s.Reset(s.file[:len(s.file)/2])
	return 0, nil
}

func TestFileThatFailsTheSecondTimeDeletesNothing(t *testing.T) {
	store := populate(t, new(memstore.Store), 0, 450)
	file, want := write(t, store), contents(t, store)
	if _, err := backup.Restore(t.Context(), shrinking{bytes.NewReader(file), file}, siteOn(store)); err == nil || errors.Is(err, backup.ErrRefused) {
		t.Errorf("got %v", err)
	}
	expectContents(t, store, want)
}
