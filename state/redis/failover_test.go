package redis

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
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

// load is a node whose writers count up steadily.
type load struct {
	t       *testing.T
	options Options
	writers [8]writer
	stop    func()
}

func startLoad(t *testing.T, options Options) *load {
	store := ready(t, options)
	ctx, cancel := context.WithCancel(t.Context())
	var writing sync.WaitGroup
	l := &load{t: t, options: options, stop: func() { cancel(); writing.Wait() }}
	t.Cleanup(l.stop)
	for i := range l.writers {
		writing.Go(func() { l.writers[i].run(ctx, store, fmt.Sprint(i)) })
	}
	l.await(5)
	return l
}

// await returns when each writer has had so many more writes acknowledged.
func (l *load) await(writes int64) {
	var goals []int64
	for i := range l.writers {
		goals = append(goals, l.writers[i].acknowledged.Load()+writes)
	}
	for i, goal := range goals {
		redislab.Await(l.t, "writes are acknowledged", func() bool { return l.writers[i].acknowledged.Load() >= goal })
	}
}

// verify has another node check that no write was lost or made twice.
func (l *load) verify() {
	l.await(20)
	l.stop()
	another := ready(l.t, l.options)
	for i := range l.writers {
		least := l.writers[i].acknowledged.Load()
		if got, most := int64(count(l.t, another, fmt.Sprint(i))), least+l.writers[i].unsure.Load(); got < least || got > most {
			l.t.Errorf("writer %d counted to %d, want %d to %d", i, got, least, most)
		}
	}
}

func TestFailOverLosesNoAcknowledgedWrite(t *testing.T) {
	t.Parallel()
	sentinels := func(t *testing.T) *redislab.Group { return redislab.StartSentinels(t) }
	cluster := func(t *testing.T) *redislab.Group { return redislab.StartCluster(t, "{berlin}") }
	for name, fault := range map[string]struct {
		start      func(*testing.T) *redislab.Group
		begin, end func(*redislab.Server)
	}{
		"sentinel, killed": {sentinels, (*redislab.Server).Kill, (*redislab.Server).Restart},
		"sentinel, frozen": {sentinels, (*redislab.Server).Freeze, (*redislab.Server).Thaw},
		"cluster, killed":  {cluster, (*redislab.Server).Kill, (*redislab.Server).Restart},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			group := fault.start(t)
			load := startLoad(t, Options{URL: group.URL, Replicas: 1})
			old := group.Primary()
			fault.begin(old)
			began := time.Now()
			load.await(2)
			t.Logf("writes went on after %v", time.Since(began).Round(100*time.Millisecond))
			fault.end(old) // it still believes that it is the primary
			load.verify()
		})
	}
}

func TestSiteFollowsItsSlot(t *testing.T) {
	t.Parallel()
	group := redislab.StartCluster(t, "{berlin}")
	load := startLoad(t, Options{URL: group.URL})
	from, to := group.Primary(), group.Witnesses[0]
	slot, heir := from.Do("CLUSTER", "KEYSLOT", "{berlin}"), to.Do("CLUSTER", "MYID")
	host, port, _ := strings.Cut(to.Address, ":")
	to.Do("CLUSTER", "SETSLOT", slot, "IMPORTING", from.Do("CLUSTER", "MYID"))
	from.Do("CLUSTER", "SETSLOT", slot, "MIGRATING", heir)
	redislab.Await(t, "the keys have moved", func() bool {
		keys := from.Do("CLUSTER", "GETKEYSINSLOT", slot, 100).([]any)
		from.Do(append([]any{"MIGRATE", host, port, "", 0, 60_000, "KEYS", "{berlin}"}, keys...)...)
		return len(keys) == 0
	})
	to.Do("CLUSTER", "SETSLOT", slot, "NODE", heir)
	from.Do("CLUSTER", "SETSLOT", slot, "NODE", heir)
	load.verify()
}

func TestPrimaryIsUsedOnlyWhileSomeoneConfirmsIt(t *testing.T) {
	t.Parallel()
	group := redislab.StartSentinels(t)
	store := ready(t, Options{URL: group.URL})
	check(t, increment(t.Context(), store))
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
