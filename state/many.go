package state

import (
	"context"
	"fmt"
	"slices"
)

func getEntries(ctx context.Context, store Store, table Table, ids []string) ([]Entry, error) {
	keys := make([]Key, len(ids))
	for i, id := range ids {
		keys[i] = Key{table, id}
	}
	return store.GetMany(ctx, keys)
}

// GetUserAndVisit reads what both data bases have under a number, in one round
// trip. A damaged visit comes back blank, so that it does not hide the user.
func GetUserAndVisit(ctx context.Context, store Store, number string) (*User, *Visit, error) {
	entries, err := store.GetMany(ctx, []Key{{Users, number}, {Visits, number}})
	if err != nil {
		return nil, nil, err
	}
	user, visit := new(User), new(Visit)
	if decode(entries[1], visit) != nil {
		*visit = Visit{Number: number}
	}
	return user, visit, decode(entries[0], user)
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
