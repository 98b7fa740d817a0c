package state

import (
	"context"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"
)

// readers is how many reads are under way at once. A store across a network
// sends concurrent reads together.
const readers = 128

func getEntries(ctx context.Context, store Store, table Table, ids []string) ([]Entry, error) {
	entries := make([]Entry, len(ids))
	var group errgroup.Group
	for first := range min(readers, len(ids)) {
		group.Go(func() (err error) {
			for i := first; i < len(ids) && err == nil; i += readers {
				entries[i], err = store.Get(ctx, Key{table, ids[i]})
			}
			return err
		})
	}
	return entries, group.Wait()
}

// GetMany is [Get] for many records, in far fewer round trips. They come in the order of ids.
func GetMany[T any, P pointerTo[T]](ctx context.Context, store Store, ids []string) ([]*T, error) {
	entries, err := getEntries(ctx, store, P(new(T)).table(), ids)
	if err != nil {
		return nil, err
	}
	return decodeAll[T, P](entries)
}

// Preload reads many records in few round trips, so that [Edit] need not. It
// counts as having read them. If the store fails, Update reports the failure.
func (tx *Tx) Preload(table Table, ids []string) {
	if tx.err == nil && blank(table) == nil {
		tx.err = fmt.Errorf("there is no table %q", table)
	}
	if tx.err != nil {
		return
	}
	ids = slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return tx.opened[Key{table, id}].value != nil })
	var entries []Entry
	entries, tx.err = getEntries(tx.ctx, tx.store, table, ids)
	for i := 0; i < len(entries) && tx.err == nil; i++ {
		value := blank(table)
		tx.err = decode(entries[i], value)
		tx.opened[entries[i].Key] = openRecord{entries[i], value}
	}
}
