package redis_test

import (
	"context"
	"fmt"
	"log"

	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/redis"
)

// A store opens before its Redis is there. Until then, requests fail at once.
func ExampleOpen() {
	ctx := context.Background()
	store, err := redis.Open(ctx, redis.Options{URL: "unix:///nonexistent/redis.sock", Site: "berlin"})
	if err != nil {
		log.Panic(err)
	}
	defer store.Close()

	_, err = state.Get[state.User](ctx, store, "1001")
	fmt.Println("healthy:", store.Health() == nil, "read:", err == nil)
	// Output: healthy: false read: false
}
