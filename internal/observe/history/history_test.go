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

func TestTheKindOfEntryDoesNotDependOnWords(t *testing.T) {
	const why = "moved to other words"
	for event, want := range map[roles.Event]state.Event{
		{Reason: roles.ReasonMoved, NewDesk: "2502"}:      {Kind: Move, Reason: why},
		{Reason: roles.ReasonTakenOver, Newcomer: "1002"}: {Kind: Takeover, By: "1002", Reason: why},
		{Reason: roles.ReasonTimeRanOut}:                  {Kind: Expiry, Reason: why},
		{Reason: roles.ReasonLimitReached}:                {Kind: Expiry, Reason: why},
		{Reason: roles.ReasonLoggedOut}:                   {Kind: Logout, Reason: why},
	} {
		var got state.Event
		event.Kind, event.Why = roles.SessionEnded, why
		NewClerk("berlin", func(entry state.Event) { got = entry }).OnEvent(event)
		if got != want {
			t.Errorf("%s: got %+v, want %+v", event.Reason, got, want)
		}
	}
}
