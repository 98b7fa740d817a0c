package api

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	scanBatch = 1000
	// maxScanned bounds the work of one request whose filter matches little.
	maxScanned = 50_000
)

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

// page reads records with list, an instance of [state.List], until they have yielded
// enough items. show returns a record's ID and its items, which stay on one page.
func page[Record, Item any](
	ctx context.Context, store state.Store, paging Paging,
	list func(context.Context, state.Store, string, int) ([]*Record, error),
	show func(*Record) (string, []Item),
) (Page[Item], error) {
	result := Page[Item]{Items: []Item{}, Next: paging.After}
	for scanned, batch := 0, min(paging.Limit+1, scanBatch); scanned < maxScanned; scanned, batch = scanned+batch, scanBatch {
		records, err := list(ctx, store, result.Next, batch)
		if err != nil {
			return result, err
		}
		for _, record := range records {
			if len(result.Items) >= paging.Limit {
				return result, nil
			}
			id, items := show(record)
			result.Items, result.Next = append(result.Items, items...), id
		}
		if len(records) < batch {
			result.Next = ""
			break
		}
	}
	return result, nil
}
