package state_test

import (
	"errors"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/state"
)

func markIsWrittenUnread(t *testing.T, open opener) {
	store := open.must(t)
	overwrite := func(mark state.Outdated) state.Change {
		change, err := state.Overwrite("1001", &mark)
		check(t, err)
		return change
	}
	expect := func(wantDueAtNoon int, want ...*state.Outdated) {
		t.Helper()
		marks, err := state.List[state.Outdated](t.Context(), store, "", 9)
		check(t, err)
		if diff := cmp.Diff(append([]*state.Outdated{}, want...), marks); diff != "" {
			t.Error(diff)
		}
		for at, want := range map[time.Time]int{noon: wantDueAtNoon, noon.Add(time.Hour): len(want)} {
			due, err := store.Due(t.Context(), state.OutdatedNumbers, at, 9)
			if err != nil || len(due) != want {
				t.Errorf("due at %v: got %v, %v, want %d", at, due, err, want)
			}
		}
	}
	first := state.Outdated{Number: "1001", Serial: 1, Due: noon}
	check(t, store.Commit(t.Context(), []state.Change{overwrite(first)}))
	expect(1, &first)

	second := state.Outdated{Number: "1001", Serial: 3, Due: noon.Add(time.Minute)}
	stale := state.Change{Key: state.Key{Table: state.Users, ID: "1001"}, Expect: 9}
	if err := store.Commit(t.Context(), []state.Change{overwrite(second), stale}); !errors.Is(err, state.ErrConflict) {
		t.Errorf("beside a stale change: got %v, want a conflict", err)
	}
	expect(1, &first)

	check(t, state.Update(t.Context(), store, func(tx *state.Tx) error {
		tx.Include(overwrite(second))
		return nil
	}))
	check(t, store.Close())
	store = open.must(t)
	expect(0, &second)

	for range 2 { // the second time it is missing
		check(t, store.Commit(t.Context(), []state.Change{overwrite(state.Outdated{})}))
		expect(0)
	}
}
