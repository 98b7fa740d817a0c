package index

import (
	"context"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// ReadOutdated returns the serials of those numbers that are marked. Call it
// before reading the records from which their entries in the table are made.
func ReadOutdated(ctx context.Context, store state.Store, numbers []string) (map[string]uint64, error) {
	marks, err := state.GetMany[state.Outdated](ctx, store, numbers)
	if err != nil {
		return nil, err
	}
	serials := make(map[string]uint64, len(marks))
	for _, mark := range marks {
		if mark.Serial != 0 {
			serials[mark.Number] = mark.Serial
		}
	}
	return serials, nil
}

// ClaimOutdated returns up to limit numbers whose marks are overdue, and keeps other
// nodes from claiming them for the lease. With an error come those claimed before it.
func ClaimOutdated(ctx context.Context, store state.Store, lease time.Duration, limit int) ([]string, error) {
	return claim(ctx, store, state.OutdatedNumbers, lease, limit, func(tx *state.Tx, number string) *time.Time {
		if mark := state.Edit[state.Outdated](tx, number); mark.Serial != 0 {
			return &mark.Due
		}
		return nil
	})
}

// FinishOutdated removes the marks that still have the serials which [ReadOutdated] gave.
func FinishOutdated(ctx context.Context, store state.Store, serials map[string]uint64) error {
	numbers := slices.Sorted(maps.Keys(serials))
	_, err := editMarks(ctx, store, state.OutdatedNumbers, numbers, func(tx *state.Tx, number string) bool {
		mark := state.Edit[state.Outdated](tx, number)
		if mark.Serial != serials[number] {
			return false
		}
		*mark = state.Outdated{Number: number}
		return true
	})
	return err
}

func markOutdated(tx *state.Tx, numbers []string, due time.Time) error {
	marks, err := outdatedMarks(numbers, due)
	tx.Include(marks...)
	return err
}

// outdatedMarks returns writes that replace any earlier marks unread, so they
// cost a log-in no round trip and no conflict.
func outdatedMarks(numbers []string, due time.Time) ([]state.Change, error) {
	marks := make([]state.Change, len(numbers))
	for i, number := range numbers {
		mark, err := state.Overwrite(number, &state.Outdated{Serial: state.NewID(), Due: due})
		if err != nil {
			return nil, err
		}
		marks[i] = mark
	}
	return marks, nil
}

// outdatedByUser returns the numbers whose entries a change to a user may affect.
func outdatedByUser(before, after *state.User) []string {
	if routingOf(before.Profile) == routingOf(after.Profile) && sameSessions(before.Sessions, after.Sessions) {
		return nil
	}
	numbers := []string{after.Number}
	for _, user := range []*state.User{before, after} {
		numbers = append(numbers, desksOf(user.Sessions)...)
		if user.DefaultDesk != "" {
			numbers = append(numbers, user.DefaultDesk)
		}
	}
	return numbers
}

// routingOf blanks the fields on which no call depends, so that a new field counts unless it is named here.
func routingOf(profile state.Profile) state.Profile {
	profile.AlternativeID, profile.Authorised, profile.RestrictionClass = "", false, nil
	return profile
}

// outdatedByVisit returns the numbers whose entries a change to a visit may affect.
func outdatedByVisit(before, after *state.Visit) []string {
	sameCaller := before.Name == after.Name && before.OutgoingAtHome == after.OutgoingAtHome &&
		before.Class == after.Class && before.Language == after.Language
	if sameSessions(before.Sessions, after.Sessions) && (sameCaller || len(after.Sessions) == 0) {
		return nil
	}
	return slices.Concat([]string{after.Number}, desksOf(before.Sessions), desksOf(after.Sessions))
}

func sameSessions(before, after []state.Session) bool {
	return slices.EqualFunc(before, after, func(a, b state.Session) bool { return reflect.DeepEqual(a, b) })
}
