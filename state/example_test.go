package state_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
)

// Two records change together, or not at all.
func ExampleUpdate() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "site")
	if err != nil {
		log.Panic(err)
	}
	defer os.RemoveAll(dir)
	store, err := embedded.Open(filepath.Join(dir, "state.db"))
	if err != nil {
		log.Panic(err)
	}
	defer store.Close()

	err = state.Update(ctx, store, func(tx *state.Tx) error {
		user := state.Edit[state.User](tx, "1001")
		user.Kind, user.Name, user.AlternativeID = state.Person, "Ada", "badge-7"
		state.Edit[state.Alias](tx, "badge-7").User = "1001"
		return nil
	})
	if err != nil {
		log.Panic(err)
	}
	alias, err := state.Get[state.Alias](ctx, store, "badge-7")
	fmt.Println(alias.User, err)
	// Output: 1001 <nil>
}
