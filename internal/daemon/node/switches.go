package node

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx"
)

// switchKinds each list the switches of one kind that a configuration has.
var switchKinds = []func(*Node, *config.Config) []wantedSwitch{
	(*Node).asterisks,
	(*Node).freeSWITCHes,
}

// wantedSwitch is a switch that the node is to serve.
type wantedSwitch struct {
	name     string
	settings any // a reload reconnects only if these have changed
	connect  func() (connector, error)
	table    func() (connectors.Table, error) // nil for a switch that holds none
}

type connector interface {
	// Run lets dialogues finish once its context has ended.
	Run(context.Context) error
	Ready() error
}

func (n *Node) addDesks() (err error) {
	n.desks, err = pbx.New(pbx.Config{
		Site: n.site, Store: n.store, StoreHealth: n.store.health, Log: n.log, Settings: n.config().DeskSettings(),
		Review: n.plugins.Review, OnVerdict: n.plugins.OnVerdict,
	})
	if err != nil {
		return err
	}
	n.observers = append(n.observers, n.desks.OnEvent)
	n.run(coreStage, n.desks.Run)
	n.reloaders = append(n.reloaders, func(next *config.Config) (func(), error) {
		settings := next.DeskSettings()
		return func() { _ = n.desks.Reconfigure(settings) }, settings.Validate() // which is all that can fail
	})
	return nil
}

func (n *Node) addSwitches() error {
	n.switches = n.newRoster(switchKind, switchStage)
	return n.configure(func(c *config.Config) (func(), error) {
		return func() { n.connectSwitches(c) }, nil
	})
}

// connectSwitches makes connectors only for a configuration that is in force, since each attaches itself to the desks.
func (n *Node) connectSwitches(c *config.Config) {
	var connections []*connection
	for _, kind := range switchKinds {
		for _, wanted := range kind(n, c) {
			fresh := &connection{name: wanted.name, settings: wanted.settings}
			kept := n.switches.keep(fresh)
			if connections = append(connections, kept); kept == fresh {
				n.connectSwitch(fresh, wanted)
			}
		}
	}
	for _, name := range n.switches.replace(connections) {
		n.desks.Detach(name)
	}
}

func (n *Node) connectSwitch(c *connection, wanted wantedSwitch) {
	var table connectors.Table
	connector, err := wanted.connect()
	if err == nil && wanted.table != nil {
		table, err = wanted.table()
	}
	if err != nil {
		c.run, c.ready = func(context.Context) {}, func() error { return err }
		return
	}
	c.value, c.ready = connector, connector.Ready
	c.run = func(ctx context.Context) {
		if err := connector.Run(ctx); err != nil && ctx.Err() == nil {
			n.fail(err)
		}
	}
	if table != nil {
		c.run = n.keepingTable(wanted.name, table, c.run)
	}
}
