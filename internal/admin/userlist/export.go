package userlist

import (
	"context"
	"encoding/csv"
	"io"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// Export writes all users and handsets as CSV that [Import] reads back
// unchanged, and returns how many there are. PINs are not stored, so it has none.
func Export(ctx context.Context, store state.Store, w io.Writer) (count int, err error) {
	// Without a byte order mark, Excel reads UTF-8 as a code page.
	cells := []string{"\ufeff" + numberField}
	for _, f := range profileFields {
		cells = append(cells, f.name)
	}
	out := csv.NewWriter(w)
	out.UseCRLF = true
	if err := out.Write(cells); err != nil {
		return 0, err
	}
	for user, err := range state.All[state.User](ctx, store, "") {
		if err != nil {
			return count, err
		}
		if !user.Exists() {
			continue
		}
		cells[0] = guard(user.Number)
		for i, f := range profileFields {
			cells[1+i] = guard(f.get(&user.Profile))
		}
		if err := out.Write(cells); err != nil {
			return count, err
		}
		count++
	}
	out.Flush()
	return count, out.Error()
}
