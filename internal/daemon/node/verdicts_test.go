package node

import (
	"context"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/pbx/desk"
)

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
