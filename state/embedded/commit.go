package embedded

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"runtime"
	"slices"
	"strings"

	bolt "go.etcd.io/bbolt"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// maxGroup bounds how many commits share one write to the disk.
const maxGroup = 1000

type commit struct {
	changes  []state.Change
	conflict bool
	done     chan error
}

// Commit implements [state.Store].
func (s *Store) Commit(ctx context.Context, changes []state.Change) error {
	// bbolt inserts in key order far faster than in random order.
	sorted := slices.Clone(changes)
	slices.SortFunc(sorted, func(a, b state.Change) int { return strings.Compare(a.Key.ID, b.Key.ID) })
	request := &commit{changes: sorted, done: make(chan error, 1)}
	select {
	case s.commits <- request:
	case <-s.closing:
		return errors.New("the store is closed")
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case err := <-request.done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// write lets the commits that queued during one flush share the next, so a
// lone commit waits for nothing and a rush costs few flushes.
func (s *Store) write() {
	for {
		select {
		case first := <-s.commits:
			runtime.Gosched() // in a rush, this lets more join the group
			s.flush(s.gather(first))
		case <-s.closing:
			return
		}
	}
}

func (s *Store) gather(first *commit) []*commit {
	group := []*commit{first}
	for len(group) < maxGroup {
		select {
		case next := <-s.commits:
			group = append(group, next)
		default:
			return group
		}
	}
	return group
}

func (s *Store) flush(group []*commit) {
	err := s.db.Update(func(tx *bolt.Tx) error {
		for _, request := range group {
			if err := request.apply(tx); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil && len(group) > 1 {
		// One commit that bbolt refuses must not fail the others.
		for _, request := range group {
			s.flush([]*commit{request})
		}
		return
	}
	for _, request := range group {
		if err == nil && request.conflict {
			request.done <- state.ErrConflict
		} else {
			request.done <- err
		}
	}
}

func (c *commit) apply(tx *bolt.Tx) error {
	headers := make([][headerSize]byte, len(c.changes))
	for i, change := range c.changes {
		stored := lookUp(tx, change.Key)
		c.conflict = !change.Accepts(version(stored))
		if c.conflict {
			return nil
		}
		copy(headers[i][:], stored)
	}
	for i, change := range c.changes {
		if change.Writes() {
			if err := put(tx, change, headers[i][numberSize:]); err != nil {
				return err
			}
		}
	}
	return nil
}

func put(tx *bolt.Tx, change state.Change, wasDue []byte) error {
	records, err := tx.CreateBucketIfNotExists([]byte(change.Key.Table))
	if err != nil {
		return err
	}
	id, stored := []byte(change.Key.ID), make([]byte, headerSize, headerSize+len(change.Value))
	binary.BigEndian.PutUint64(stored, change.Version)
	if change.Version != 0 && !change.Due.IsZero() {
		binary.BigEndian.PutUint64(stored[numberSize:], uint64(change.Due.UnixMilli()))
	}
	if err := reschedule(tx, change.Key, wasDue, stored[numberSize:]); err != nil {
		return err
	}
	if change.Version == 0 {
		return records.Delete(id)
	}
	return records.Put(id, append(stored, change.Value...))
}

// reschedule moves a record from one due time to another. All zeros is never.
func reschedule(tx *bolt.Tx, key state.Key, from, to []byte) error {
	if bytes.Equal(from, to) {
		return nil
	}
	due, err := tx.CreateBucketIfNotExists(dueBucket(key.Table))
	if err != nil {
		return err
	}
	if err := due.Delete(slices.Concat(from, []byte(key.ID))); err != nil || binary.BigEndian.Uint64(to) == 0 {
		return err
	}
	return due.Put(slices.Concat(to, []byte(key.ID)), nil)
}
