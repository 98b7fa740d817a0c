// Package state holds what a site remembers: its users (the standards' home
// data base), the people and handsets that visit it (the visitor data base),
// and the work that it still owes other sites.
//
// A [Store] keeps opaque, versioned values and knows no rules. [Get], [List]
// and [Update] put typed records on top of any store.
package state

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"
)

// Format is the version of the stored data that this release writes.
const Format = 1

// Store is a site's durable memory. It is safe for concurrent use, also by
// several nodes where the implementation allows them.
type Store interface {
	// Get returns the entry under key. A missing one has version 0.
	Get(ctx context.Context, key Key) (Entry, error)
	// GetMany is Get for several keys, in as few round trips as can be. It is no snapshot.
	GetMany(ctx context.Context, keys []Key) ([]Entry, error)
	// Commit applies all changes, each to a different key, or none, and returns once they are durable.
	// It fails with ErrConflict if any key is not at its expected version.
	// After any other error the changes may or may not have been applied.
	Commit(ctx context.Context, changes []Change) error
	// Scan returns up to limit entries of a table, in byte order of their IDs,
	// starting behind after. Fewer than limit means that the table has ended.
	Scan(ctx context.Context, table Table, after string, limit int) ([]Entry, error)
	// Due returns up to limit keys of a table whose due time has come, earliest first.
	Due(ctx context.Context, table Table, now time.Time, limit int) ([]Key, error)
	// Close releases the store.
	Close() error
}

// Table names a kind of record. The names are part of the stored format.
type Table string

// The tables.
const (
	Users    Table = "user"
	Visits   Table = "visit"
	Desks    Table = "desk"
	Aliases  Table = "alias"
	Settings Table = "setting"
	Trail    Table = "event"

	// OutdatedNumbers is derived, so it is not among [Tables], and a release that does not know it passes it by.
	OutdatedNumbers Table = "outdated"
	// trailByUser repeats each event under its user's number.
	trailByUser Table = "user-event"
)

// Tables lists the tables that make up a site. A store may hold others, which
// are derived from these.
func Tables() []Table { return []Table{Users, Visits, Desks, Aliases, Settings, Trail} }

// Key names one record.
type Key struct {
	Table Table
	ID    string
}

// Entry is a stored value and its version.
type Entry struct {
	Key     Key
	Value   []byte
	Version uint64
}

// Change is one step of a commit. Versions are random rather than counted, so
// a record that is deleted and made again never repeats one.
type Change struct {
	Key     Key
	Expect  uint64    // the version that the key must have; 0 for a missing key; or [AnyVersion]
	Version uint64    // the version it gets: 0 deletes it, and Expect leaves it alone
	Value   []byte    // the new value
	Due     time.Time // when Store.Due is to report it, to the millisecond; zero for never
}

// AnyVersion as a change's Expect makes it apply whatever the key holds. [NewID] never returns it.
const AnyVersion uint64 = math.MaxUint64 - 1

// Accepts reports whether the change may be applied to a key that is at this version.
func (c Change) Accepts(version uint64) bool { return c.Expect == version || c.Expect == AnyVersion }

// Writes reports whether the change does more than check a version.
func (c Change) Writes() bool { return c.Version != c.Expect }

// ErrConflict means that a record changed between reading and committing.
var ErrConflict = errors.New("the record was changed by someone else")

// ErrFormat means that the data is not in a format that this release knows.
var ErrFormat = errors.New("unknown format")

// CheckFormat refuses data that this release might damage.
func CheckFormat(stored int) error {
	if stored < 1 || stored > Format {
		return fmt.Errorf("%w: the data has format %d, and this release reads up to format %d: run a newer pum-sidecar", ErrFormat, stored, Format)
	}
	return nil
}
