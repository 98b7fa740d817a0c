package node

import (
	"context"
	"encoding/json"
	"os"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// heartbeats is not among [state.Tables], so backups leave it out and restores leave it alone.
const heartbeats state.Table = "node"

const (
	beatInterval = 5 * time.Second
	silentAfter  = 4 * beatInterval
	forgetAfter  = 24 * time.Hour
	maxNodes     = 1000
)

func hostname() string {
	name, _ := os.Hostname() // it only labels the node
	return name
}

// addHeartbeat lets the nodes that share a store see each other. Nothing but the list of nodes depends on it.
func (n *Node) addHeartbeat() error {
	n.started = time.Now()
	if n.config().State.Redis == "" {
		return nil
	}
	n.run(apiStage, func(ctx context.Context) {
		for ctx.Err() == nil {
			report, _ := json.Marshal(n.status(ctx)) // cannot fail for this type
			// Sooner at first, while the node's links are still coming up.
			pause := min(max(time.Since(n.started), eagerInterval), beatInterval)
			if n.putHeartbeat(ctx, report) != nil { // the store's health says why
				pause = watchInterval
			}
			wait.Pause(ctx, pause)
		}
		_ = n.putHeartbeat(context.WithoutCancel(ctx), nil) // else it shows as silent
	})
	return nil
}

// heartbeatKey stays the same over a restart, so that a node takes the place of its crashed self.
func (n *Node) heartbeatKey() state.Key {
	c := n.config()
	return state.Key{Table: heartbeats, ID: hostname() + " " + c.API.Listen + " " + c.State.Dir}
}

// putHeartbeat removes the record if there is no report.
func (n *Node) putHeartbeat(ctx context.Context, report []byte) error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	last, err := n.store.Get(ctx, n.heartbeatKey())
	if err != nil {
		return err
	}
	change := state.Change{Key: n.heartbeatKey(), Expect: last.Version}
	if report != nil {
		change.Version, change.Value = state.NewID(), report
	}
	return n.store.Commit(ctx, []state.Change{change})
}

func (n *Node) status(ctx context.Context) api.NodeStatus {
	health := n.health(ctx)
	status := api.NodeStatus{
		Host: hostname(), URL: n.url, Version: n.version, Started: n.started, Seen: time.Now(), Status: health.Status, Parts: health.Parts,
	}
	for _, plugin := range n.plugins.Status() {
		status.Plugins = append(status.Plugins, api.PluginStatus(plugin))
	}
	return status
}

// nodes lists this node first. It clears away those that have long been silent.
func (n *Node) nodes(ctx context.Context) []api.NodeStatus {
	nodes := []api.NodeStatus{n.status(ctx)}
	nodes[0].Self = true
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	entries, _ := n.store.Scan(ctx, heartbeats, "", maxNodes) // this node's parts say if the store is away
	for _, entry := range entries {
		var other api.NodeStatus
		switch err := json.Unmarshal(entry.Value, &other); {
		case entry.Key == n.heartbeatKey():
		case err != nil || time.Since(other.Seen) > forgetAfter:
			_ = n.store.Commit(ctx, []state.Change{{Key: entry.Key, Expect: entry.Version}}) // or next time
		case time.Since(other.Seen) > silentAfter:
			other.Status = api.Silent
			fallthrough
		default:
			nodes = append(nodes, other)
		}
	}
	return nodes
}
