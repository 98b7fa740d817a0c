// Package freeswitch connects a desk.Handler to FreeSWITCH, through the event
// socket and the dialplan in pum.xml.
//
// The dialplan owns every deadline and does all that is done to a call. The
// connector only sets a variable in answer, so no failure here can strand one.
package freeswitch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/desk"
)

const retryEvery = 250 * time.Millisecond

var (
	errNotConnected = errors.New("not connected")
	errStopping     = errors.New("shutting down")
)

// Connector serves one FreeSWITCH.
type Connector struct {
	config    Config
	directory directory
	handler   desk.Handler
	monitor   desk.Monitor
	log       *slog.Logger

	lamps   lamps
	problem atomic.Pointer[error]
}

// New checks the configuration and attaches the switch to the handler. Nothing connects until Run.
func New(config Config, handler desk.Handler, log *slog.Logger) (*Connector, error) {
	if handler == nil {
		return nil, errors.New("a handler is required")
	}
	if err := config.Validate(); err != nil {
		return nil, err
	}
	c := &Connector{config: config.withDefaults(), handler: handler}
	c.config.Prompts = maps.Clone(config.Prompts)
	c.directory = newDirectory(c.config)
	c.log = cmp.Or(log, slog.Default()).With("freeswitch", c.config.Address)
	c.lamps.directory, c.lamps.mailboxes = c.directory, config.Mailboxes
	c.monitor = handler.Attach(c.config.Name, &c.lamps)
	c.setProblem(errNotConnected)
	return c, nil
}

// Ready returns nil while the connector is taking calls, and otherwise why not.
func (c *Connector) Ready() error { return *c.problem.Load() }

func (c *Connector) setProblem(why error) {
	if why != nil {
		why = fmt.Errorf("FreeSWITCH at %s: %w", c.config.Address, why)
	}
	c.problem.Store(&why)
}

// Run takes calls, reconnecting after any failure, until ctx ends. It then
// gives dialogues half a minute to finish and returns nil.
func (c *Connector) Run(ctx context.Context) error {
	defer c.setProblem(errStopping)
	for reported := ""; ; {
		err := c.serve(ctx)
		if c.Ready() == nil {
			reported = ""
		}
		if ctx.Err() == nil {
			c.setProblem(err)
			if err.Error() != reported {
				c.log.Error("not taking calls from FreeSWITCH; will keep trying", "error", err)
			}
			reported = err.Error()
		}
		if !pause(ctx, retryEvery) {
			return nil
		}
	}
}

// pause reports whether d passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	ended, cancel := context.WithTimeout(ctx, d)
	defer cancel()
	<-ended.Done()
	return ctx.Err() == nil
}
