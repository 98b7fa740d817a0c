package embedded_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
)

// A commit names the version that it expects, so the second one here is refused.
func ExampleOpen() {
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

	key := state.Key{Table: "note", ID: "greeting"}
	for _, text := range []string{"hello", "good day"} {
		create := state.Change{Key: key, Expect: 0, Version: state.NewID(), Value: []byte(text)}
		fmt.Println(store.Commit(context.Background(), []state.Change{create}))
	}
	// Output:
	// <nil>
	// the record was changed by someone else
}
