package node

import (
	"context"
	"net"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/history"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/metrics"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/trace"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// addRecords makes what watches the other parts: the history, the metrics and the trace.
func (n *Node) addRecords() error {
	c := n.config()
	stored := state.NewHistory(n.store, c.History.Retention(), n.log)
	n.run(recordStage, stored.Run)
	n.metrics = metrics.New(metrics.Node{
		Version: n.version, Health: n.healthForMetrics, Plugins: n.plugins.Status,
		DroppedEntries: stored.Dropped, SpanDetaches: n.spanDetaches, Tables: n.tablesForMetrics,
	})
	n.trace = trace.New(trace.Config{Neighbour: n.neighbourOf, OnMessage: n.metrics.OnMessage})

	record := func(entry state.Event) {
		n.metrics.OnEntry(entry)
		stored.Record(entry)
	}
	n.observers = append(n.observers, history.NewClerk(c.Site.Name, record).OnEvent)
	n.events.Observe(func(event api.Event) {
		if event.Kind == api.Changed {
			host, _, _ := net.SplitHostPort(event.From)
			record(state.Event{Time: event.Time, Kind: history.Change, User: event.User, By: "administrator at " + host, Reason: event.Why})
		}
	})
	n.reloaders = append(n.reloaders, func(*config.Config) (func(), error) {
		return func() {
			record(state.Event{Kind: history.Change, By: "administrator on " + hostname(), Reason: "reloaded the configuration"})
		}, nil
	})
	return nil
}

func (n *Node) spanDetaches() uint64 {
	if n.spans == nil {
		return 0
	}
	return n.spans.Detaches()
}

func (n *Node) neighbourOf(calling string) string {
	c := n.config()
	peer, _ := c.Peer(n.site.SiteOf(calling))
	return c.Neighbour(peer).Name
}

func (n *Node) tapTCP(peer string) func([]byte, bool) { return n.trace.Link(trace.TCP, peer, 0).Tap }

func (n *Node) tapSpan(peer string, span int) func([]byte, bool) {
	return n.trace.Link(trace.Span, peer, span).Tap
}

func (n *Node) healthForMetrics(ctx context.Context) metrics.Health {
	health := n.health(ctx)
	parts := make([]metrics.Part, len(health.Parts))
	for i, part := range health.Parts {
		parts[i] = metrics.Part{Kind: part.Kind, Name: part.Name, Up: part.Up}
	}
	return metrics.Health{Ready: health.Status != api.Unready, Parts: parts}
}
