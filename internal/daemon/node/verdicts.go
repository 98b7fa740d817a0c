package node

import (
	"context"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/trace"
)

// observed times, counts and traces the verdicts that a switch gets from handler.
func (n *Node) observed(name string, handler connectors.Handler) connectors.Handler {
	return &observedHandler{Handler: handler, name: name, count: n.metrics.Switch(name), trace: n.trace}
}

type observedHandler struct {
	connectors.Handler
	name  string
	count func(verdict connectors.Verdict, took time.Duration)
	trace *trace.Ring
}

func (h *observedHandler) Route(ctx context.Context, call connectors.Call) connectors.Verdict {
	asked := time.Now()
	carried := call.Peer != "" && call.Facility != "" && !call.Again
	if carried {
		h.trace.Header(call.Peer, call.Logged(), call.Facility, false)
	}
	verdict := h.Handler.Route(ctx, call)
	if verdict.Action == connectors.Wait {
		return verdict
	}
	h.count(verdict, time.Since(asked))
	// Ordinary calls stay out: they are most, and what is dialled in them may be a secret.
	if carried || verdict.Action != connectors.Pass {
		h.trace.Verdict(trace.Routing{
			Switch: h.name, Number: call.Logged(), Action: string(verdict.Action),
			Target: verdict.Target, Why: verdict.Reason,
		})
	}
	if header, err := connectors.EncodeFacility(verdict.APDUs); err == nil && header != "" {
		h.trace.Header(verdict.Peer, verdict.Target, header, true)
	}
	return verdict
}
