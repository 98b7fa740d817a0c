package history

import (
	"slices"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestEachChangeOfAUsersOwnPINIsAnEntry(t *testing.T) {
	var entries []state.Event
	clerk := NewClerk("berlin", func(entry state.Event) { entries = append(entries, entry) })
	for range 2 {
		clerk.OnEvent(roles.Event{Kind: roles.PINChanged, AtHome: true, User: "1001", Site: "berlin", Why: "changed their PIN"})
	}
	want := state.Event{Kind: Change, User: "1001", Site: "berlin", By: "1001", Reason: "changed their PIN"}
	if !slices.Equal(entries, []state.Event{want, want}) {
		t.Errorf("got %+v", entries)
	}
}
