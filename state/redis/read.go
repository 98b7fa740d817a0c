package redis

import (
	"context"
	"encoding/binary"
	"fmt"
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
	stored, err := attempt(ctx, s.watcher, false, func(primary *goredis.Client) (any, error) {
		return s.reads.ask(ctx, primary, key)
	})
	if err != nil {
		return state.Entry{Key: key}, err
	}
	return toEntry(key, stored)
}

// sendGets reads a batch of records with one command for each table.
func (s *Store) sendGets(ctx context.Context, primary *goredis.Client, batch []*request[state.Key, any]) {
	byTable := map[state.Table][]*request[state.Key, any]{}
	for _, r := range batch {
		byTable[r.question.Table] = append(byTable[r.question.Table], r)
	}
	commands, askers := make([]goredis.Cmder, 0, len(byTable)), make([][]*request[state.Key, any], 0, len(byTable))
	for table, requests := range byTable {
		args := append(make([]any, 0, 2+len(requests)), "HMGET", s.keys.records(table))
		for _, r := range requests {
			args = append(args, r.question.ID)
		}
		commands, askers = append(commands, goredis.NewSliceCmd(ctx, args...)), append(askers, requests)
	}
	err := exchange(ctx, primary, commands...)
	for i, requests := range askers {
		values := commands[i].(*goredis.SliceCmd).Val()
		if err == nil && len(values) != len(requests) {
			err = fmt.Errorf("%d answers came for %d records", len(values), len(requests))
		}
		for j, r := range requests {
			if r.err = err; err == nil {
				r.answer = values[j]
			}
		}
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
