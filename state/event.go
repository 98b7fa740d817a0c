package state

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"time"
)

// eventBatch is how many events one commit adds or removes. It is small, so
// that Redis is never busy with it for long.
const eventBatch = 100

// Event is an entry of the audit trail. Once stored, it never changes.
type Event struct {
	ID     string    `cbor:"-"` // given when it is appended; later events sort first
	Time   time.Time `cbor:"1,keyasint"`
	Kind   string    `cbor:"2,keyasint,omitempty"`
	User   string    `cbor:"3,keyasint,omitempty"`
	Desk   string    `cbor:"4,keyasint,omitempty"`
	Site   string    `cbor:"5,keyasint,omitempty"`
	By     string    `cbor:"6,keyasint,omitempty"` // who did it, if not the user
	Reason string    `cbor:"7,keyasint,omitempty"`
}

func (*Event) table() Table      { return Trail }
func (e *Event) setID(id string) { e.ID = id }
func (e *Event) empty() bool     { return e.Time.IsZero() }
func (*Event) due() time.Time    { return time.Time{} }

// eventSerial orders one node's events of the same instant, and by starting at
// random keeps those of different nodes apart.
var eventSerial = func() *atomic.Uint32 {
	serial := new(atomic.Uint32)
	serial.Store(rand.Uint32() >> 1)
	return serial
}()

// instantID counts time backwards, since stores scan only forwards.
func instantID(t time.Time) string { return fmt.Sprintf("%016x", ^uint64(max(t.UnixMicro(), 0))) }

// userPrefix starts with a length, so that no user's prefix begins another's.
func userPrefix(user string) string { return fmt.Sprintf("%d:%s:", len(user), user) }

// withIndex pairs a change of the event with the same change under its user.
func (e *Event) withIndex(change Change) []Change {
	if e.User == "" {
		return []Change{change}
	}
	copied := change
	copied.Key = Key{trailByUser, userPrefix(e.User) + e.ID}
	return []Change{change, copied}
}

// clean makes an event storable whatever a peer or a phone has put into it.
func (e *Event) clean() {
	const maxText = 500
	for _, text := range []*string{&e.Kind, &e.User, &e.Desk, &e.Site, &e.By, &e.Reason} {
		*text = strings.ToValidUTF8((*text)[:min(len(*text), maxText)], "\uFFFD")
	}
	if e.Time.IsZero() {
		e.Time = time.Now()
	}
	if e.ID == "" {
		e.ID = fmt.Sprintf("%s%08x", instantID(e.Time), ^eventSerial.Add(1))
	}
}

// appendEvents gives the events their IDs in place, so that after a failure
// the same slice can be appended again without doubling any.
func appendEvents(ctx context.Context, store Store, events []Event) error {
	var changes []Change
	for i := range events {
		event := &events[i]
		event.clean()
		value, err := encoding.Marshal(event)
		if err != nil {
			return fmt.Errorf("encode an event: %w", err)
		}
		changes = append(changes, event.withIndex(Change{Key: Key{Trail, event.ID}, Version: NewID(), Value: value})...)
	}
	return overwrite(ctx, store, changes)
}

// overwrite commits changes whatever versions their records have by now.
func overwrite(ctx context.Context, store Store, changes []Change) error {
	for {
		if err := store.Commit(ctx, changes); !errors.Is(err, ErrConflict) {
			return err
		}
		for i, change := range changes {
			entry, err := store.Get(ctx, change.Key)
			if err != nil {
				return err
			}
			changes[i].Expect = entry.Version
		}
	}
}

// Events reads up to limit events, newest first: those of one user, or all if
// user is empty. For the next page, pass the last event's ID as after.
func Events(ctx context.Context, store Store, user, after string, limit int) ([]*Event, error) {
	if limit < 1 {
		return nil, nil
	}
	var events []*Event
	for event, err := range AllEvents(ctx, store, user, after) {
		if err != nil {
			return nil, err
		}
		events = append(events, event)
		if len(events) == limit {
			break
		}
	}
	return events, nil
}

// AllEvents is [All] for events, newest first: those of one user, or all if user is empty.
func AllEvents(ctx context.Context, store Store, user, after string) iter.Seq2[*Event, error] {
	if user == "" {
		return All[Event](ctx, store, after)
	}
	prefix := userPrefix(user)
	return func(yield func(*Event, error) bool) {
		for entry, err := range Entries(ctx, store, trailByUser, prefix+after) {
			id, own := strings.CutPrefix(entry.Key.ID, prefix)
			if err == nil && !own {
				return
			}
			var event *Event
			if err == nil {
				entry.Key.ID = id
				event, err = Decode[Event](entry)
			}
			if !yield(event, err) || err != nil {
				return
			}
		}
	}
}
