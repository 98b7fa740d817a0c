// Package asterisk connects a node to Asterisk, through ARI and the dialplan in pum.conf.
//
// The dialplan owns every deadline and does all dialling and hanging up. The
// connector only answers its questions, so no failure here can strand a call.
//
// Other programs, such as one that provisions a PBX, can use [Dialplan] and
// [Config]. A [Connector] serves any [connectors.Handler].
package asterisk

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/reconnect"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
)

const (
	firstPause   = 100 * time.Millisecond
	longestPause = time.Second
	// yieldTime is how long a displaced node leaves its name to the other, which
	// may have died without Asterisk noticing.
	yieldTime = time.Minute
	// settleTime is how long Asterisk gets to clear an earlier connection away.
	settleTime = 500 * time.Millisecond
	settlePoll = 20 * time.Millisecond
)

var (
	errForgotten = errors.New("the connection is open, but Asterisk has dropped its app")
	errReplaced  = errors.New("another client has connected under the same app name: give each node its own, and list them all in PUM_NODES")
)

// Connector serves one Asterisk.
type Connector struct {
	config    Config
	endpoints endpoints
	client    *ari.Client
	handler   connectors.Handler
	log       *slog.Logger
	loop      reconnect.Loop
	// drainTimer starts the time that dialogues get at shutdown.
	drainTimer func() <-chan time.Time

	// control has connections of its own, so that lamps cannot hold up routing.
	control   *control
	monitor   connectors.Monitor
	abilities atomic.Pointer[abilities] // nil while they are not known
	watched   sync.Map                  // the names of the devices whose events this node gets
	lampState
}

// New checks the configuration, and attaches the switch to the handler. Nothing connects until Run.
func New(config Config, handler connectors.Handler, log *slog.Logger) (*Connector, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	if handler == nil {
		return nil, errors.New("a handler is required")
	}
	config = config.withDefaults()
	config.Prompts = maps.Clone(config.Prompts)
	c := &Connector{
		config:     config,
		endpoints:  newEndpoints(config),
		client:     ari.New(config.URL, config.Username, config.Password, ari.MaxConnections),
		control:    newControl(config),
		handler:    handler,
		drainTimer: func() <-chan time.Time { return time.After(connectors.DrainLimit) },
		log:        cmp.Or(log, slog.Default()).With("asterisk", config.URL, "app", config.App),
	}
	c.loop = reconnect.Loop{
		Name: "asterisk app " + config.App, FirstPause: firstPause, LongestPause: longestPause,
		Complaint: "not taking calls from Asterisk; will keep trying", Log: c.log,
	}
	c.glancer.control, c.guard.control = c.control, c.control
	c.monitor = handler.Attach(config.Name, lamps{c})
	return c, nil
}

// Ready returns nil while the connector is taking calls, and otherwise why not.
func (c *Connector) Ready() error { return c.loop.Ready() }

// Run takes calls, reconnecting after any failure, until ctx ends. It then
// gives dialogues 30 s to finish, hands the rest back and returns nil.
func (c *Connector) Run(ctx context.Context) error {
	var failure error
	c.loop.Run(ctx, func(ctx context.Context) error {
		if errors.Is(failure, errReplaced) {
			// Taking the name straight back would have two nodes cutting off each other's calls.
			c.yield(ctx, yieldTime, longestPause)
		}
		failure = c.attend(ctx)
		return failure
	})
	return nil
}

// attend serves one connection, and returns why it has ended.
func (c *Connector) attend(ctx context.Context) error {
	defer c.client.CloseIdle()
	defer c.control.CloseIdle()
	stream, err := c.connect(ctx)
	if err != nil {
		return err
	}
	return c.serve(ctx, stream)
}

// connect checks access first: a node that cannot answer must not be asked.
func (c *Connector) connect(ctx context.Context) (*ari.Stream, error) {
	if err := c.client.CheckAccess(ctx); err != nil {
		return nil, err
	}
	// Asterisk drops an app by name as it clears a connection away, even if a newer one has that name by then.
	if !c.client.Vacant(ctx, c.config.App) {
		c.yield(ctx, settleTime, settlePoll)
	}
	stream, err := c.client.Subscribe(ctx, c.config.App)
	if err != nil {
		return nil, err
	}
	// It also accepts a connection just before it registers the app.
	settling, cancel := context.WithTimeout(ctx, longestPause)
	defer cancel()
	for errors.Is(c.client.FilterEvents(ctx, c.config.App), ari.ErrGone) { // other failures only cost some events
		if !wait.Pause(settling, settlePoll) {
			stream.Close()
			return nil, errForgotten
		}
	}
	return stream, nil
}

// yield waits a while for the app name to come free.
func (c *Connector) yield(ctx context.Context, limit, interval time.Duration) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	c.awaitVacancy(ctx, interval)
}

// awaitVacancy reports whether the app name came free before ctx ended.
func (c *Connector) awaitVacancy(ctx context.Context, interval time.Duration) bool {
	for wait.Pause(ctx, interval) {
		if c.control.Vacant(ctx, c.config.App) {
			return true
		}
	}
	return false
}
