package state

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/fxamacker/cbor/v2"
)

// record is what the typed functions need of a stored type.
type record interface {
	table() Table
	setID(id string)
	// empty records are not stored.
	empty() bool
	// due is when the record next needs attention, or zero.
	due() time.Time
}

type pointerTo[T any] interface {
	*T
	record
}

// Records are CBOR maps with small integer keys: compact, and open to new
// fields. A key's meaning is part of the stored format and never changes.
var encoding = func() cbor.EncMode {
	mode, err := cbor.EncOptions{Time: cbor.TimeUnixDynamic}.EncMode()
	if err != nil {
		panic(err)
	}
	return mode
}()

// Names and identifiers come from other vendors' switches, and need not be UTF-8.
var decoding = func() cbor.DecMode {
	mode, err := cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid}.DecMode()
	if err != nil {
		panic(err)
	}
	return mode
}()

func decode(entry Entry, into record) error {
	into.setID(entry.Key.ID)
	if entry.Version == 0 {
		return nil
	}
	if err := decoding.Unmarshal(entry.Value, into); err != nil {
		return fmt.Errorf("%s %q is damaged: %w", entry.Key.Table, entry.Key.ID, err)
	}
	return nil
}

// dueTime undoes the error of a time that was stored as a float, which could
// otherwise fall into the millisecond before.
func dueTime(r record) time.Time { return r.due().Round(time.Microsecond) }

func blank(table Table) record {
	switch table {
	case Users:
		return new(User)
	case Visits:
		return new(Visit)
	case Desks:
		return new(Desk)
	case Aliases:
		return new(Alias)
	case Settings:
		return new(Setting)
	case Trail:
		return new(Event)
	case OutdatedNumbers:
		return new(Outdated)
	}
	return nil
}

// Put returns the changes that give a record the value which another store
// holds for it, with its due time and whatever is derived from it. They expect
// the record to be missing. It fails if the value is no record of its table.
func Put(key Key, value []byte) ([]Change, error) {
	decoded := blank(key.Table)
	if decoded == nil {
		return nil, fmt.Errorf("there is no table %q", key.Table)
	}
	change := Change{Key: key, Version: NewID(), Value: value}
	if err := decode(Entry{Key: key, Value: value, Version: change.Version}, decoded); err != nil {
		return nil, err
	}
	if event, ok := decoded.(*Event); ok {
		return event.withIndex(change), nil
	}
	change.Due = dueTime(decoded)
	return []Change{change}, nil
}

// Overwrite returns the change that stores a record whatever its key holds, so that it need not be read first.
func Overwrite[T any, P pointerTo[T]](id string, value P) (Change, error) {
	return openRecord{Entry{Key: Key{value.table(), id}, Version: AnyVersion}, value}.change()
}

// Decode returns the record that an entry of its table holds. A missing one comes back blank but for its ID.
func Decode[T any, P pointerTo[T]](entry Entry) (*T, error) {
	value := P(new(T))
	if err := decode(entry, value); err != nil {
		return nil, err
	}
	return value, nil
}

// Get reads one record. A missing one comes back blank but for its ID.
func Get[T any, P pointerTo[T]](ctx context.Context, store Store, id string) (*T, error) {
	value := P(new(T))
	entry, err := store.Get(ctx, Key{value.table(), id})
	if err != nil {
		return nil, err
	}
	return value, decode(entry, value)
}

// List reads up to limit records in the order of their IDs, starting behind after.
func List[T any, P pointerTo[T]](ctx context.Context, store Store, after string, limit int) ([]*T, error) {
	entries, err := store.Scan(ctx, P(new(T)).table(), after, limit)
	if err != nil {
		return nil, err
	}
	return decodeAll[T, P](entries)
}

func decodeAll[T any, P pointerTo[T]](entries []Entry) ([]*T, error) {
	values := make([]*T, len(entries))
	for i, entry := range entries {
		values[i] = new(T)
		if err := decode(entry, P(values[i])); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// Tx is one attempt at an [Update].
type Tx struct {
	ctx      context.Context
	store    Store
	opened   map[Key]openRecord
	included []Change
	err      error
	verify   bool
}

// Verify makes the update start again if a record that it read has changed
// since, even when it changes nothing itself.
func (tx *Tx) Verify() { tx.verify = true }

// Include commits changes together with the update's own. They must be to keys that it does not open.
func (tx *Tx) Include(changes ...Change) { tx.included = append(tx.included, changes...) }

type openRecord struct {
	entry Entry
	value record
}

// Edit returns a record to read or change in place; a missing one is blank.
// If the store fails, the record is blank too, and Update reports the failure
// whatever its function returns.
func Edit[T any, P pointerTo[T]](tx *Tx, id string) *T {
	value := P(new(T))
	key := Key{value.table(), id}
	if open, ok := tx.opened[key]; ok {
		return open.value.(P)
	}
	entry := Entry{Key: key}
	if tx.err == nil {
		entry, tx.err = tx.store.Get(tx.ctx, key)
	}
	if tx.err == nil {
		tx.err = decode(entry, value)
	}
	tx.opened[key] = openRecord{entry, value}
	return value
}

// Update runs change and commits what it did to its records, atomically. It
// starts again when another writer got in between, so change must have no
// other effects. If change returns an error, nothing is written.
func Update(ctx context.Context, store Store, change func(*Tx) error) error {
	for {
		tx := Tx{ctx: ctx, store: store, opened: map[Key]openRecord{}}
		err := change(&tx)
		if tx.err != nil {
			return tx.err
		}
		if err != nil {
			return err
		}
		if err := tx.commit(); !errors.Is(err, ErrConflict) {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
}

func (tx *Tx) commit() error {
	changes := make([]Change, 0, len(tx.opened)+len(tx.included))
	for _, open := range tx.opened {
		change, err := open.change()
		if err != nil {
			return err
		}
		changes = append(changes, change)
	}
	changes = append(changes, tx.included...)
	if !tx.verify && !slices.ContainsFunc(changes, Change.Writes) {
		return nil
	}
	return tx.store.Commit(tx.ctx, changes)
}

func (o openRecord) change() (Change, error) {
	change := Change{Key: o.entry.Key, Expect: o.entry.Version}
	if o.value.empty() {
		return change, nil
	}
	value, err := encoding.Marshal(o.value)
	if err != nil {
		return change, fmt.Errorf("encode %s %q: %w", change.Key.Table, change.Key.ID, err)
	}
	if bytes.Equal(value, o.entry.Value) {
		change.Version = change.Expect
		return change, nil
	}
	change.Version, change.Value, change.Due = NewID(), value, dueTime(o.value)
	return change, nil
}

// NewID returns a random number that is never 0, to tell records, sessions
// and notices apart across nodes.
func NewID() uint64 { return rand.Uint64() | 1 }
