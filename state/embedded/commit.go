package embedded

import (
	"context"
	"encoding/binary"
	"errors"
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
	sorted := slices.SortedFunc(slices.Values(changes), func(a, b state.Change) int {
		return strings.Compare(a.Key.ID, b.Key.ID)
	})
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
	c.conflict = slices.ContainsFunc(c.changes, func(change state.Change) bool {
		return version(lookUp(tx, change.Key)) != change.Expect
	})
	if c.conflict {
		return nil
	}
	for _, change := range c.changes {
		if change.Writes() {
			if err := put(tx, change); err != nil {
				return err
			}
		}
	}
	return nil
}

func put(tx *bolt.Tx, change state.Change) error {
	records, err := tx.CreateBucketIfNotExists([]byte(change.Key.Table))
	if err != nil {
		return err
	}
	due, err := tx.CreateBucketIfNotExists(dueBucket(change.Key.Table))
	if err != nil {
		return err
	}
	id := []byte(change.Key.ID)
	if old := records.Get(id); len(old) >= headerSize {
		if err := due.Delete(slices.Concat(old[numberSize:headerSize], id)); err != nil {
			return err
		}
	}
	if change.Version == 0 {
		return records.Delete(id)
	}
	header := make([]byte, headerSize)
	binary.BigEndian.PutUint64(header, change.Version)
	if !change.Due.IsZero() {
		binary.BigEndian.PutUint64(header[numberSize:], uint64(change.Due.UnixMilli()))
		if err := due.Put(slices.Concat(header[numberSize:], id), nil); err != nil {
			return err
		}
	}
	return records.Put(id, append(header, change.Value...))
}
