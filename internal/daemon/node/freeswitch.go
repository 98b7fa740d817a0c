package node

import (
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

func (n *Node) freeSWITCHes(c *config.Config) (all []wantedSwitch) {
	for _, f := range c.FreeSWITCH {
		all = append(all, wantedSwitch{name: f.Name, settings: f.Connector(), connect: func() (connector, error) {
			return freeswitch.New(f.Connector(), n.observed(f.Name, n.desks), n.log.With("switch", f.Name))
		}})
	}
	return all
}
