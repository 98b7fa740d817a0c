package redis

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/lab/redislab"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// writer counts up one record, and knows between which bounds its value must be.
type writer struct{ acknowledged, unsure atomic.Int64 }

func (w *writer) run(ctx context.Context, store *Store, number string) {
	for ctx.Err() == nil {
		var committing bool
		err := state.Update(context.WithoutCancel(ctx), store, func(tx *state.Tx) error {
			user := state.Edit[state.User](tx, number)
			// After a failed read the record is blank, and nothing is sent.
			committing = user.Exists() || w.acknowledged.Load() == 0
			user.Kind, user.Failures = state.Person, user.Failures+1
			return nil
		})
		if err == nil {
			w.acknowledged.Add(1)
		} else if committing {
			w.unsure.Add(1)
		}
		time.Sleep(5 * time.Millisecond) // a steady load, not a race
	}
}

func TestKilledPrimaryLosesNoAcknowledgedWrite(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T) *redislab.Group{
		"sentinel": func(t *testing.T) *redislab.Group { return redislab.StartSentinels(t) },
		"cluster":  func(t *testing.T) *redislab.Group { return redislab.StartCluster(t, "{berlin}") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			group := start(t)
			store := ready(t, Options{URL: group.URL, Replicas: 1})
			writers := make([]writer, 8)
			ctx, stop := context.WithCancel(t.Context())
			var writing sync.WaitGroup
			defer writing.Wait()
			defer stop()
			for i := range writers {
				writing.Go(func() { writers[i].run(ctx, store, fmt.Sprint(i)) })
			}
			progress := func(writes int64) {
				for i := range writers {
					goal := writers[i].acknowledged.Load() + writes
					redislab.Await(t, "writes are acknowledged", func() bool { return writers[i].acknowledged.Load() >= goal })
				}
			}
			progress(5)
			old := group.Primary()
			old.Kill()
			killed := time.Now()
			progress(2)
			t.Logf("writes went on %v after the kill", time.Since(killed).Round(100*time.Millisecond))
			// It comes back believing that it is the primary, with old data.
			old.Restart()
			progress(20)
			stop()
			writing.Wait()

			another := ready(t, Options{URL: group.URL, Replicas: 1})
			for i := range writers {
				least := writers[i].acknowledged.Load()
				if got, most := int64(count(t, another, fmt.Sprint(i))), least+writers[i].unsure.Load(); got < least || got > most {
					t.Errorf("writer %d counted to %d, want %d to %d", i, got, least, most)
				}
			}
		})
	}
}

func TestPrimaryIsUsedOnlyWhileSomeoneConfirmsIt(t *testing.T) {
	t.Parallel()
	group := redislab.StartSentinels(t)
	store := ready(t, Options{URL: group.URL})
	check(t, increment(t.Context(), store, "1"))
	redislab.Await(t, "unused replicas are warned of", func() bool { return strings.Contains(fmt.Sprint(store.Warnings()), "writes do not wait") })
	primary := group.Primary()
	for _, sentinel := range group.Witnesses {
		sentinel.Kill()
	}
	_, err := store.watcher.await(t.Context(), time.Now(), true)
	if check(t, err); count(t, store, "1") != 1 {
		t.Error("the replicas' word was not enough")
	}

	// To the primary and this node, this is a partition with a fail-over on its other side.
	for _, server := range group.Servers {
		if server != primary {
			server.Freeze()
		}
	}
	awaitHealth(t, store, "may have been replaced")
	if _, err := store.Get(t.Context(), someKey); err == nil {
		t.Error("a primary that nobody confirms was read")
	}

	group.Witnesses[0].Restart()
	group.Witnesses[1].Restart()
	awaitHealth(t, store, "<nil>")
	if count(t, store, "1") != 1 {
		t.Error("the Sentinels' word was not enough")
	}
}
