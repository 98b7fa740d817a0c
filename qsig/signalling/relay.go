package signalling

import (
	"context"
	"errors"
	"sync"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Relay joins an incoming connection to the one that carries it onward, as a
// Transit PINX does, until either is cleared. APDUs pass unread.
func Relay(ctx context.Context, incoming, onward *Conn) {
	incoming.Proceed()
	var backward sync.WaitGroup
	backward.Go(func() { pass(ctx, onward, incoming) })
	pass(ctx, incoming, onward)
	backward.Wait()
}

func pass(ctx context.Context, from, to *Conn) {
	for {
		apdus, err := from.Receive(ctx)
		switch {
		case err != nil:
		case from.connected():
			apdus, err = nil, to.Answer(apdus...)
		default:
			apdus, err = nil, to.Send(apdus...)
		}
		if err != nil {
			cause := qsig.CauseTemporaryFailure
			if cleared, ok := errors.AsType[*ClearedError](err); ok {
				cause = cleared.Cause
			}
			to.Release(cause, apdus...)
			from.Release(cause)
			return
		}
	}
}
