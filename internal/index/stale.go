package index

import (
	"context"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// maxLeft bounds a desk's record while a switch is away.
const maxLeft = 64

// markStaleDesks marks, and returns, the desks whose lamps a change to a visit affects.
func markStaleDesks(tx *state.Tx, before, visit *state.Visit, due time.Time) (desks []string) {
	mark := func(session state.Session, left ...string) {
		desk := state.Edit[state.Desk](tx, phoneOf(visit, session))
		markStale(desk, due, left...)
		desks = append(desks, desk.Number)
	}
	for _, old := range before.Sessions {
		if hasSession(visit, old.ID) {
			continue
		}
		if old.Option == state.Located { // a handset has no busy lamp to put out
			mark(old)
		} else {
			mark(old, visit.Number)
		}
	}
	sameMessages := slices.EqualFunc(visit.Messages, before.Messages, func(a, b state.Message) bool {
		return a.Service == b.Service && a.Waiting == b.Waiting && a.Count == b.Count
	})
	for _, session := range visit.Sessions {
		if !sameMessages || !hasSession(before, session.ID) {
			mark(session)
		}
	}
	return desks
}

// markStale stores the duty to show a desk's lamps again, and the busy lamps of
// those who have left it. Beyond maxLeft, those who left earlier are forgotten.
func markStale(desk *state.Desk, due time.Time, left ...string) {
	if desk.Stale == nil {
		desk.Stale = new(state.Staleness)
	}
	stale := desk.Stale
	stale.Serial, stale.Due = state.NewID(), due
	earlier := len(stale.Left)
	for _, user := range left {
		if !slices.Contains(stale.Left, user) {
			stale.Left = append(stale.Left, user)
		}
	}
	stale.Left = stale.Left[min(earlier, max(0, len(stale.Left)-maxLeft)):]
}

// ClaimStale returns up to limit desks whose lamps are overdue, and keeps other
// nodes from claiming them for the lease. With an error come those claimed before it.
func ClaimStale(ctx context.Context, store state.Store, lease time.Duration, limit int) ([]string, error) {
	return claim(ctx, store, state.Desks, lease, limit, func(tx *state.Tx, number string) *time.Time {
		if stale := state.Edit[state.Desk](tx, number).Stale; stale != nil {
			return &stale.Due
		}
		return nil
	})
}

// BusyLamps returns the users whose busy lamps depend on a desk: those at it, and those who have just left.
func BusyLamps(desk *state.Desk) []string {
	users := slices.Clone(desk.Users)
	if desk.Stale != nil {
		users = append(users, desk.Stale.Left...)
	}
	return distinct(users)
}

// FinishStale removes the mark that a desk had when it was read, before its
// lamps were shown. If the desk has been marked again since, that mark stays.
func FinishStale(ctx context.Context, store state.Store, shown *state.Desk) error {
	if shown.Stale == nil {
		return nil
	}
	return state.Update(ctx, store, func(tx *state.Tx) error {
		desk := state.Edit[state.Desk](tx, shown.Number)
		if desk.Stale != nil && desk.Stale.Serial == shown.Stale.Serial {
			desk.Stale = nil
		}
		return nil
	})
}
