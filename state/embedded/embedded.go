// Package embedded is the store of a site with one node: a single bbolt file.
package embedded

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"strconv"
	"sync"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// Each table is a bucket of version, due time and value by ID. Beside it, the
// bucket "due/TABLE" has an empty value under each due time and ID.
const (
	numberSize = 8
	headerSize = 2 * numberSize
)

var (
	metaBucket = []byte("meta")
	formatKey  = []byte("format")
)

func dueBucket(table state.Table) []byte { return []byte("due/" + table) }

// Store implements [state.Store].
type Store struct {
	db      *bolt.DB
	commits chan *commit
	closing chan struct{}
	close   sync.Once
	writer  sync.WaitGroup
}

// Open opens the file at path, and makes it if it is missing.
func Open(path string) (*Store, error) {
	var db *bolt.DB
	err := checkLength(path)
	if err == nil {
		db, err = bolt.Open(path, 0o600, &bolt.Options{Timeout: time.Second, FreelistType: bolt.FreelistMapType})
	}
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fmt.Errorf("%s is in use by another process: only one node can run on the embedded store", path)
	}
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	if err := db.Update(stampFormat); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), db.Close())
	}
	store := &Store{db: db, commits: make(chan *commit), closing: make(chan struct{})}
	store.writer.Go(store.write)
	return store, nil
}

// checkLength refuses a file that was copied in part, on which bbolt would crash.
func checkLength(path string) error {
	file, err := os.Stat(path)
	if errors.Is(err, os.ErrNotExist) || err == nil && file.Size() == 0 {
		return nil
	}
	// Opened for reading, bbolt looks only at the first two pages.
	db, err := bolt.Open(path, 0, &bolt.Options{Timeout: time.Second, ReadOnly: true})
	if err != nil {
		return err
	}
	defer db.Close()
	return db.View(func(tx *bolt.Tx) error {
		file, err := os.Stat(path) // again, now that no other process can write
		if err == nil && file.Size() < tx.Size() {
			return fmt.Errorf("it is cut short, at %d of %d bytes: move it away and restore a backup", file.Size(), tx.Size())
		}
		return err
	})
}

func stampFormat(tx *bolt.Tx) error {
	meta, err := tx.CreateBucketIfNotExists(metaBucket)
	if err != nil {
		return err
	}
	stored := meta.Get(formatKey)
	if stored == nil {
		return meta.Put(formatKey, []byte(strconv.Itoa(state.Format)))
	}
	format, err := strconv.Atoi(string(stored))
	if err != nil {
		return fmt.Errorf("%w: the format mark %q is damaged", state.ErrFormat, stored)
	}
	return state.CheckFormat(format)
}

// Close waits for the commits under way.
func (s *Store) Close() error {
	s.close.Do(func() { close(s.closing) })
	s.writer.Wait()
	return s.db.Close()
}

// Get implements [state.Store].
func (s *Store) Get(_ context.Context, key state.Key) (state.Entry, error) {
	entry := state.Entry{Key: key}
	err := s.db.View(func(tx *bolt.Tx) error {
		entry = toEntry(key, lookUp(tx, key))
		return nil
	})
	return entry, err
}

// GetMany implements [state.Store].
func (s *Store) GetMany(_ context.Context, keys []state.Key) ([]state.Entry, error) {
	entries := make([]state.Entry, len(keys))
	return entries, s.db.View(func(tx *bolt.Tx) error {
		for i, key := range keys {
			entries[i] = toEntry(key, lookUp(tx, key))
		}
		return nil
	})
}

// Scan implements [state.Store].
func (s *Store) Scan(_ context.Context, table state.Table, after string, limit int) ([]state.Entry, error) {
	var entries []state.Entry
	err := s.walk([]byte(table), []byte(after+"\x00"), limit, func(id, stored []byte) bool {
		entries = append(entries, toEntry(state.Key{Table: table, ID: string(id)}, stored))
		return true
	})
	return entries, err
}

// Due implements [state.Store].
func (s *Store) Due(_ context.Context, table state.Table, now time.Time, limit int) ([]state.Key, error) {
	var keys []state.Key
	err := s.walk(dueBucket(table), nil, limit, func(timeAndID, _ []byte) bool {
		if binary.BigEndian.Uint64(timeAndID) > uint64(now.UnixMilli()) {
			return false
		}
		keys = append(keys, state.Key{Table: table, ID: string(timeAndID[numberSize:])})
		return true
	})
	return keys, err
}

func (s *Store) walk(name, from []byte, limit int, visit func(key, value []byte) (more bool)) error {
	return s.db.View(func(tx *bolt.Tx) error {
		bucket := tx.Bucket(name)
		if bucket == nil {
			return nil
		}
		cursor := bucket.Cursor()
		key, value := cursor.Seek(from)
		for ; limit > 0 && key != nil && visit(key, value); limit-- {
			key, value = cursor.Next()
		}
		return nil
	})
}

func lookUp(tx *bolt.Tx, key state.Key) []byte {
	if bucket := tx.Bucket([]byte(key.Table)); bucket != nil {
		return bucket.Get([]byte(key.ID))
	}
	return nil
}

func version(stored []byte) uint64 {
	if len(stored) < headerSize {
		return 0
	}
	return binary.BigEndian.Uint64(stored)
}

func toEntry(key state.Key, stored []byte) state.Entry {
	entry := state.Entry{Key: key, Version: version(stored)}
	if entry.Version != 0 {
		entry.Value = bytes.Clone(stored[headerSize:])
	}
	return entry
}
