package node

import (
	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

func (n *Node) asterisks(c *config.Config) (all []wantedSwitch) {
	for _, a := range c.Asterisk {
		settings := a.Connector()
		all = append(all, wantedSwitch{
			name: a.Name, settings: settings,
			connect: func() (connector, error) {
				return asterisk.New(settings, n.mending(n.observed(a.Name, n.handlerFor(a))), n.log.With("switch", a.Name))
			},
			table: func() (connectors.Table, error) { return asterisk.NewTable(settings) },
		})
	}
	return all
}

// addAsteriskHook serves the HTTP form of the routing hook beside the API.
func (n *Node) addAsteriskHook() error {
	n.api.Mux.Handle(asterisk.HookRoute, asterisk.HookHandler(func() (all []*asterisk.Connector) {
		for _, member := range *n.switches.members.Load() {
			if connector, ok := member.value.(*asterisk.Connector); ok {
				all = append(all, connector)
			}
		}
		return all
	}, n.log))
	return nil
}
