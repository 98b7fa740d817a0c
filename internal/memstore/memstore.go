// Package memstore is a store for tests that run whole networks in virtual
// time, where a file or a socket cannot take part. It passes the same contract
// test as the real stores.
package memstore

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// Store implements [state.Store]. Its zero value is empty and ready.
type Store struct {
	mu      sync.Mutex
	records map[state.Key]state.Change
	failure error
}

// Fail makes every call return err, until it is called with nil.
func (s *Store) Fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failure = err
}

// Get implements [state.Store].
func (s *Store) Get(_ context.Context, key state.Key) (state.Entry, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return state.Entry{Key: key, Value: s.records[key].Value, Version: s.records[key].Version}, s.failure
}

// GetMany implements [state.Store].
func (s *Store) GetMany(ctx context.Context, keys []state.Key) (entries []state.Entry, err error) {
	entries = make([]state.Entry, len(keys))
	for i := 0; i < len(keys) && err == nil; i++ {
		entries[i], err = s.Get(ctx, keys[i])
	}
	return entries, err
}

// Commit implements [state.Store].
func (s *Store) Commit(ctx context.Context, changes []state.Change) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := cmp.Or(s.failure, ctx.Err()); err != nil {
		return err
	}
	if slices.ContainsFunc(changes, func(c state.Change) bool { return !c.Accepts(s.records[c.Key].Version) }) {
		return state.ErrConflict
	}
	if s.records == nil {
		s.records = map[state.Key]state.Change{}
	}
	for _, change := range changes {
		if change.Version == 0 {
			delete(s.records, change.Key)
		} else if change.Writes() {
			s.records[change.Key] = change
		}
	}
	return nil
}

// Scan implements [state.Store].
func (s *Store) Scan(_ context.Context, table state.Table, after string, limit int) ([]state.Entry, error) {
	found, err := s.find(table, func(c state.Change) bool { return c.Key.ID > after })
	var entries []state.Entry
	for _, record := range found[:min(max(limit, 0), len(found))] {
		entries = append(entries, state.Entry{Key: record.Key, Value: record.Value, Version: record.Version})
	}
	return entries, err
}

// Due implements [state.Store].
func (s *Store) Due(_ context.Context, table state.Table, now time.Time, limit int) ([]state.Key, error) {
	found, err := s.find(table, func(c state.Change) bool { return !c.Due.IsZero() && c.Due.UnixMilli() <= now.UnixMilli() })
	slices.SortStableFunc(found, func(a, b state.Change) int { return a.Due.Compare(b.Due) })
	var keys []state.Key
	for _, record := range found[:min(max(limit, 0), len(found))] {
		keys = append(keys, record.Key)
	}
	return keys, err
}

func (s *Store) find(table state.Table, wanted func(state.Change) bool) ([]state.Change, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var found []state.Change
	for key, record := range s.records {
		if key.Table == table && wanted(record) {
			found = append(found, record)
		}
	}
	slices.SortFunc(found, func(a, b state.Change) int { return cmp.Compare(a.Key.ID, b.Key.ID) })
	return found, s.failure
}

// Close implements [state.Store]. The records stay, as they would on a disk.
func (*Store) Close() error { return nil }
