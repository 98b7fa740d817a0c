package index

import (
	"context"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// Mender keeps the index true for a restore, which writes whole records and
// tells no node. So its marks are due at once, and it always marks numbers.
type Mender struct {
	Lamps bool // whether desks are marked too
}

// A MendStep makes one record of a table agree with those from which it is derived, or that derive from it.
type MendStep struct {
	Table state.Table
	Mend  func(tx *state.Tx, id string) error
}

// Steps returns the steps that rebuild desks and aliases. Each must have run
// over its whole table before the next: what is wrong goes before what is
// missing comes, or a wrong alias would keep the right one out.
func (m Mender) Steps() []MendStep {
	return []MendStep{
		{state.Aliases, pruneAlias}, {state.Desks, m.pruneDesk}, {state.Users, indexUser}, {state.Visits, m.indexVisit},
	}
}

// A Replacement is a record before and after a write. A missing one has version 0.
type Replacement struct{ Before, After state.Entry }

// Marks returns the marks on numbers that must be committed with these replacements.
func (Mender) Marks(replacements []Replacement) ([]state.Change, error) {
	var numbers []string
	for _, r := range replacements {
		switch r.After.Key.Table {
		case state.Users:
			numbers = append(numbers, outdatedBy(r, state.Decode[state.User], outdatedByUser)...)
		case state.Visits:
			numbers = append(numbers, outdatedBy(r, state.Decode[state.Visit], outdatedByVisit)...)
		case state.Desks:
			numbers = append(numbers, outdatedBy(r, state.Decode[state.Desk], outdatedByDesk)...)
		}
	}
	return outdatedMarks(distinct(numbers), time.Now())
}

// outdatedBy takes a damaged record for a missing one, and marks its number in any case.
func outdatedBy[T any](r Replacement, decode func(state.Entry) (*T, error), compare func(a, b *T) []string) []string {
	var numbers []string
	read := func(entry state.Entry) *T {
		record, err := decode(entry)
		if err != nil {
			numbers = append(numbers, entry.Key.ID)
			record, _ = decode(state.Entry{Key: entry.Key}) // a missing record always decodes
		}
		return record
	}
	before, after := read(r.Before), read(r.After)
	return append(numbers, compare(before, after)...)
}

// outdatedByDesk minds the order too, since the latest arrival makes the desk's calls.
func outdatedByDesk(before, after *state.Desk) []string {
	if slices.Equal(before.Users, after.Users) {
		return nil
	}
	return []string{after.Number}
}

// Replaced marks the lamps of the desks among replacements that have been committed.
func (m Mender) Replaced(ctx context.Context, store state.Store, replacements []Replacement) error {
	if !m.Lamps {
		return nil
	}
	return state.Update(ctx, store, func(tx *state.Tx) error {
		for _, r := range replacements {
			if r.After.Key.Table != state.Desks {
				continue
			}
			var users []string
			if before, err := state.Decode[state.Desk](r.Before); err == nil { // a damaged one names nobody
				users = before.Users
			}
			m.markLamps(state.Edit[state.Desk](tx, r.After.Key.ID), users)
		}
		return nil
	})
}

// markLamps has the switches shown a desk again, and the users who were at it before.
func (m Mender) markLamps(desk *state.Desk, before []string) {
	if m.Lamps {
		stayed := func(user string) bool { return slices.Contains(desk.Users, user) }
		markStale(desk, time.Now(), slices.DeleteFunc(before, stayed)...)
	}
}

func pruneAlias(tx *state.Tx, id string) error {
	alias := state.Edit[state.Alias](tx, id)
	if alias.User != "" && state.Edit[state.User](tx, alias.User).AlternativeID != id {
		alias.User = ""
	}
	if alias.Visitor != "" && state.Edit[state.Visit](tx, alias.Visitor).AlternativeID != id {
		alias.Visitor = ""
	}
	return nil
}

func (m Mender) pruneDesk(tx *state.Tx, number string) error {
	desk := state.Edit[state.Desk](tx, number)
	before := slices.Clone(desk.Users)
	desk.Users = slices.DeleteFunc(desk.Users, func(user string) bool {
		return !slices.Contains(desksOf(state.Edit[state.Visit](tx, user).Sessions), number)
	})
	if len(desk.Users) == len(before) {
		return nil
	}
	m.markLamps(desk, before)
	return markOutdated(tx, []string{number}, time.Now())
}

func indexUser(tx *state.Tx, number string) error {
	if id := state.Edit[state.User](tx, number).AlternativeID; id != "" {
		if alias := state.Edit[state.Alias](tx, id); alias.User == "" {
			alias.User = number
		}
	}
	return nil
}

func (m Mender) indexVisit(tx *state.Tx, number string) error {
	visit := state.Edit[state.Visit](tx, number)
	if visit.AlternativeID != "" {
		if alias := state.Edit[state.Alias](tx, visit.AlternativeID); alias.Visitor == "" {
			alias.Visitor = number
		}
	}
	var mended []string
	for _, at := range desksOf(visit.Sessions) {
		if desk := state.Edit[state.Desk](tx, at); !slices.Contains(desk.Users, number) {
			// In front, since whoever the desk lists last was seen to arrive after the visit was saved.
			desk.Users = slices.Insert(desk.Users, 0, number)
			m.markLamps(desk, nil)
			mended = append(mended, at)
		}
	}
	return markOutdated(tx, mended, time.Now())
}
