package pluginhost

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx"
	"github.com/pum-sidecar/pum-sidecar/plugins/pluginv1"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// ample is a limit that only keeps a failure from hanging.
const ample = time.Minute

func puppet(name string, serves ...string) Config {
	self, _ := os.Executable() // without it, the plugin does not start
	return Config{
		Name: name, Command: self, Serves: serves, Site: "berlin", Timeout: ample, CallTimeout: ample,
		Env: map[string]string{roleVariable: "puppet", "GORACE": "atexit_sleep_ms=0"},
	}
}

func (c Config) with(setting, value string) Config {
	c.Settings = map[string]string{setting: value}
	return c
}

func (c Config) as(role string) Config {
	c.Env[roleVariable] = role
	return c
}

func script(text string) Config {
	config := puppet("script")
	config.Command, config.Args = "/bin/sh", []string{"-c", text, config.Command}
	return config
}

// rig is a host, its plugins and its log.
type rig struct {
	Host
	testing.TB
	plugins []*Plugin
	stop    func()

	mu  sync.Mutex
	log strings.Builder
}

func (r *rig) Write(line []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(line)
}

func (r *rig) logged() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.String()
}

// prepare makes plugins that do not run yet, and whose supervision waits for nothing and gives up on nothing.
func prepare(t testing.TB, configs ...Config) *rig {
	r := &rig{TB: t}
	for _, config := range configs {
		p := New(config, slog.New(slog.NewTextHandler(r, nil)))
		p.pace.start, p.pace.drain, p.pace.patience, p.pace.firstRestart = ample, ample, ample, time.Millisecond
		r.plugins = append(r.plugins, p)
	}
	r.Use(r.plugins, emergency(t))
	return r
}

func emergency(t testing.TB) roles.Patterns {
	patterns, err := roles.ParsePatterns("112")
	if err != nil {
		t.Fatal(err)
	}
	return patterns
}

func (r *rig) run() *rig {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for _, p := range r.plugins {
		running.Go(func() { p.Run(ctx) })
	}
	r.stop = func() { cancel(); running.Wait() }
	r.Cleanup(r.stop)
	return r
}

func start(t testing.TB, configs ...Config) *rig { return prepare(t, configs...).run() }

func (r *rig) status() Status { return r.Status()[0] }

func (r *rig) until(what string, happened func() bool) {
	r.Helper()
	for giveUp := time.Now().Add(ample); !happened(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(giveUp) {
			r.Fatalf("never saw %s: %+v\n%s", what, r.Status(), r.logged())
		}
	}
}

func (r *rig) untilLogged(text string) {
	r.Helper()
	r.until(text, func() bool { return strings.Contains(r.logged(), text) })
}

// untilUp returns the pid of the plugin, once it has been restarted that often.
func (r *rig) untilUp(restarts uint64) (pid int) {
	r.Helper()
	r.until("it up", func() bool {
		status := r.status()
		pid = status.PID
		return status.Up && status.Restarts >= restarts
	})
	return pid
}

func (r *rig) untilGone(pid int) {
	r.Helper()
	r.until(fmt.Sprint("the end of process ", pid), func() bool {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		return err != nil || strings.Contains(string(stat), ") Z ")
	})
}

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

func wantCode(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("got %v, want %v", err, want)
	}
}

func translation(id string) question[any] {
	return func(ctx context.Context, in *instance) (any, error) {
		return in.Translate(ctx, &pluginv1.TranslateRequest{AlternativeId: id})
	}
}

// berlin is the real procedures of a site, joined to the rig as a node joins them.
type berlin struct {
	*rig
	site  *roles.Site
	desks *pbx.Service
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// site has one user, 1001, whose stored PIN is 7391.
func (r *rig) site(name, class string) berlin {
	r.untilUp(0)
	numbers, err := roles.ParsePatterns("1XXX")
	r.must(err)
	store := new(memstore.Store)
	site, err := roles.New(roles.Config{
		PINX: roles.PINX{Name: "berlin", Number: "1000", Numbers: numbers}, Store: store, Key: make([]byte, roles.KeySize),
		Hooks: r.Hooks(), OnEvent: r.OnEvent,
	})
	r.must(err)
	_, err = site.SaveUsers(r.Context(), roles.UserChange{Number: "1001", PIN: new("7391"), Edit: func(p *state.Profile) {
		p.Kind, p.Name, p.Class = state.Person, name, class
	}})
	r.must(err)
	desks, err := pbx.New(pbx.Config{Site: site, Store: store, Settings: connectors.Settings{Emergency: emergency(r)}, Review: r.Review, OnVerdict: r.OnVerdict})
	r.must(err)
	return berlin{r, site, desks}
}

func (b berlin) logIn(who roles.Who, at string) error {
	_, err := b.site.Login(b.Context(), roles.Login{Who: who, Desk: at, Option: qsig.AllCall})
	return err
}

func byPIN(pin string) roles.Who { return roles.Who{User: "1001", PIN: pin} }
