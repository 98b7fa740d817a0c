package node

import (
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

func (n *Node) asterisks(c *config.Config) (all []wantedSwitch) {
	for _, a := range c.Asterisk {
		settings := a.Connector()
		all = append(all, wantedSwitch{a.Name, settings, func() (connector, error) {
			return asterisk.New(settings, n.observed(a.Name, n.handlerFor(a)), n.log.With("switch", a.Name))
		}})
	}
	return all
}

// addAsteriskHook serves the HTTP form of the routing hook beside the API.
func (n *Node) addAsteriskHook() error {
	n.api.Mux.Handle(asterisk.HookRoute, asterisk.HookHandler(func() (connectors []*asterisk.Connector) {
		for _, member := range *n.switches.members.Load() {
			if connector, ok := member.value.(*asterisk.Connector); ok {
				connectors = append(connectors, connector)
			}
		}
		return connectors
	}, n.log))
	return nil
}
