package node

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/wait"
)

// The kinds of part.
const (
	nodeKind   = "node"
	storeKind  = "store"
	peerKind   = "peer"
	switchKind = "switch"
	pluginKind = "plugin"
	tableKind  = "table" // shown only while it is behind or cleared
	dataKind   = "data"  // shown only while a restore is unfinished
)

const (
	probeTimeout = time.Second
	// The state is looked at often while something is down, so that the log is prompt.
	watchInterval, eagerInterval = time.Second, 50 * time.Millisecond
)

func part(kind, name string, down error) api.Part {
	if down != nil {
		return api.Part{Kind: kind, Name: name, Why: down.Error()}
	}
	return api.Part{Kind: kind, Name: name, Up: true}
}

func (n *Node) health(ctx context.Context) api.Health {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	var parts []api.Part
	if n.draining.Load() {
		parts = append(parts, part(nodeKind, n.config().Site.Name, errors.New("it is draining")))
	}
	for _, probe := range n.probes {
		parts = append(parts, probe(ctx)...)
	}
	return api.Health{Status: statusOf(parts), Parts: parts}
}

// statusOf leaves a node in service while a peer is down: every node of the
// site would be as badly off, and local calls still work. Nor do calls depend on a plugin.
func statusOf(parts []api.Part) string {
	up, down := map[string]bool{}, map[string]bool{}
	for _, p := range parts {
		if p.Up {
			up[p.Kind] = true
		} else {
			down[p.Kind] = true
		}
	}
	switch {
	case down[nodeKind], down[storeKind], down[switchKind] && !up[switchKind]:
		return api.Unready
	case len(down) > 0:
		return api.Degraded
	}
	return api.Ready
}

// addHealthLog logs the node's state whenever a part comes up or goes down.
func (n *Node) addHealthLog() error {
	n.run(switchStage, func(ctx context.Context) {
		for last := ""; ; {
			health := n.health(ctx)
			if ctx.Err() != nil || n.draining.Load() {
				return
			}
			var down, why []string
			for _, p := range health.Parts {
				if !p.Up {
					down, why = append(down, p.Kind+" "+p.Name), append(why, p.Why)
				}
			}
			level, pause, details := slog.LevelInfo, watchInterval, []any(nil)
			if len(down) > 0 {
				level, pause, details = slog.LevelWarn, eagerInterval, []any{"down", strings.Join(down, ", "), "why", strings.Join(why, "; ")}
			}
			if now := health.Status + strings.Join(down, ","); now != last {
				last = now
				n.log.Log(ctx, level, health.Status, details...)
			}
			wait.Pause(ctx, pause)
		}
	})
	return nil
}
