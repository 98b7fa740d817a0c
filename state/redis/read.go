package redis

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	versionSize = 8
	// scanPage keeps Redis, which serves one command at a time, free for calls.
	scanPage = 500
)

// Get implements [state.Store].
func (s *Store) Get(ctx context.Context, key state.Key) (state.Entry, error) {
	stored, err := s.read(ctx, []state.Key{key})
	if err != nil {
		return state.Entry{Key: key}, err
	}
	return toEntry(key, stored[0])
}

// GetMany implements [state.Store].
func (s *Store) GetMany(ctx context.Context, keys []state.Key) ([]state.Entry, error) {
	entries := make([]state.Entry, 0, len(keys))
	for page := range slices.Chunk(keys, scanPage) {
		stored, err := s.read(ctx, page)
		if err != nil {
			return nil, err
		}
		for i, key := range page {
			entry, err := toEntry(key, stored[i])
			if err != nil {
				return nil, err
			}
			entries = append(entries, entry)
		}
	}
	return entries, nil
}

func (s *Store) read(ctx context.Context, keys []state.Key) ([]any, error) {
	return attempt(ctx, s.watcher, false, func(primary *goredis.Client) ([]any, error) {
		return s.reads.ask(ctx, primary, keys)
	})
}

// tableRead is one HMGET, and where each of its answers goes.
type tableRead struct {
	table   state.Table
	args    []any
	answers []*any
}

// sendGets reads a batch of records with one command for each table.
func (s *Store) sendGets(ctx context.Context, primary *goredis.Client, batch []*request[[]state.Key, []any]) {
	var reads []tableRead
	for _, r := range batch {
		r.answer = make([]any, len(r.question))
		for i, key := range r.question {
			at := slices.IndexFunc(reads, func(read tableRead) bool { return read.table == key.Table })
			if at < 0 {
				at, reads = len(reads), append(reads, tableRead{table: key.Table, args: []any{"HMGET", s.keys.records(key.Table)}})
			}
			reads[at].args, reads[at].answers = append(reads[at].args, key.ID), append(reads[at].answers, &r.answer[i])
		}
	}
	commands := make([]goredis.Cmder, len(reads))
	for i, read := range reads {
		commands[i] = goredis.NewSliceCmd(ctx, read.args...)
	}
	err := exchange(ctx, primary, commands...)
	for i := 0; i < len(reads) && err == nil; i++ {
		values := commands[i].(*goredis.SliceCmd).Val()
		if len(values) != len(reads[i].answers) {
			err = fmt.Errorf("%d answers came for %d records", len(values), len(reads[i].answers))
			break
		}
		for j, value := range values {
			*reads[i].answers[j] = value
		}
	}
	for _, r := range batch {
		r.err = err
	}
}

func toEntry(key state.Key, stored any) (state.Entry, error) {
	text, exists := stored.(string)
	if !exists {
		return state.Entry{Key: key}, nil
	}
	if len(text) < versionSize {
		return state.Entry{Key: key}, fmt.Errorf("redis: %s %q is damaged: it has no version", key.Table, key.ID)
	}
	value := []byte(text)
	return state.Entry{Key: key, Version: binary.BigEndian.Uint64(value), Value: value[versionSize:]}, nil
}

// Scan implements [state.Store].
func (s *Store) Scan(ctx context.Context, table state.Table, after string, limit int) ([]state.Entry, error) {
	var entries []state.Entry
	// Records can vanish between the two reads, and a short page would look like the end.
	for len(entries) < limit {
		want := min(limit-len(entries), scanPage)
		ids, err := s.members(ctx, goredis.ZRangeArgs{Key: s.keys.index(table), Start: "(" + after, Stop: "+", ByLex: true, Count: int64(want)})
		if err != nil || len(ids) == 0 {
			return entries, err
		}
		if entries, err = s.appendEntries(ctx, entries, table, ids); err != nil || len(ids) < want {
			return entries, err
		}
		after = ids[len(ids)-1]
	}
	return entries, nil
}

func (s *Store) members(ctx context.Context, of goredis.ZRangeArgs) ([]string, error) {
	return attempt(ctx, s.watcher, false, func(primary *goredis.Client) ([]string, error) {
		return primary.ZRangeArgs(ctx, of).Result()
	})
}

func (s *Store) appendEntries(ctx context.Context, entries []state.Entry, table state.Table, ids []string) ([]state.Entry, error) {
	values, err := attempt(ctx, s.watcher, false, func(primary *goredis.Client) ([]any, error) {
		return primary.HMGet(ctx, s.keys.records(table), ids...).Result()
	})
	if err != nil {
		return nil, err
	}
	for i, value := range values {
		entry, err := toEntry(state.Key{Table: table, ID: ids[i]}, value)
		if err != nil {
			return nil, err
		}
		if entry.Version != 0 {
			entries = append(entries, entry)
		}
	}
	return entries, nil
}

// Due implements [state.Store].
func (s *Store) Due(ctx context.Context, table state.Table, now time.Time, limit int) ([]state.Key, error) {
	if limit < 1 { // which Redis would take for no limit
		return nil, nil
	}
	ids, err := s.members(ctx, goredis.ZRangeArgs{Key: s.keys.due(table), Start: "-inf", Stop: now.UnixMilli(), ByScore: true, Count: int64(limit)})
	if err != nil {
		return nil, err
	}
	keys := make([]state.Key, len(ids))
	for i, id := range ids {
		keys[i] = state.Key{Table: table, ID: id}
	}
	return keys, nil
}
