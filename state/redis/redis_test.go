package redis

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// open does not wait for the store to be healthy.
func open(t testing.TB, options Options) *Store {
	t.Helper()
	if options.Site == "" {
		options.Site = "berlin"
	}
	store, err := Open(t.Context(), options)
	check(t, err)
	t.Cleanup(func() { store.Close() })
	return store
}

func ready(t testing.TB, options Options) *Store {
	t.Helper()
	store := open(t, options)
	awaitHealth(t, store, "<nil>")
	return store
}

func awaitHealth(t testing.TB, store *Store, want string) {
	t.Helper()
	var got string
	defer func() {
		if !strings.Contains(got, want) {
			t.Logf("the health is: %s", got)
		}
	}()
	redislab.Await(t, "the health says "+want, func() bool {
		got = fmt.Sprint(store.Health())
		return strings.Contains(got, want)
	})
}

func increment(ctx context.Context, store *Store) error {
	return state.Update(ctx, store, func(tx *state.Tx) error {
		user := state.Edit[state.User](tx, "1")
		user.Kind, user.Failures = state.Person, user.Failures+1
		return nil
	})
}

func count(t *testing.T, store *Store, number string) int {
	t.Helper()
	user, err := state.Get[state.User](t.Context(), store, number)
	check(t, err)
	return user.Failures
}

var someKey = state.Key{Table: state.Users, ID: "1"}

func create(ctx context.Context, store *Store, id string) error {
	return store.Commit(ctx, []state.Change{{Key: state.Key{Table: state.Desks, ID: id}, Version: 1, Value: []byte("x")}})
}

