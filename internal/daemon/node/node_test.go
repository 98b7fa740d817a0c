package node

import (
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// heldSwitch has a dialogue that ends when the test says so, which no real switch can offer.
type heldSwitch struct{ told, finish chan struct{} }

func (s heldSwitch) Ready() error { return nil }

func (s heldSwitch) Run(ctx context.Context) error {
	<-ctx.Done()
	close(s.told)
	<-s.finish
	return nil
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newNode(t testing.TB) *Node {
	file := filepath.Join(t.TempDir(), "pum.toml")
	check(t, os.WriteFile(file, []byte(`site = { name = "berlin", number = "1000", numbers = ["1XXX"] }
qsig.listen = "127.0.0.1:0"
api.listen = "127.0.0.1:0"`), 0o600))
	c, err := config.Load(file)
	check(t, err)
	n, err := New(c, "test", io.Discard)
	check(t, err)
	return n
}

// idleNode is put together, and not run.
func idleNode(t testing.TB) *Node {
	n := newNode(t)
	t.Cleanup(n.stop)
	return n
}

func TestDrainIsUnreadyFirstAndServesUntilDialoguesEnd(t *testing.T) {
	held, kinds := heldSwitch{make(chan struct{}), make(chan struct{})}, switchKinds
	defer func() { switchKinds = kinds }()
	switchKinds = append(slices.Clone(kinds), func(*Node, *config.Config) []wantedSwitch {
		return []wantedSwitch{{name: "held", connect: func() (connector, error) { return held, nil }}}
	})
	n := newNode(t)
	c := n.config()
	ctx, drain := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- n.Run(ctx) }()

	url, err := c.State.Read(config.URLFile)
	check(t, err)
	readyz := func(status int, why string) {
		t.Helper()
		response, err := http.Get(url + "/readyz")
		check(t, err)
		defer response.Body.Close()
		if body, _ := io.ReadAll(response.Body); response.StatusCode != status || !strings.Contains(string(body), why) {
			t.Errorf("got %s %s", response.Status, body)
		}
	}
	readyz(http.StatusOK, `"ready"`)
	drain()
	<-held.told
	readyz(http.StatusServiceUnavailable, "draining")

	// What a dialogue needs still works.
	client, err := api.NewClient(c)
	check(t, err)
	check(t, client.Call(t.Context(), "POST /v1/users", api.NewUser{Number: "1001"}, nil))
	check(t, client.Call(t.Context(), "POST /v1/login", api.Login{Who: api.Who{User: "1001"}, Desk: "1501"}, nil))
	close(held.finish)
	check(t, <-stopped)
}

func TestOneSwitchOfTwoKeepsANodeInService(t *testing.T) {
	store, up, down := part(storeKind, "redis", nil), part(switchKind, "a", nil), part(switchKind, "b", errors.New("away"))
	if got := statusOf([]api.Part{store, up, down}); got != api.Degraded {
		t.Errorf("with one of two switches: %s", got)
	}
	if got := statusOf([]api.Part{store, down}); got != api.Unready {
		t.Errorf("with no switch: %s", got)
	}
}
