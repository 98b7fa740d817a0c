package node

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/api"
	"github.com/pum-sidecar/pum-sidecar/internal/config"
	"github.com/pum-sidecar/pum-sidecar/internal/desk"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// idleNode is put together, and not run.
func idleNode(t testing.TB) *Node {
	file := filepath.Join(t.TempDir(), "pum.toml")
	err := os.WriteFile(file, []byte("site = { name = 'berlin', number = '1000', numbers = ['1XXX'] }\nqsig.listen = '127.0.0.1:0'\napi.listen = '127.0.0.1:0'"), 0o600)
	var c *config.Config
	var n *Node
	if err == nil {
		c, err = config.Load(file)
	}
	if err == nil {
		n, err = New(c, "test", io.Discard)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.stop)
	return n
}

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

// fixedVerdict takes no time, so that only the watching is measured.
type fixedVerdict struct {
	desk.Handler
	verdict desk.Verdict
}

func (f *fixedVerdict) Route(context.Context, desk.Call) desk.Verdict { return f.verdict }

func BenchmarkObserved(b *testing.B) {
	for name, verdict := range map[string]desk.Verdict{
		"pass":  {Action: desk.Pass},
		"route": {Action: desk.Route, Target: "2101", Peer: "paris", Facility: "1c1a9faa06800100820100a10f02027fbc02015f3006800431303031"},
	} {
		b.Run(name, func(b *testing.B) {
			handler := idleNode(b).observed("pbx", &fixedVerdict{verdict: verdict})
			for b.ReportAllocs(); b.Loop(); {
				handler.Route(b.Context(), desk.Call{Number: "1001"})
			}
		})
	}
}
