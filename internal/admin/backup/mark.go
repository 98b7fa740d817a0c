package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// The mark is a setting that names the latest restore, and says whether it has finished.
var markKey = state.Key{Table: state.Settings, ID: "restore"}

const (
	running  = 'r'
	finished = 'f'
)

// ErrUnfinished means that a restore has begun to write, and has not run to its end.
var ErrUnfinished = errors.New("a restore is under way or was interrupted, so the site's data may be a mixture: if none is running, restore again")

var (
	errRestoredMeanwhile = errors.New("the site was restored during the backup: back up again")
	errOvertaken         = errors.New("a later restore has taken over")
)

// Unfinished returns [ErrUnfinished] while a restore runs, and after one was
// interrupted. Any other error is the store's.
func Unfinished(ctx context.Context, store state.Store) error {
	_, err := LastRestore(ctx, store)
	return err
}

// LastRestore names the latest restore, or is "" if there was none. It fails as [Unfinished] does.
func LastRestore(ctx context.Context, store state.Store) (string, error) {
	mark, err := state.Get[state.Setting](ctx, store, markKey.ID)
	if err != nil {
		return "", err
	}
	if len(mark.Value) > 0 && mark.Value[0] == running {
		return "", ErrUnfinished
	}
	return string(mark.Value), nil
}

// claimed is a store whose commits succeed only while the mark is one restore's
// own, so that of two restores at once the later one has the last word.
type claimed struct {
	state.Store
	version uint64 // the mark's; 0 until this restore has set it
}

func (c *claimed) mark(ctx context.Context, stage byte) error {
	return state.Update(ctx, c, func(tx *state.Tx) error {
		state.Edit[state.Setting](tx, markKey.ID).Value = fmt.Appendf(nil, "%c%x", stage, state.NewID())
		return nil
	})
}

// Commit implements [state.Store].
func (c *claimed) Commit(ctx context.Context, changes []state.Change) error {
	marking := changes[0].Key == markKey
	if !marking {
		changes = append(slices.Clip(changes), state.Change{Key: markKey, Expect: c.version, Version: c.version})
	} else if c.version != 0 && changes[0].Expect != c.version {
		return errOvertaken
	}
	err := c.Store.Commit(ctx, changes)
	if marking && err == nil {
		c.version = changes[0].Version
	}
	if !marking && errors.Is(err, state.ErrConflict) {
		if mark, err := c.Get(ctx, markKey); err != nil || mark.Version != c.version {
			return cmp.Or(err, errOvertaken)
		}
	}
	return err
}
