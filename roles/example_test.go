package roles_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
)

// A user logs in at a desk, and a call for them follows. With [roles.Config.Peers],
// the desk and the caller could be at other sites.
func Example() {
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
	numbers, err := roles.ParsePatterns("1XXX")
	if err != nil {
		log.Panic(err)
	}
	key := make([]byte, roles.KeySize) // a real site keeps it: the stored PINs depend on it
	rand.Read(key)
	site, err := roles.New(roles.Config{PINX: roles.PINX{Name: "berlin", Number: "1000", Numbers: numbers}, Store: store, Key: key})
	if err != nil {
		log.Panic(err)
	}

	if _, err := site.SaveUsers(ctx, roles.UserChange{Number: "1001", PIN: new("730516")}); err != nil {
		log.Panic(err)
	}
	call := roles.Call{Called: "1001"}
	fmt.Println(site.Incoming(ctx, call, roles.Origin{}).Action)

	login := roles.Login{Who: roles.Who{User: "1001", PIN: "730516"}, Desk: "1501", Option: qsig.AllCall}
	if _, err := site.Login(ctx, login); err != nil {
		log.Panic(err)
	}
	decision := site.Incoming(ctx, call, roles.Origin{})
	fmt.Println(decision.Action, decision.Call.Called)
	// Output:
	// absent
	// ring 1501
}
