package userlist

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestDryRunShowsWhatWouldHappen(t *testing.T) {
	site := newSite(t)
	site.load(fixture(t, "plain.csv"))
	summary, err := site.try("Extension;Room;Name;Kind\n1504;2;Cart;Handset\n;3;Nobody\n1501;4;Zoë Lee\n1503;5;D'Arcy Łukasik\n", Options{DryRun: true})
	must(t, err)
	want := Summary{
		DryRun: true, Format: "plain", Container: "csv", Encoding: "utf-8", Separator: ";",
		Columns: []Column{{"A", "Extension", "number"}, {"C", "Name", "name"}, {"D", "Kind", "kind"}}, Ignored: []string{"Room"},
		Added: 1, Changed: 1, Unchanged: 1, Skipped: 1, WithoutPIN: 1,
		Preview: []Row{
			{2, "1504", "Cart", "handset", false, "add"}, {4, "1501", "Zoë Lee", "user", true, "change"}, {5, "1503", "D'Arcy Łukasik", "user", false, "keep"},
		},
		Warnings: []string{`these columns are not read: ["Room"]`, "without a PIN, and unable to log in until one is set: 1503"},
	}
	if diff := cmp.Diff(want, summary); diff != "" {
		t.Error(diff)
	}
	site.has(theThree...)
}

func TestImportingAgainKeepsWhatTheListDoesNotMention(t *testing.T) {
	site := newSite(t)
	site.load("number,name,pin,class,voicemail\n1501,Ann,0472,local,1999\n1502,Bob,1357,,\n")
	must(t, state.Update(t.Context(), site.store, func(tx *state.Tx) error {
		user := state.Edit[state.User](tx, "1501")
		user.Sessions = []state.Session{{ID: 1, Place: state.Place{Site: "100", Desk: "1001", Option: state.AllCall, Services: state.AllServices}}}
		user.LockedUntil = time.Unix(4e9, 0)
		return nil
	}))
	want := site.user("1501")
	want.Name, want.Voicemail = "Ann Lee", ""
	for _, list := range []string{"number,name,pin,voicemail\n1501,Ann Lee,0472,\n", "number,pin\n1501,\n", "1501\n"} {
		site.load(list)
		if diff := cmp.Diff(want, site.user("1501")); diff != "" {
			t.Errorf("%q: %s", list, diff)
		}
	}

	counts(t, site.load("number,pin\n1501,2468\n"), "0 added, 1 changed, 0 unchanged, 0 skipped")
	site.has(person{"1501", "Ann Lee", "2468"}, person{"1502", "Bob", "1357"})
	if user := site.user("1501"); len(user.Sessions) != 1 || !user.LockedUntil.IsZero() {
		t.Errorf("a new PIN left %+v", user)
	}
	site.load("number,disabled\n1501,yes\n")
	if sessions := site.user("1501").Sessions; len(sessions) != 0 {
		t.Errorf("a disabled user has %+v", sessions)
	}
}

func TestAFewUsersAmongMany(t *testing.T) {
	site := newSite(t)
	site.load(string(plainUsers(50)))
	counts(t, site.load("number\n10000000\n100000000\n10000002\n10000030\n100000300\n10000049\n1501\n"), "3 added, 0 changed, 4 unchanged, 0 skipped")
}

func TestOneBadRowAtTheEndStopsALongList(t *testing.T) {
	newSite(t).refuses(string(plainUsers(3*batchSize))+"2501,Elsewhere,\n", fmt.Sprintf("row %d,", 3*batchSize+2))
}

// failingStore fails a number of commits, after some that succeed.
type failingStore struct {
	memstore.Store
	mu              sync.Mutex
	sound, failures int
	applied         bool // a failed commit takes effect, as when only its answer is lost
}

func (s *failingStore) Commit(ctx context.Context, changes []state.Change) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sound--; s.sound >= 0 || s.failures == 0 {
		return s.Store.Commit(ctx, changes)
	}
	if s.failures--; s.applied {
		return errors.Join(errors.New("no answer"), s.Store.Commit(ctx, changes))
	}
	return errors.New("the disk is full")
}

func TestStoreFailsHalfway(t *testing.T) {
	list := string(plainUsers(3 * batchSize))
	synctest.Test(t, func(t *testing.T) {
		for _, applied := range []bool{false, true} {
			site := siteOn(t, &failingStore{sound: 1, failures: 3, applied: applied})
			if summary := site.load(list); summary.Written != 3*batchSize || len(site.users()) != 3*batchSize {
				t.Errorf("after a passing failure, %d users are written", summary.Written)
			}
		}

		store := &failingStore{sound: 1, failures: 1000}
		site := siteOn(t, store)
		summary, err := site.try(list, Options{})
		if !errors.Is(err, ErrIncomplete) || !strings.Contains(err.Error(), "500 of 1500") || summary.Written != len(site.users()) {
			t.Fatalf("got %d written, %v", summary.Written, err)
		}
		store.failures = 0
		counts(t, site.load(list), "1000 added, 0 changed, 500 unchanged, 0 skipped")
	})
}

func TestCancellingGivesAllOrNothing(t *testing.T) {
	for stage, want := range map[string]int{Reading: 0, Checking: 0, Writing: 3 * batchSize} {
		ctx, cancel := context.WithCancel(t.Context())
		site := newSite(t)
		var last Progress
		_, err := Import(ctx, site.Site, site.store, plainUsers(3*batchSize), Options{Progress: func(p Progress) {
			if last = p; p.Stage == stage {
				cancel()
			}
		}})
		cancel()
		if got := len(site.users()); got != want || errors.Is(err, context.Canceled) != (want == 0) || last.Stage != stage {
			t.Errorf("cancelled while %s: %d users, %v, %+v", stage, got, err, last)
		}
	}
}

func TestIdentifiersChangeHands(t *testing.T) {
	const count = 3 * batchSize
	badges := func(badgeOf func(n int) int) string {
		return string(manyUsers(count, "number,alternative_id", func(n int) string { return fmt.Sprintf("%d,b%d", n, badgeOf(n%10_000_000)) }))
	}
	synctest.Test(t, func(t *testing.T) {
		store := new(failingStore)
		site := siteOn(t, store)
		site.load(badges(func(n int) int { return n }))
		site.refuses("number,alternative_id\n1501,b7\n", "row 2, column B", "belongs to 10000007")

		mirrored := badges(func(n int) int { return count - 1 - n })
		store.sound, store.failures = 1, 1000
		if _, err := site.try(mirrored, Options{}); !errors.Is(err, ErrIncomplete) {
			t.Fatalf("got %v", err)
		}
		if slices.ContainsFunc(site.users(), func(user *state.User) bool { return user.AlternativeID == "" }) {
			t.Error("the failure left a user without an identifier")
		}
		store.failures = 0
		site.load(mirrored)
		site.load("number,alternative_id\n10000000,b1498\n10000001,\n")
		for id, want := range map[string]string{"b0": "10001499", "b1498": "10000000", "b1499": ""} {
			if alias, err := state.Get[state.Alias](t.Context(), store, id); err != nil || alias.User != want {
				t.Errorf("%s leads to %+v, %v; want %q", id, alias, err, want)
			}
		}
	})
}