func TestCommitsWhoseRepliesAreLostTakeEffectOnce(t *testing.T) {
	proxy := redislab.StartProxy(t, redislab.StartServer(t).Address)
	store := ready(t, Options{URL: "redis://" + proxy.Address})
	const rounds, writers = 10, 8
	for range rounds {
		proxy.LoseReplies(2)
		var group sync.WaitGroup
		for range writers {
			group.Go(func() {
				if err := increment(t.Context(), store); err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
	}
	if got := count(t, store, "1"); got != rounds*writers || proxy.Lost() != 2*rounds {
		t.Errorf("%d updates counted %d, with %d replies lost", rounds*writers, got, proxy.Lost())
	}
}

func TestForgottenScriptIsLoadedAgain(t *testing.T) {
	server := redislab.StartServer(t)
	store := ready(t, Options{URL: "redis://" + server.Address})
	server.Do("SCRIPT", "FLUSH")
	check(t, increment(t.Context(), store))
}

func TestSitesShareARedisUnseen(t *testing.T) {
	url := redislab.Start(t)
	check(t, increment(t.Context(), ready(t, Options{URL: url})))
	for options, want := range map[Options]int{{URL: url}: 1, {URL: url, Site: "berlin2"}: 0, {URL: url + "/1"}: 0} {
		store := ready(t, options)
		users, err := state.List[state.User](t.Context(), store, "", 9)
		if got := count(t, store, "1"); err != nil || got != want || len(users) != want {
			t.Errorf("%+v counts %d and lists %d (%v), want %d", options, got, len(users), err, want)
		}
	}
	if _, err := Open(t.Context(), Options{URL: url, Site: "berlin}:table"}); err == nil {
		t.Error("a site could name another's keys")
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	server := redislab.StartServer(t)
	options := Options{URL: "redis://" + server.Address, Site: "berlin"}
	running := ready(t, options)
	server.Do("SET", "pum:{berlin}:format", state.Format+1)
	awaitHealth(t, running, "run a newer")
	if err := create(t.Context(), running, "1"); !errors.Is(err, state.ErrFormat) {
		t.Errorf("a running node got %v", err)
	}
	if _, err := Open(t.Context(), options); !errors.Is(err, state.ErrFormat) {
		t.Errorf("a new node got %v", err)
	}
}

func TestOpensWhileRedisIsDownAndRecovers(t *testing.T) {
	server := redislab.StartServer(t)
	server.Kill()
	store := open(t, Options{URL: "redis://" + server.Address})
	for want := range 2 {
		awaitHealth(t, store, "connection refused")
		if _, err := store.Get(t.Context(), someKey); err == nil || !strings.Contains(err.Error(), server.Address) {
			t.Errorf("got %v", err)
		}
		server.Restart()
		awaitHealth(t, store, "<nil>")
		if got := count(t, store, "1"); got != want {
			t.Errorf("got %d, want %d", got, want)
		}
		check(t, increment(t.Context(), store))
		server.Kill()
	}
}

func TestFrozenRedisHoldsNoCall(t *testing.T) {
	t.Parallel()
	server := redislab.StartServer(t)
	store := ready(t, Options{URL: "redis://" + server.Address})
	calls := map[string]func(context.Context) error{
		"get":    func(ctx context.Context) error { _, err := store.Get(ctx, someKey); return err },
		"commit": func(ctx context.Context) error { return create(ctx, store, "1") },
		"scan":   func(ctx context.Context) error { _, err := store.Scan(ctx, state.Users, "", 1); return err },
		"due":    func(ctx context.Context) error { _, err := store.Due(ctx, state.Users, time.Now(), 1); return err },
	}
	server.Freeze()
	for name, call := range calls {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		began := time.Now()
		if err := call(ctx); err == nil || time.Since(began) > answerTimeout {
			t.Errorf("%s outlived its deadline: %v after %v", name, err, time.Since(began))
		}
		cancel()
	}
	awaitHealth(t, store, server.Address)
	for name, call := range calls {
		began := time.Now()
		if err := call(t.Context()); err == nil || time.Since(began) > answerTimeout {
			t.Errorf("%s waited for a Redis known to be away: %v after %v", name, err, time.Since(began))
		}
	}
	server.Thaw()
	awaitHealth(t, store, "<nil>")
}

func TestWriteNeedsItsReplicaAndReadDoesNot(t *testing.T) {
	t.Parallel()
	primary := redislab.StartServer(t)
	replica := redislab.StartServer(t, "replicaof "+strings.Replace(primary.Address, ":", " ", 1))
	store := ready(t, Options{URL: "redis://" + primary.Address, Replicas: 1})
	check(t, increment(t.Context(), store))

	replica.Freeze()
	outcomes := make(chan error, 20)
	for i := range cap(outcomes) {
		go func() { outcomes <- create(t.Context(), store, fmt.Sprint(i)) }()
	}
	for len(outcomes) < cap(outcomes) {
		if got := count(t, store, "1"); got != 1 {
			t.Fatalf("read %d", got)
		}
	}
	for range cap(outcomes) {
		if err := <-outcomes; err == nil || !strings.Contains(err.Error(), "0 of 1") {
			t.Errorf("a write that no replica has got %v", err)
		}
	}
	awaitHealth(t, store, "too few replicas")
	if err := increment(t.Context(), store); err == nil || count(t, store, "1") != 1 {
		t.Errorf("a write that could not be confirmed was made all the same: %v", err)
	}
	replica.Thaw()
	awaitHealth(t, store, "<nil>")
	check(t, increment(t.Context(), store))
}

func TestReadsPassHeldWrites(t *testing.T) {
	server := redislab.StartServer(t)
	store := ready(t, Options{URL: "redis://" + server.Address})
	server.Do("CLIENT", "PAUSE", 60_000, "WRITE")
	outcomes := make(chan error, 2*laneWorkers)
	for i := range cap(outcomes) {
		go func() { outcomes <- create(t.Context(), store, fmt.Sprint(i)) }()
	}
	redislab.Await(t, "a commit is held", func() bool { return strings.Contains(server.Do("CLIENT", "LIST").(string), "cmd=evalsha") })
	if count(t, store, "1"); len(outcomes) > 0 {
		t.Errorf("the read waited for a write, which got %v", <-outcomes)
	}
}

func TestDemotedPrimaryIsNotRead(t *testing.T) {
	server, successor := redislab.StartServer(t), redislab.StartServer(t)
	store := ready(t, Options{URL: "redis://" + server.Address})
	check(t, increment(t.Context(), store))
	// As a Sentinel does it.
	host, port, _ := strings.Cut(successor.Address, ":")
	server.Do("REPLICAOF", host, port)
	server.Do("CLIENT", "KILL", "TYPE", "normal")
	if _, err := store.Get(t.Context(), someKey); err == nil || !strings.Contains(err.Error(), "it is a replica") {
		t.Errorf("got %v", err)
	}
}

func TestFullRedisIsStillRead(t *testing.T) {
	server := redislab.StartServer(t)
	store := ready(t, Options{URL: "redis://" + server.Address})
	check(t, increment(t.Context(), store))
	server.Do("CONFIG", "SET", "maxmemory", 1)
	if err := increment(t.Context(), store); err == nil || !strings.Contains(err.Error(), "maxmemory") {
		t.Errorf("got %v", err)
	}
	awaitHealth(t, store, "takes no writes")
	if got := count(t, store, "1"); got != 1 {
		t.Errorf("got %d", got)
	}
}

func TestWarnsOfSettingsThatLoseData(t *testing.T) {
	for config, want := range map[string][]string{
		"maxmemory-policy allkeys-lru":                 nil, // nothing is evicted without a limit
		"maxmemory 1gb\nmaxmemory-policy volatile-lru": {"can evict"},
		"appendonly no":                                {"does not persist"},
		"appendfsync everysec":                         {"power cut"},
	} {
		store := ready(t, Options{URL: "redis://" + redislab.StartServer(t, config).Address})
		redislab.Await(t, "there is a warning", func() bool { return len(store.Warnings()) >= len(want) })
		if got := store.Warnings(); !slices.EqualFunc(got, want, strings.Contains) {
			t.Errorf("%s: got %q, want %q", config, got, want)
		}
	}
}

func TestClosedStoreSaysSo(t *testing.T) {
	store := ready(t, Options{URL: redislab.Start(t)})
	check(t, store.Close())
	if err := create(t.Context(), store, "1"); !errors.Is(err, errClosed) {
		t.Errorf("got %v", err)
	}
}
