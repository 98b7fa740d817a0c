package redis

import (
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/lab/redislab"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func mustOpen(t *testing.T, url, site string) *Store {
	t.Helper()
	store, err := Open(t.Context(), Options{URL: url, Site: site})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	return store
}

func countFailure(t *testing.T, store *Store, beforeCommit func()) {
	t.Helper()
	err := state.Update(t.Context(), store, func(tx *state.Tx) error {
		user := state.Edit[state.User](tx, "1501")
		user.Kind, user.Failures = state.Person, user.Failures+1
		beforeCommit()
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func failures(t *testing.T, store *Store) int {
	t.Helper()
	user, err := state.Get[state.User](t.Context(), store, "1501")
	if err != nil {
		t.Fatal(err)
	}
	return user.Failures
}

// lossyProxy stands before Redis, and cuts the connection in place of the next reply once lose is set.
func lossyProxy(t *testing.T, url string, lose *atomic.Bool) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	relay := func(client net.Conn) {
		defer client.Close()
		server, err := net.Dial("tcp", strings.TrimPrefix(url, "redis://"))
		if err != nil {
			return
		}
		defer server.Close()
		go func() { _, _ = io.Copy(server, client) }()
		for reply := make([]byte, 4096); ; {
			n, err := server.Read(reply)
			if err != nil || lose.Swap(false) {
				return
			}
			_, _ = client.Write(reply[:n])
		}
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go relay(client)
		}
	}()
	return "redis://" + listener.Addr().String()
}

func TestCommitWhoseReplyIsLostTakesEffectOnce(t *testing.T) {
	var lose atomic.Bool
	store := mustOpen(t, lossyProxy(t, redislab.Start(t), &lose), "berlin")
	countFailure(t, store, func() {}) // loads the script, so that the lost reply is the commit's own
	attempts := 0
	countFailure(t, store, func() {
		attempts++
		lose.Store(attempts == 1)
	})
	if lose.Load() {
		t.Fatal("no reply was lost")
	}
	if got := failures(t, store); got != 2 {
		t.Errorf("two updates counted %d", got)
	}
}

func TestSitesShareARedisUnseen(t *testing.T) {
	url := redislab.Start(t)
	countFailure(t, mustOpen(t, url, "berlin"), func() {})
	if berlin, paris := failures(t, mustOpen(t, url, "berlin")), failures(t, mustOpen(t, url, "paris")); berlin != 1 || paris != 0 {
		t.Errorf("berlin's other node sees %d and paris %d, want 1 and 0", berlin, paris)
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	url := redislab.Start(t)
	store := mustOpen(t, url, "berlin")
	store.watcher.latest.Load().primary.Set(t.Context(), store.keys.format(), state.Format+1, 0)
	if _, err := Open(t.Context(), Options{URL: url, Site: "berlin"}); err == nil || !strings.Contains(err.Error(), "run a newer") {
		t.Errorf("got %v", err)
	}
}

func TestMalformedURLKeepsItsPassword(t *testing.T) {
	_, err := Open(t.Context(), Options{URL: "redis://:hunter2@127.0.0.1:port"})
	if err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
}
