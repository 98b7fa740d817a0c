package api

import (
	"context"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pluginhost"
)

// Silent is the state of a node that has stopped reporting without having been shut down.
const Silent = "silent"

// PluginStatus says how a plugin fares.
type PluginStatus pluginhost.Status

// NodeStatus is what one of the site's nodes last said of itself.
type NodeStatus struct {
	Host    string         `json:"host"`
	URL     string         `json:"url" doc:"Its API, as it is reached from its own host"`
	Version string         `json:"version"`
	Started time.Time      `json:"started"`
	Seen    time.Time      `json:"seen"`
	Self    bool           `json:"self,omitempty" doc:"It is the node that answers"`
	Status  string         `json:"status" enum:"ready,degraded,unready,silent"`
	Parts   []Part         `json:"parts"`
	Plugins []PluginStatus `json:"plugins,omitempty"`
}

func (s *Server) addNodes() {
	handle(s, operation("GET /v1/nodes", "list-nodes", "List the site's nodes and their parts; while the store is away, only this one"), func(ctx context.Context, _ *struct{}) (Page[NodeStatus], error) {
		return Page[NodeStatus]{Items: s.Nodes(ctx)}, nil
	})
}
