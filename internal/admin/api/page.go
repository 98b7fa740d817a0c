package api

import (
	"context"
	"iter"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// maxScanned bounds the work of one request whose filter matches little.
const maxScanned = 50_000

// Paging selects a page of a list.
type Paging struct {
	After string `query:"after" doc:"The previous page's next"`
	Limit int    `query:"limit" minimum:"1" maximum:"10000" default:"100"`
}

// Page is a part of a list, in the byte order of the numbers.
type Page[T any] struct {
	Items []T    `json:"items" nullable:"false"`
	Next  string `json:"next,omitempty" doc:"Present unless the list has ended. A page may be short, or empty, before that."`
}

// page reads records with all, an instance of [state.All], until they have yielded
// enough items. show returns a record's ID and its items, which stay on one page.
func page[Record, Item any](
	ctx context.Context, store state.Store, paging Paging,
	all func(context.Context, state.Store, string) iter.Seq2[*Record, error],
	show func(*Record) (string, []Item),
) (Page[Item], error) {
	result := Page[Item]{Items: []Item{}, Next: paging.After}
	scanned := 0
	for record, err := range all(ctx, store, paging.After) {
		if err != nil || len(result.Items) >= paging.Limit || scanned == maxScanned {
			return result, err
		}
		id, items := show(record)
		result.Items, result.Next = append(result.Items, items...), id
		scanned++
	}
	result.Next = ""
	return result, nil
}
