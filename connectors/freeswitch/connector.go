// Package freeswitch connects a node to FreeSWITCH, through the event socket.
//
// An adopted switch finds users in a table ([NewTable]), by [ContactForm] and [RenderTableDialplan], and asks a node
// only where a table cannot know. A switch with the routing hook, [Dialplan], asks about every call.
//
// The dialplan owns every deadline and does all that is done to a call. The
// connector only sets a variable in answer, so no failure here can strand one.
//
// Other programs, such as one that provisions a PBX, can use [Dialplan] and
// [Config]. A [Connector] serves any [connectors.Handler].
package freeswitch

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/reconnect"
)

const retryEvery = 250 * time.Millisecond

// Connector serves one FreeSWITCH.
type Connector struct {
	config    Config
	directory directory
	handler   connectors.Handler
	monitor   connectors.Monitor
	log       *slog.Logger

	lamps lamps
	loop  reconnect.Loop
}

// New checks the configuration and attaches the switch to the handler. Nothing connects until Run.
func New(config Config, handler connectors.Handler, log *slog.Logger) (*Connector, error) {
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
	c.lamps.directory, c.lamps.voicemailProfile = c.directory, config.VoicemailProfile
	c.lamps.lookUps = newLink(c.config)
	c.monitor = handler.Attach(c.config.Name, &c.lamps)
	c.loop = reconnect.Loop{
		Name: "FreeSWITCH at " + c.config.Address, FirstPause: retryEvery, LongestPause: retryEvery,
		Complaint: "not taking calls from FreeSWITCH; will keep trying", Log: c.log,
	}
	return c, nil
}

// Ready returns nil while the connector is taking calls, and otherwise why not.
func (c *Connector) Ready() error { return c.loop.Ready() }

// Run takes calls, reconnecting after any failure, until ctx ends. It then
// gives dialogues 30 s to finish and returns nil.
func (c *Connector) Run(ctx context.Context) error {
	defer c.lamps.lookUps.close()
	c.loop.Run(ctx, c.serve)
	return nil
}
