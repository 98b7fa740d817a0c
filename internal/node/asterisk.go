package node

import (
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/config"
)

func (n *Node) asterisks(c *config.Config) (all []pbx) {
	for _, a := range c.Asterisk {
		settings := a.Connector()
		all = append(all, pbx{a.Name, settings, func() (connector, error) {
			return asterisk.New(settings, n.handlerFor(a), n.log.With("switch", a.Name))
		}})
	}
	return all
}
