package node

import (
	"context"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// fixedVerdict takes no time, so that only the watching is measured.
type fixedVerdict struct {
	connectors.Handler
	verdict connectors.Verdict
}

func (f *fixedVerdict) Route(context.Context, connectors.Call) connectors.Verdict { return f.verdict }

func BenchmarkObserved(b *testing.B) {
	inform, err := connectors.DecodeFacility("1c1a9faa06800100820100a10f02027fbc02015f3006800431303031")
	if err != nil {
		b.Fatal(err)
	}
	for name, verdict := range map[string]connectors.Verdict{
		"pass":  {Action: connectors.Pass},
		"route": {Action: connectors.Route, Way: connectors.WayPeer, Target: "2101", Peer: "paris", APDUs: inform},
	} {
		b.Run(name, func(b *testing.B) {
			handler := idleNode(b).observed("pbx", &fixedVerdict{verdict: verdict})
			for b.ReportAllocs(); b.Loop(); {
				handler.Route(b.Context(), connectors.Call{Number: "1001"})
			}
		})
	}
}
