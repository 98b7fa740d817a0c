package connectors

import (
	"context"
	"time"
)

// Handler answers a switch's questions. It is safe for concurrent use.
type Handler interface {
	// Route decides where a call goes, and in whose name. It always has a
	// verdict by ctx's deadline: Pass, if nothing better is known. Asking
	// again about the same call, on any node, counts it no second time.
	Route(ctx context.Context, call Call) Verdict
	// Converse runs the dialogue behind the feature code call.Number. It
	// returns the Q.850 cause with which the switch should end the call.
	// Only one node may hold a call's dialogue.
	Converse(ctx context.Context, call Call, line Line) (cause int)
	// Attach makes a switch known, under a name that is the same on every node.
	// It replaces any other of that name.
	Attach(name string, to Switch) Monitor
}

// How long a connector lets a dialogue run: at all, and once the connector has been told to stop.
const (
	DialogueLimit = 3 * time.Minute
	DrainLimit    = 30 * time.Second
)
