// Package node puts a running sidecar together from its configuration.
//
// Each file wires one concern, and is named in [steps].
package node

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/pri"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pluginhost"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/reconcile"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/metrics"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/trace"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/table"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// steps put a node together. They are taken in this order, and nothing runs until all have succeeded.
var steps = []func(*Node) error{
	(*Node).addStore,
	(*Node).addRecords,
	(*Node).addPlugins,
	(*Node).addSite,
	(*Node).addAudit,
	(*Node).addTables,
	(*Node).addSpans,
	(*Node).addQSIG,
	(*Node).addDesks,
	(*Node).addSwitches,
	(*Node).addCallWatch,
	(*Node).addVisitors,
	(*Node).addAPI,
	(*Node).addAsteriskHook,
	(*Node).addHeartbeat,
	(*Node).addHealthLog,
}

// stage says when something is stopped. Each stage ends before the next is told to.
type stage int

const (
	switchStage stage = iota // dialogues finish
	apiStage                 // requests finish
	linkStage                // what peers have asked is answered
	noticeStage              // what peers have been told is acknowledged
	coreStage                // the procedures and their stored work
	recordStage              // the history takes what the others have left
	stages
)

// Node is one sidecar.
type Node struct {
	version string
	current atomic.Pointer[config.Config]
	level   slog.LevelVar
	log     *slog.Logger

	key      []byte
	store    *store
	site     *roles.Site
	auditor  *reconcile.Auditor
	links    *links
	spans    *pri.Server // nil without [pri]
	desks    *pbx.Service
	tables   *table.Keeper
	switches *roster
	plugins  pluginhost.Host
	events   api.Events
	api      *api.Server
	url      string // the API's
	started  time.Time
	metrics  *metrics.Metrics
	trace    *trace.Ring

	// What follows is filled in by the steps, and read only once the node runs.
	observers []func(roles.Event)
	reloaders []reloader
	probes    []func(context.Context) []api.Part
	settlers  []func() // put the first configuration in force, before any port is served
	starters  []func()
	closers   []io.Closer
	addresses []any // for the log: what listens where

	crews    [stages]crew
	reloadMu sync.Mutex
	draining atomic.Bool
	failed   chan error
}

// crew is the goroutines of a stage.
type crew struct {
	ctx  context.Context
	stop context.CancelFunc
	sync.WaitGroup
}

// New opens the store and the ports. It succeeds while Redis, a peer or a switch is down.
func New(c *config.Config, version string, logTo io.Writer) (*Node, error) {
	n := &Node{version: version, failed: make(chan error, 1)}
	n.current.Store(c)
	n.reloadMu.Lock() // until Run has started everything
	n.addLog(logTo)
	for i := range n.crews {
		n.crews[i].ctx, n.crews[i].stop = context.WithCancel(context.Background())
	}
	if err := os.MkdirAll(c.State.Dir, 0o700); err != nil {
		return nil, fmt.Errorf("state.dir: %w", err)
	}
	for _, add := range steps {
		if err := add(n); err != nil {
			n.stop()
			return nil, err
		}
	}
	return n, nil
}

func (n *Node) config() *config.Config { return n.current.Load() }

// run has work done from when the node starts until its stage is stopped.
func (n *Node) run(s stage, work func(context.Context)) {
	crew := &n.crews[s]
	n.starters = append(n.starters, func() { crew.Go(func() { work(crew.ctx) }) })
}

// fail stops a running node that cannot go on.
func (n *Node) fail(err error) {
	select {
	case n.failed <- err:
	default:
	}
}

// Run serves until ctx ends, and then drains.
func (n *Node) Run(ctx context.Context) (err error) {
	n.log.Info("listening", append([]any{"site", n.config().Site.Name, "version", n.version}, n.addresses...)...)
	for _, start := range append(n.settlers, n.starters...) {
		start()
	}
	n.reloadMu.Unlock()
	select {
	case <-ctx.Done():
	case err = <-n.failed:
	}
	n.reloadMu.Lock()
	n.draining.Store(true)
	n.reloadMu.Unlock()
	n.log.Info("draining")
	n.stop()
	n.log.Info("stopped")
	return err
}

func (n *Node) stop() {
	for i := range n.crews {
		n.crews[i].stop()
		n.crews[i].Wait()
	}
	for _, closer := range n.closers {
		_ = closer.Close() // most are closed already, and every write is durable
	}
}

// closer makes a function an [io.Closer].
type closer func() error

func (c closer) Close() error { return c() }
