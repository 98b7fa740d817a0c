// Package index owns what a store derives from its users and visits: who is at
// each desk, who has each alternative identifier, and the duties to show a
// change to the switches. Each is written by the transaction that causes it.
//
// A duty is a mark with a serial and a due time. The node that made it acts at
// once, and any node may claim it when it is due. Whoever acts reads the serial
// first, then the records, and removes the mark only if the serial is the same.
package index

import (
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// headStart is how long a duty is left to the node that caused it.
const headStart = 2 * time.Second

// Watched says which duties a transaction stores. One that no node would finish is left out.
type Watched struct {
	Desks   bool // their lamps: [state.Desk.Stale]
	Numbers bool // their entries in the switches' tables: [state.Outdated]
}

// Marked names the duties that a transaction has stored.
type Marked struct{ Desks, Numbers []string }

// Tx opens users and visits for a transaction, and remembers each as it was before.
type Tx struct {
	tx      *state.Tx
	watched Watched
	users   map[*state.User]state.User
	visits  map[*state.Visit]state.Visit
	numbers []string
}

// Track returns a Tx for one attempt at an update.
func Track(tx *state.Tx, watched Watched) *Tx {
	return &Tx{tx: tx, watched: watched, users: map[*state.User]state.User{}, visits: map[*state.Visit]state.Visit{}}
}

// User is [state.Edit] for a user.
func (t *Tx) User(number string) *state.User {
	user := state.Edit[state.User](t.tx, number)
	if _, seen := t.users[user]; !seen && t.watched.Numbers {
		before := *user
		before.Sessions = slices.Clone(user.Sessions)
		t.users[user] = before
	}
	return user
}

// Visit is [state.Edit] for a visit.
func (t *Tx) Visit(number string) *state.Visit {
	visit := state.Edit[state.Visit](t.tx, number)
	if _, seen := t.visits[visit]; !seen {
		before := *visit
		before.Sessions, before.Messages = slices.Clone(visit.Sessions), slices.Clone(visit.Messages)
		t.visits[visit] = before
	}
	return visit
}

// Outdate marks a number whose entry depends on some other record.
func (t *Tx) Outdate(number string) {
	if t.watched.Numbers {
		t.numbers = append(t.numbers, number)
	}
}

// Visits returns the visits that have been opened.
func (t *Tx) Visits() iter.Seq[*state.Visit] { return maps.Keys(t.visits) }

// Reindex brings what is derived into line with the records that were opened.
// It must be the transaction's last step.
func (t *Tx) Reindex(now time.Time) (Marked, error) {
	marked := Marked{Numbers: t.numbers}
	due := now.Add(headStart)
	for visit, before := range t.visits {
		listAtDesks(t.tx, &before, visit, now)
		moveVisitorAlias(t.tx, &before, visit)
		if t.watched.Desks {
			marked.Desks = append(marked.Desks, markStaleDesks(t.tx, &before, visit, due)...)
		}
		if t.watched.Numbers {
			marked.Numbers = append(marked.Numbers, outdatedByVisit(&before, visit)...)
		}
	}
	for user, before := range t.users {
		marked.Numbers = append(marked.Numbers, outdatedByUser(&before, user)...)
	}
	marked.Numbers = distinct(marked.Numbers)
	return marked, markOutdated(t.tx, marked.Numbers, due)
}

func moveVisitorAlias(tx *state.Tx, before, visit *state.Visit) {
	if visit.AlternativeID == before.AlternativeID {
		return
	}
	if before.AlternativeID != "" {
		if old := state.Edit[state.Alias](tx, before.AlternativeID); old.Visitor == visit.Number {
			old.Visitor = ""
		}
	}
	if visit.AlternativeID != "" {
		state.Edit[state.Alias](tx, visit.AlternativeID).Visitor = visit.Number
	}
}

// distinct sorts numbers in place, and returns each once.
func distinct(numbers []string) []string {
	slices.Sort(numbers)
	return slices.Compact(numbers)
}
