package node

import (
	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// addSite makes the procedures. They get their peers and policy from addQSIG.
func (n *Node) addSite() (err error) {
	n.observers = append(n.observers, func(event roles.Event) { n.events.Publish(api.EventOf(event)) })
	n.site, err = roles.New(roles.Config{
		PINX: n.config().Site.PINX(), Store: n.store, Key: n.key, Log: n.log, Hooks: n.withTables(n.withAudit(n.plugins.Hooks())),
		OnEvent: func(event roles.Event) {
			for _, observe := range n.observers {
				observe(event)
			}
		},
	})
	if err == nil {
		n.run(coreStage, n.site.Run)
	}
	return err
}
