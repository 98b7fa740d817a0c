package pluginhost

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/pum-sidecar/pum-sidecar/plugins/pluginv1"
)

var (
	errStarting = errors.New("it is starting")
	errStopped  = errors.New("it has been stopped")
)

// Plugin is a plugin that is kept running.
type Plugin struct {
	config Config
	pace   pace
	log    *slog.Logger

	state   atomic.Pointer[condition]
	busy    sync.RWMutex // held for reading by each question, so that a stop cuts none short
	queue   chan *pluginv1.NotifyRequest
	counter struct{ calls, failures, restarts, dropped atomic.Uint64 }
	// Failures and drops are all counted, but a flood of them is not logged.
	failureLog, dropLog rate.Sometimes
}

// condition is a plugin's state until changed is closed.
type condition struct {
	running *instance
	trouble error // why it is not running, or what its Check says
	changed chan struct{}
}

// New returns a plugin, which answers only while [Plugin.Run] runs.
func New(config Config, log *slog.Logger) *Plugin {
	p := &Plugin{config: config.withDefaults(), pace: usualPace, log: log.With("plugin", config.Name)}
	p.failureLog.Interval, p.dropLog.Interval = time.Second, time.Second
	if p.serves(pluginv1.Events) {
		p.queue = make(chan *pluginv1.NotifyRequest, p.config.EventQueue)
	}
	p.state.Store(&condition{trouble: errStarting, changed: make(chan struct{})})
	return p
}

func (p *Plugin) serves(service string) bool { return slices.Contains(p.config.Serves, service) }

func (p *Plugin) set(running *instance, trouble error) {
	close(p.state.Swap(&condition{running, trouble, make(chan struct{})}).changed)
}

// Ready returns what is wrong with the plugin, or nil.
func (p *Plugin) Ready() error { return p.state.Load().trouble }

// Run keeps the plugin running until ctx ends. It then gives the queued events a moment, and stops it.
func (p *Plugin) Run(ctx context.Context) {
	alive, stop := context.WithCancel(context.WithoutCancel(ctx))
	var supervisor sync.WaitGroup
	supervisor.Go(func() { p.supervise(alive) })
	p.deliverEvents(ctx)
	stop()
	supervisor.Wait()
}

func (p *Plugin) supervise(ctx context.Context) {
	defer p.set(nil, errStopped)
	for pause := p.pace.firstRestart; ; pause = min(2*pause, p.pace.lastRestart) {
		began := time.Now()
		err := p.runOnce(ctx)
		if ctx.Err() != nil {
			return
		}
		if time.Since(began) >= p.pace.settled {
			pause = p.pace.firstRestart
		}
		p.log.Error("plugin failed", "why", err, "restart_in", pause)
		p.set(nil, err)
		select {
		case <-time.After(pause):
			p.counter.restarts.Add(1)
		case <-ctx.Done():
			return
		}
	}
}

func (p *Plugin) runOnce(ctx context.Context) error {
	in, err := launch(ctx, p.config, p.pace.start, p.log)
	if err != nil {
		return err
	}
	defer in.stop()
	p.log.Info("plugin started", "pid", in.process.cmd.Process.Pid)
	p.set(in, errStarting) // it takes calls, but is not up before its first check
	for {
		_, err := attempt(ctx, p, in, "check", p.config.Timeout, func(ctx context.Context, in *instance) (any, error) {
			return in.Check(ctx, &pluginv1.CheckRequest{})
		})
		p.set(in, err)
		select {
		case <-time.After(p.pace.check):
		case <-in.process.ended:
			return in.fate()
		case <-ctx.Done():
			p.busy.Lock()
			defer p.busy.Unlock()
			p.set(nil, errStopped)
			return nil
		}
	}
}

// Status is a plugin's health. The counters start again when a reload replaces the plugin.
type Status struct {
	Name   string   `json:"name"`
	Serves []string `json:"serves"`
	Up     bool     `json:"up"`
	Why    string   `json:"why,omitempty"`
	PID    int      `json:"pid,omitempty"`

	Calls         uint64 `json:"calls"`    // questions and deliveries of events, but not checks
	Failures      uint64 `json:"failures"` // the calls that got no valid answer
	Restarts      uint64 `json:"restarts"`
	QueuedEvents  int    `json:"queued_events"`
	DroppedEvents uint64 `json:"dropped_events"`
}

// Status returns the plugin's health, without asking it.
func (p *Plugin) Status() Status {
	status := Status{
		Name: p.config.Name, Serves: p.config.Serves,
		Calls: p.counter.calls.Load(), Failures: p.counter.failures.Load(), Restarts: p.counter.restarts.Load(),
		QueuedEvents: len(p.queue), DroppedEvents: p.counter.dropped.Load(),
	}
	now := p.state.Load() // after the counters, so that a restart never shows beside the run before it
	if status.Up = now.trouble == nil; !status.Up {
		status.Why = now.trouble.Error()
	}
	if now.running != nil {
		status.PID = now.running.process.cmd.Process.Pid
	}
	return status
}
