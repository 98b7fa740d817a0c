package state_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/state"
)

func walkCrossesPages(t *testing.T, open opener) {
	store := open.must(t)
	var numbers []string
	for i := range 401 {
		numbers = append(numbers, fmt.Sprint(1000+i))
	}
	check(t, state.Update(t.Context(), store, func(tx *state.Tx) error {
		tx.Preload(state.Users, numbers)
		for _, number := range numbers {
			state.Edit[state.User](tx, number).Kind = state.Person
		}
		return nil
	}))
	walk := func(after string) (got []string, failure error) {
		for user, err := range state.All[state.User](t.Context(), store, after) {
			if err != nil {
				failure = err
			} else {
				got = append(got, user.Number)
			}
		}
		return got, failure
	}
	for after, want := range map[string][]string{"": numbers, "1000": numbers[1:], "1400": nil} {
		if got, err := walk(after); err != nil || !slices.Equal(got, want) {
			t.Errorf("after %q: got %d users and %v, want %d", after, len(got), err, len(want))
		}
	}
	damaged := state.Change{Key: state.Key{Table: state.Users, ID: "10015"}, Version: 1, Value: []byte("damaged")}
	check(t, store.Commit(t.Context(), []state.Change{damaged}))
	if got, err := walk(""); !slices.Equal(got, numbers[:2]) || !strings.Contains(fmt.Sprint(err), "10015") {
		t.Errorf("up to a damaged record: got %v and %v", got, err)
	}
}
