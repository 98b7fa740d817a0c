package node

import (
	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

func (n *Node) freeSWITCHes(c *config.Config) (all []wantedSwitch) {
	for _, f := range c.FreeSWITCH {
		settings := f.Connector()
		all = append(all, wantedSwitch{
			name: f.Name, settings: settings,
			connect: func() (connector, error) {
				return freeswitch.New(settings, n.mending(n.observed(f.Name, n.desks)), n.log.With("switch", f.Name))
			},
			table: func() (connectors.Table, error) { return freeswitch.NewTable(settings) },
		})
	}
	return all
}
