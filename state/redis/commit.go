package redis

import (
	"context"
	_ "embed" // for commit.lua
	"encoding/binary"
	"slices"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// receiptLifetime is how long a commit is recognised when it is sent again.
	// commitTimeout keeps all resending within it.
	receiptLifetime = 20 * time.Second
	commitTimeout   = 10 * time.Second
	// maxGroup keeps a command's arguments within the 8,000 that Lua can unpack.
	maxGroup = 1000
)

//go:embed commit.lua
var commitSource string

var commitHash = goredis.NewScript(commitSource).Hash()

// Commit implements [state.Store]. It succeeds only when [Options.Replicas]
// replicas have the changes.
func (s *Store) Commit(ctx context.Context, changes []state.Change) error {
	ctx, cancel := context.WithTimeout(ctx, commitTimeout)
	defer cancel()
	command := s.commitCommand(changes)
	applied, err := attempt(ctx, s.watcher, true, func(primary *goredis.Client) (bool, error) {
		return s.writes.ask(ctx, primary, command)
	})
	if err == nil && !applied {
		return state.ErrConflict
	}
	return err
}

func (s *Store) commitCommand(changes []state.Change) []any {
	groups := byTable(changes)
	command := make([]any, 0, 5+4*len(groups)+4*len(changes))
	command = append(command, "EVALSHA", commitHash, 1+3*len(groups), s.keys.receipt(state.NewID()))
	for _, group := range groups {
		table := group[0].Key.Table
		command = append(command, s.keys.records(table), s.keys.index(table), s.keys.due(table))
	}
	command = append(command, receiptLifetime.Milliseconds())
	for _, group := range groups {
		command = append(command, len(group))
		for _, change := range group {
			command = append(command, change.Key.ID)
		}
		for _, change := range group {
			var value, due any = "=", ""
			if change.Writes() {
				value = versioned(change.Version, change.Value)
			}
			if !change.Due.IsZero() {
				due = change.Due.UnixMilli()
			}
			command = append(command, expected(change), value, due)
		}
	}
	return command
}

func byTable(changes []state.Change) (groups [][]state.Change) {
	for _, change := range changes {
		i := slices.IndexFunc(groups, func(group []state.Change) bool {
			return group[0].Key.Table == change.Key.Table && len(group) < maxGroup
		})
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], change)
	}
	return groups
}

func expected(change state.Change) []byte {
	if change.Expect == state.AnyVersion {
		return []byte("*")
	}
	return versioned(change.Expect, nil)
}

func versioned(version uint64, value []byte) []byte {
	if version == 0 {
		return []byte{}
	}
	return append(binary.BigEndian.AppendUint64(make([]byte, 0, versionSize+len(value)), version), value...)
}

// sendCommits puts one WAIT behind a batch of commits, on their connection.
func (s *Store) sendCommits(ctx context.Context, primary *goredis.Client, batch []*request[[]any, bool]) {
	commands := make([]goredis.Cmder, len(batch), len(batch)+1)
	for i, r := range batch {
		commands[i] = goredis.NewIntCmd(ctx, r.question...)
	}
	replicas := s.watcher.replicas
	wait := waitFor(ctx, replicas)
	if replicas > 0 {
		commands = append(commands, wait)
	}
	failure := exchange(ctx, primary, commands...)
	unconfirmed := wait.Err()
	if unconfirmed == nil && int(wait.Val()) < replicas {
		unconfirmed = shortfall(int(wait.Val()), replicas)
	}
	for i, r := range batch {
		applied, err := commands[i].(*goredis.IntCmd).Result()
		switch {
		case failure != nil && !isRefusal(failure):
			r.err = failure
		case err != nil:
			r.err = err
		case applied == 1:
			r.answer, r.err = true, unconfirmed
		}
	}
}
