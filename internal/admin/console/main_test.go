package console_test

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/node"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const (
	pin = "73915864"
	// patience is how long a test waits for something that has to happen.
	patience = 90 * time.Second
)

var asterisk *lab.Asterisk

func TestMain(m *testing.M) { os.Exit(testbed.MainWithAsterisk(&asterisk, m.Run)) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, holds func() error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	check(t, testbed.Eventually(ctx, holds))
}

func writeFile(t *testing.T, name, text string) string {
	file := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(file, []byte(text), 0o600))
	return file
}

// site is a running node, as its administrator reaches it.
type site struct {
	t      *testing.T
	config *config.Config
	client *api.Client
	url    string
	stop   func()
}

func reach(t *testing.T, configFile string) *site {
	c := must(config.LoadForClient(configFile))
	return &site{t: t, config: c, client: must(api.NewClient(c)), url: must(c.State.Read(config.URLFile))}
}

// startAlone runs a node that has no switch and no peer, and owns the numbers that start with 1.
func startAlone(t *testing.T, extra string) *site {
	file := writeFile(t, "pum.toml", `site = { name = "berlin", number = "1000", numbers = ["1."], key = "`+fmt.Sprintf("%064d", 7)+`" }
qsig.listen = "127.0.0.1:0"
api.listen = "127.0.0.1:0"
`+extra)
	n := must(node.New(must(config.Load(file)), "test", io.Discard))
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := n.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	s := reach(t, file)
	s.stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(s.stop)
	return s
}

func (s *site) token(file string) string { return must(s.config.State.Read(file)) }

func (s *site) call(route string, in, out any) {
	s.t.Helper()
	check(s.t, s.client.Call(s.t.Context(), route, in, out))
}

func (s *site) add(number, name string) {
	s.t.Helper()
	s.call("POST /v1/users", api.NewUser{Number: number, UserEdit: api.UserEdit{Name: &name, PIN: new(pin)}}, nil)
}

func (s *site) tryLogin(user, desk, pin string) error {
	return s.client.Call(s.t.Context(), "POST /v1/login", api.Login{Who: api.Who{User: user, PIN: pin}, Desk: desk}, nil)
}

func (s *site) user(number string) (user api.User) {
	s.t.Helper()
	s.call("GET /v1/users/"+number, nil, &user)
	return user
}
