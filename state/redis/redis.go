// Package redis is the store that several nodes of a site share.
//
// All keys of a site start with "pum:{SITE}:". The braces keep them in one
// slot of a Redis Cluster, so that a commit over several records is atomic.
package redis

import (
	"context"
	_ "embed" // for commit.lua
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	versionSize = 8
	// receiptLifetime is how long a commit is recognised when it is sent again.
	// commitTimeout keeps all resending within it.
	receiptLifetime = 20 * time.Second
	commitTimeout   = 10 * time.Second
)

//go:embed commit.lua
var commitSource string

var commitScript = goredis.NewScript(commitSource)

// Options says which Redis to use, and for which site.
type Options struct {
	URL      string // redis://, rediss:// or unix://
	Password string // takes the place of one in the URL
	Site     string // keeps sites that share a Redis apart
}

// Store implements [state.Store].
type Store struct {
	client goredis.UniversalClient
	prefix string
}

// Open connects and checks the format of the site's data.
func Open(ctx context.Context, options Options) (*Store, error) {
	client, err := connect(options)
	if err != nil {
		return nil, err
	}
	store := &Store{client: client, prefix: "pum:{" + options.Site + "}:"}
	if err := store.stampFormat(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("redis: %w", err), client.Close())
	}
	return store, nil
}

func (s *Store) stampFormat(ctx context.Context) error {
	key := s.prefix + "format"
	if err := s.client.SetNX(ctx, key, state.Format, 0).Err(); err != nil {
		return err
	}
	format, err := s.client.Get(ctx, key).Int()
	if err != nil {
		return fmt.Errorf("read %s: %w", key, err)
	}
	return state.CheckFormat(format)
}

// Close implements [state.Store].
func (s *Store) Close() error { return s.client.Close() }

func (s *Store) recordKey(key state.Key) string    { return s.prefix + string(key.Table) + ":" + key.ID }
func (s *Store) indexKey(table state.Table) string { return s.prefix + "index:" + string(table) }
func (s *Store) dueKey(table state.Table) string   { return s.prefix + "due:" + string(table) }

// Get implements [state.Store].
func (s *Store) Get(ctx context.Context, key state.Key) (state.Entry, error) {
	stored, err := s.client.Get(ctx, s.recordKey(key)).Bytes()
	if errors.Is(err, goredis.Nil) {
		return state.Entry{Key: key}, nil
	}
	if err != nil {
		return state.Entry{Key: key}, fmt.Errorf("redis: %w", err)
	}
	return toEntry(key, stored)
}

func toEntry(key state.Key, stored []byte) (state.Entry, error) {
	if len(stored) < versionSize {
		return state.Entry{Key: key}, fmt.Errorf("redis: %s %q is damaged: it has no version", key.Table, key.ID)
	}
	return state.Entry{Key: key, Version: binary.BigEndian.Uint64(stored), Value: stored[versionSize:]}, nil
}

// Commit implements [state.Store].
func (s *Store) Commit(ctx context.Context, changes []state.Change) error {
	ctx, cancel := context.WithTimeout(ctx, commitTimeout)
	defer cancel()
	keys := []string{s.prefix + "receipt:" + strconv.FormatUint(state.NewID(), 36)}
	args := []any{receiptLifetime.Milliseconds()}
	for _, change := range changes {
		value, due := []byte("="), ""
		if change.Writes() {
			value = versioned(change.Version, change.Value)
		}
		if !change.Due.IsZero() {
			due = strconv.FormatInt(change.Due.UnixMilli(), 10)
		}
		keys = append(keys, s.recordKey(change.Key), s.indexKey(change.Key.Table), s.dueKey(change.Key.Table))
		args = append(args, change.Key.ID, versioned(change.Expect, nil), value, due)
	}
	applied, err := commitScript.Run(ctx, s.client, keys, args...).Bool()
	if err != nil {
		return fmt.Errorf("redis: %w", err)
	}
	if !applied {
		return state.ErrConflict
	}
	return nil
}

func versioned(version uint64, value []byte) []byte {
	if version == 0 {
		return []byte{}
	}
	return append(binary.BigEndian.AppendUint64(make([]byte, 0, versionSize+len(value)), version), value...)
}

// Scan implements [state.Store].
func (s *Store) Scan(ctx context.Context, table state.Table, after string, limit int) ([]state.Entry, error) {
	var entries []state.Entry
	// Records can vanish between the two reads, and a short page would look like the end.
	for len(entries) < limit {
		want := limit - len(entries)
		ids, err := s.client.ZRangeArgs(ctx, goredis.ZRangeArgs{
			Key: s.indexKey(table), Start: "(" + after, Stop: "+", ByLex: true, Count: int64(want),
		}).Result()
		if err != nil {
			return nil, fmt.Errorf("redis: %w", err)
		}
		if len(ids) == 0 {
			break
		}
		if entries, err = s.appendEntries(ctx, entries, table, ids); err != nil || len(ids) < want {
			return entries, err
		}
		after = ids[len(ids)-1]
	}
	return entries, nil
}

func (s *Store) appendEntries(ctx context.Context, entries []state.Entry, table state.Table, ids []string) ([]state.Entry, error) {
	keys := make([]string, len(ids))
	for i, id := range ids {
		keys[i] = s.recordKey(state.Key{Table: table, ID: id})
	}
	values, err := s.client.MGet(ctx, keys...).Result()
	if err != nil {
		return nil, fmt.Errorf("redis: %w", err)
	}
	for i, value := range values {
		if stored, ok := value.(string); ok {
			entry, err := toEntry(state.Key{Table: table, ID: ids[i]}, []byte(stored))
			if err != nil {
				return nil, err
			}
			entries = append(entries, entry)
		}
	}
	return entries, nil
}

// Due implements [state.Store].
func (s *Store) Due(ctx context.Context, table state.Table, now time.Time, limit int) ([]state.Key, error) {
	ids, err := s.client.ZRangeArgs(ctx, goredis.ZRangeArgs{
		Key: s.dueKey(table), Start: "-inf", Stop: now.UnixMilli(), ByScore: true, Count: int64(limit),
	}).Result()
	if err != nil {
		return nil, fmt.Errorf("redis: %w", err)
	}
	keys := make([]state.Key, len(ids))
	for i, id := range ids {
		keys[i] = state.Key{Table: table, ID: id}
	}
	return keys, nil
}
