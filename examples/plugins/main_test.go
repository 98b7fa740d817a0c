package plugins

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pluginhost"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const (
	// programsVariable names the directory with the built examples.
	programsVariable = "PUM_LAB_PLUGINS"
	// ample is a limit that only keeps a failure from hanging.
	ample = 2 * time.Minute
)

var asterisk *lab.Asterisk

func TestMain(m *testing.M) {
	status, err := run(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	os.Exit(status)
}

// run builds the examples first, since the tests have no network.
func run(m *testing.M) (status int, err error) {
	if os.Getenv(programsVariable) == "" {
		dir, err := os.MkdirTemp("", "pum-plugins-")
		if err != nil {
			return 1, err
		}
		defer os.RemoveAll(dir)
		if output, err := exec.Command("go", "build", "-o", dir+"/", "./...").CombinedOutput(); err != nil {
			return 1, fmt.Errorf("build the examples: %w\n%s", err, output)
		}
		if err := os.Setenv(programsVariable, dir); err != nil {
			return 1, err
		}
	}
	return testbed.MainWithAsterisk(&asterisk, m.Run), nil
}

func program(name string) string { return filepath.Join(os.Getenv(programsVariable), name) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), ample)
	t.Cleanup(cancel)
	return ctx
}

type settings = map[string]string

// hosted is one plugin of the site berlin.
type hosted struct {
	pluginhost.Host
	t *testing.T
}

func host(t *testing.T, config pluginhost.Config) *hosted {
	config.Command = cmp.Or(config.Command, program(config.Name))
	config.Site, config.Timeout, config.CallTimeout = "berlin", cmp.Or(config.Timeout, ample), ample
	h, plugin := &hosted{t: t}, pluginhost.New(config, slog.New(slog.NewTextHandler(t.Output(), nil)))
	h.Use([]*pluginhost.Plugin{plugin}, nil)
	var running sync.WaitGroup
	running.Go(func() { plugin.Run(t.Context()) })
	t.Cleanup(running.Wait)
	return h
}

func (h *hosted) until(reached func(pluginhost.Status) bool) {
	h.t.Helper()
	must(h.t, testbed.Eventually(bounded(h.t), func() error {
		if status := h.Status()[0]; !reached(status) {
			return fmt.Errorf("the plugin is %+v", status)
		}
		return nil
	}))
}

func (h *hosted) untilDown(why string) {
	h.t.Helper()
	h.until(func(status pluginhost.Status) bool { return strings.Contains(status.Why, why) })
}
