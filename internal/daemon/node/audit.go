package node

import (
	"context"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/backup"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/reconcile"
	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state/redis"
)

// linkPoll is how often the links are looked at. A shorter outage may pass unseen,
// which does no harm: what could not be sent in it is stored and sent again.
const linkPoll = 250 * time.Millisecond

func (n *Node) withAudit(hooks roles.Hooks) roles.Hooks {
	hooks.Comparable = func(ctx context.Context) error { return n.auditor.Comparable(ctx) }
	hooks.AuditWanted = func(peer string) { n.auditor.Request(peer + " asked for it") }
	return hooks
}

func (n *Node) addAudit() error {
	n.auditor = reconcile.New(reconcile.Config{
		Site: n.site, Store: n.store, Log: n.log, Settings: n.auditSettings, LastRestore: backup.LastRestore,
	})
	n.run(apiStage, n.auditor.Run)
	n.run(apiStage, n.auditAfterFaults)
	return nil
}

func (n *Node) auditSettings() reconcile.Settings {
	c := n.config()
	settings := reconcile.Settings{Interval: c.Audit.Interval, Rate: c.Audit.Rate, SpanRate: c.Audit.SpanRate, Peers: map[string]bool{}}
	for _, peer := range c.Peers {
		settings.Peers[peer.Name] = len(c.Neighbour(peer).Spans) > 0
	}
	return settings
}

// auditAfterFaults asks for an audit when Redis recovers, and when a link comes up, as each does when the node starts.
func (n *Node) auditAfterFaults(ctx context.Context) {
	shared, onRedis := n.store.Store.(*redis.Store)
	var recoveries uint64
	for wasUp := map[string]bool{}; wait.Pause(ctx, linkPoll); {
		if onRedis && shared.Recoveries() != recoveries {
			recoveries = shared.Recoveries()
			n.auditor.RequestEverywhere("Redis came back or failed over")
		}
		for _, peer := range *n.links.peers.members.Load() {
			up := peer.ready() == nil
			if up && !wasUp[peer.name] {
				n.auditor.Request("the link to " + peer.name + " came up")
			}
			wasUp[peer.name] = up
		}
	}
}
