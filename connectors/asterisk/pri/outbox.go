package pri

import (
	"errors"
	"sync"
	"time"
)

// libpri sends our messages and those of calls from one queue, so a rush of
// ours could keep a call's SETUP waiting beyond T303. We take at most half of
// the D-channel's 64 kbit/s, and queue on this side of the shim.
const (
	octetTime = time.Second / 4000
	// frameOverhead counts the address, control field, check sequence and flags.
	frameOverhead = 8
	// burst is how far ahead of that rate we may run.
	burst = 250 * time.Millisecond
	// Beyond congestedAt no connection is opened. Beyond fullAt messages are
	// dropped, since the far end's timers would have given them up.
	congestedAt = time.Second
	fullAt      = 8 * time.Second
)

var errCongested = errors.New("its D-channel is congested")

// An outbox paces the messages of signalling connections.
type outbox struct {
	queue  chan queued
	closed chan struct{}

	mu     sync.Mutex
	freeAt time.Time // when all that is queued will have had its time
}

type queued struct {
	message []byte
	due     time.Time
}

// newOutbox calls send with each message in turn, until close.
func newOutbox(send func([]byte)) *outbox {
	o := &outbox{queue: make(chan queued, fullAt/(frameOverhead*octetTime)), closed: make(chan struct{})}
	go func() {
		for {
			select {
			case next := <-o.queue:
				time.Sleep(time.Until(next.due))
				send(next.message)
			case <-o.closed:
				return
			}
		}
	}()
	return o
}

// put never blocks.
func (o *outbox) put(message []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	backlog := max(0, time.Until(o.freeAt))
	if backlog > fullAt {
		return
	}
	o.freeAt = time.Now().Add(backlog + time.Duration(len(message)+frameOverhead)*octetTime)
	select {
	case o.queue <- queued{message, o.freeAt.Add(-burst)}:
	default:
	}
}

func (o *outbox) congested() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return time.Until(o.freeAt) > congestedAt
}

func (o *outbox) close() { close(o.closed) }
