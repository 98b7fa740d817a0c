package connectors

import "context"

// SummedLamps is a [Switch] whose phones may light for mailboxes of their own, to
// which ShowLamp adds. It leaves alone a lamp that is right, and it calls
// [Monitor.LampWanted] when a lamp that it has shown may have become wrong.
type SummedLamps interface {
	// OwnMailboxes returns the user of each mailbox that a desk's phone lights for
	// by itself, in the phone's order. It is "" for one that CountMessages never counts.
	OwnMailboxes(ctx context.Context, desk string) (users []string, err error)
	// ShowLampAlone is ShowLamp, but hides what waits in the phone's own mailboxes.
	ShowLampAlone(ctx context.Context, desk string, messages int) error
}

// AgentStates is a [Switch] whose queues go by what ShowActivity shows. It leaves
// alone a state that is right.
type AgentStates interface {
	// ShowAbsent takes the place of ShowActivity for a user whose calls ring nowhere.
	// A phone that has the user's number then speaks for itself.
	ShowAbsent(ctx context.Context, user string) error
}
