package roles

import (
	"cmp"
	"context"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// snapshot is a store that reads each record once, writes nothing and remembers its first failure.
// One goroutine uses it.
type snapshot struct {
	state.Store
	entries map[state.Key]state.Entry
	failure error
}

// load reads in two round trips what forecasts for the numbers will need: their own records, and those of the
// desks and users that these name.
func (s *snapshot) load(ctx context.Context, numbers []string) {
	var keys, named []state.Key
	for _, number := range numbers {
		for _, table := range []state.Table{state.Users, state.Visits, state.Desks} {
			keys = append(keys, state.Key{Table: table, ID: number})
		}
	}
	if _, err := s.GetMany(ctx, keys); err != nil {
		return
	}
	for _, number := range numbers {
		user, userErr := state.Get[state.User](ctx, s, number)
		_, visitErr := state.Get[state.Visit](ctx, s, number)
		desk, deskErr := state.Get[state.Desk](ctx, s, number)
		if s.failure = cmp.Or(userErr, visitErr, deskErr); s.failure != nil {
			return
		}
		for _, session := range user.Sessions {
			named = append(named, userAndVisit(session.Desk)...)
		}
		for _, guest := range desk.Users {
			named = append(named, userAndVisit(guest)...)
		}
	}
	_, _ = s.GetMany(ctx, named) // a failure is remembered
}

func userAndVisit(number string) []state.Key {
	return []state.Key{{Table: state.Users, ID: number}, {Table: state.Visits, ID: number}}
}

func (s *snapshot) Get(ctx context.Context, key state.Key) (state.Entry, error) {
	entries, err := s.GetMany(ctx, []state.Key{key})
	if err != nil {
		return state.Entry{}, err
	}
	return entries[0], nil
}

func (s *snapshot) GetMany(ctx context.Context, keys []state.Key) ([]state.Entry, error) {
	var missing []state.Key
	for _, key := range keys {
		if _, known := s.entries[key]; !known {
			missing = append(missing, key)
		}
	}
	if len(missing) > 0 && s.failure == nil {
		var read []state.Entry
		read, s.failure = s.Store.GetMany(ctx, missing)
		for i, entry := range read {
			s.entries[missing[i]] = entry
		}
	}
	if s.failure != nil {
		return nil, s.failure
	}
	entries := make([]state.Entry, len(keys))
	for i, key := range keys {
		entries[i] = s.entries[key]
	}
	return entries, nil
}

// Commit drops what a procedure tidies in passing. The site's own timers see to that.
func (s *snapshot) Commit(context.Context, []state.Change) error { return nil }
