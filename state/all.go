package state

import (
	"context"
	"iter"
)

// walkPage bounds the memory that a walk takes, and how long Redis is busy with one command.
const walkPage = 200

// Entries walks a table in the order of its IDs, starting behind after. It reads
// a page at a time, so it is no snapshot. An error is the last thing that it yields.
func Entries(ctx context.Context, store Store, table Table, after string) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for last := after; ; {
			page, err := store.Scan(ctx, table, last, walkPage)
			if err == nil {
				err = ctx.Err() // not every store looks at it
			}
			if err != nil {
				yield(Entry{}, err)
				return
			}
			for _, entry := range page {
				if !yield(entry, nil) {
					return
				}
				last = entry.Key.ID
			}
			if len(page) < walkPage {
				return
			}
		}
	}
}

// All is [Entries] for the records of one type. A damaged record ends it with an error.
func All[T any, P pointerTo[T]](ctx context.Context, store Store, after string) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		for entry, err := range Entries(ctx, store, P(new(T)).table(), after) {
			var value *T
			if err == nil {
				value, err = Decode[T, P](entry)
			}
			if !yield(value, err) || err != nil {
				return
			}
		}
	}
}
