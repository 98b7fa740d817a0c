package node

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestANodeThatStopsReportingIsSilentAndThenForgotten(t *testing.T) {
	n := idleNode(t)
	for host, age := range map[string]time.Duration{"alive": -time.Hour, "crashed": 2 * silentAfter, "gone": 2 * forgetAfter} {
		report, err := json.Marshal(api.NodeStatus{Host: host, Status: api.Ready, Seen: time.Now().Add(-age)})
		check(t, err)
		check(t, n.store.Commit(t.Context(), []state.Change{{Key: state.Key{Table: heartbeats, ID: host}, Version: 1, Value: report}}))
	}
	nodes := n.nodes(t.Context())
	if len(nodes) != 3 || !nodes[0].Self || nodes[1].Status != api.Ready || nodes[2].Host != "crashed" || nodes[2].Status != api.Silent {
		t.Errorf("got %+v", nodes)
	}
}
