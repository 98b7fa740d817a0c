package asterisk

import (
	"context"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
)

const (
	// waitingGlobal names the node to which the others are to give way. The job put reports it.
	waitingGlobal = "pum_table_waiting"
	// lossesBeforeAsking spares the usual case: a node's first try fails whenever another wrote last.
	lossesBeforeAsking = 2
	// giveWayLimit is for a node that has died while it waited.
	giveWayLimit = time.Second
)

// rightOfWay keeps a node that writes without a pause from overtaking a slower one for ever. It only delays
// writes, so nothing rests on it, and its requests may fail.
type rightOfWay struct {
	control *control
	self    string

	mu      sync.Mutex
	losses  int    // writes in a row that were overtaken
	waiting string // another node, as of the latest write
}

// giveWay returns once a node that was waiting has written.
func (r *rightOfWay) giveWay(ctx context.Context) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for began := time.Now(); r.waiting != "" && wait.Pause(ctx, errandPoll); {
		switch now, err := r.control.Global(ctx, waitingGlobal); {
		case err != nil, now != r.waiting:
			r.waiting = ""
		case time.Since(began) > giveWayLimit:
			r.waiting = ""
			_ = r.control.SetGlobal(ctx, waitingGlobal, "")
		}
	}
}

// note asks the others to wait after too many losses, and lets them go on after a write.
func (r *rightOfWay) note(ctx context.Context, now putResult) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.losses++
	if now.written || now.paused != "" {
		r.losses = 0
	}
	switch {
	case now.waiting == "" && r.losses >= lossesBeforeAsking:
		_ = r.control.SetGlobal(ctx, waitingGlobal, r.self)
	case now.waiting != r.self:
		r.waiting = now.waiting
	case r.losses == 0:
		_ = r.control.SetGlobal(ctx, waitingGlobal, "")
	}
}
