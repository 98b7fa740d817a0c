package index

import (
	"context"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// batchSize is how many marks share a commit. It bounds the work that one conflict wastes.
const batchSize = 200

// claim puts off the due marks of a table for the lease, and returns their IDs.
// dueOf returns the due time of a record's mark, or nil if it has none.
func claim(
	ctx context.Context, store state.Store, table state.Table, lease time.Duration, limit int,
	dueOf func(tx *state.Tx, id string) *time.Time,
) ([]string, error) {
	keys, err := store.Due(ctx, table, time.Now(), limit)
	if err != nil {
		return nil, err
	}
	ids := make([]string, len(keys))
	for i, key := range keys {
		ids[i] = key.ID
	}
	return editMarks(ctx, store, table, ids, func(tx *state.Tx, id string) bool {
		due, now := dueOf(tx, id), time.Now()
		if due == nil || due.Round(time.Microsecond).UnixMilli() > now.UnixMilli() { // as exact as the store
			return false
		}
		*due = now.Add(lease)
		return true
	})
}

// editMarks runs edit on records in batches, and returns the IDs for which it
// returned true and that was stored. A record that edit has passed over is left
// out of later attempts, so that a busy one cannot hold up its batch.
func editMarks(
	ctx context.Context, store state.Store, table state.Table, ids []string, edit func(tx *state.Tx, id string) bool,
) (edited []string, err error) {
	for batch := range slices.Chunk(ids, batchSize) {
		err := state.Update(ctx, store, func(tx *state.Tx) error {
			tx.Preload(table, batch)
			batch = slices.DeleteFunc(batch, func(id string) bool { return !edit(tx, id) })
			return nil
		})
		if err != nil {
			return edited, err
		}
		edited = append(edited, batch...)
	}
	return edited, nil
}
