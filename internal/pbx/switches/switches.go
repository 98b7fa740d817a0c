// Package switches is a node's picture of its site's switches: which are attached, and what their phones are doing.
package switches

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// Set holds the switches that are attached to a node. The zero value is empty and ready for use.
type Set struct {
	// Short, if set, returns a number as the switches know it.
	Short func(number string) string

	mu  sync.Mutex
	all []*Switch // never changed in place, since callers of All hold no lock
}

// Attach adds a switch, in place of any other of that name.
func (s *Set) Attach(name string, commands connectors.Switch) *Switch {
	sw := &Switch{Switch: commands, Name: name, short: s.Short}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.all = append(s.without(name), sw)
	return sw
}

// Detach forgets a switch.
func (s *Set) Detach(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.all = s.without(name)
}

func (s *Set) without(name string) []*Switch {
	return slices.DeleteFunc(slices.Clone(s.all), func(sw *Switch) bool { return sw.Name == name })
}

// All returns the switches that are attached now. The caller must not change the slice.
func (s *Set) All() []*Switch {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.all
}

// Switch takes commands for one switch, and holds what that switch last reported.
type Switch struct {
	connectors.Switch
	Name string // the same on every node

	Activities    ByDesk[connectors.Activity]
	Registrations ByDesk[string] // the stamps of handsets
	Calls         CallLog

	short func(number string) string
}

// Short returns a number as the switch knows it. The methods below see to that, but not those of optional interfaces.
func (s *Switch) Short(number string) string {
	if s.short == nil {
		return number
	}
	return s.short(number)
}

// ShowLamp implements [connectors.Switch].
func (s *Switch) ShowLamp(ctx context.Context, desk string, messages int) error {
	return s.Switch.ShowLamp(ctx, s.Short(desk), messages)
}

// ShowActivity implements [connectors.Switch].
func (s *Switch) ShowActivity(ctx context.Context, user string, activity connectors.Activity) error {
	return s.Switch.ShowActivity(ctx, s.Short(user), activity)
}

// CountMessages implements [connectors.Switch].
func (s *Switch) CountMessages(ctx context.Context, user string) (int, error) {
	return s.Switch.CountMessages(ctx, s.Short(user))
}

// ByDesk holds a value for each desk, and is safe for concurrent use. A desk's value is zero until it is set.
type ByDesk[V comparable] struct {
	mu     sync.Mutex
	values map[string]V
}

// Get returns a desk's value.
func (b *ByDesk[V]) Get(desk string) V {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.values[desk]
}

// Set stores a desk's value, and reports whether it differs from the one before.
func (b *ByDesk[V]) Set(desk string, value V) (changed bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	var zero V
	changed = b.values[desk] != value
	switch {
	case value == zero:
		delete(b.values, desk)
	case b.values == nil:
		b.values = map[string]V{desk: value}
	default:
		b.values[desk] = value
	}
	return changed
}

// Desks returns the desks whose value is not zero.
func (b *ByDesk[V]) Desks() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Collect(maps.Keys(b.values))
}
