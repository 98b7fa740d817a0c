package roles

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const (
	// Few procedures run at once, so that a call's one read never finds a long queue at the store.
	maxRunning = 128
	maxWaiting = 2048
	// waitLimit, registrationLimit and a repeated SETUP together stay within T1.
	waitLimit = 2 * time.Second
	// An enquiry does not wait: its call would have gone on without it.
	maxEnquiries = 2048
	// maxServed bounds the signalling connections of all links together.
	maxServed = 20_000

	shedReportInterval = 10 * time.Second
)

var errOverloaded = errors.New("this node is overloaded")

// load has a gate for each kind of work, so that none can crowd out another,
// and two sites that wait for each other cannot deadlock.
type load struct {
	own, peers, enquiries *gate
	served                atomic.Int64
}

func (l *load) open(log *slog.Logger) {
	l.own = newGate("log-ins and log-outs", maxRunning, maxWaiting, log)
	l.peers = newGate("the peers' requests", maxRunning, maxWaiting, log)
	l.enquiries = newGate("the peers' enquiries", maxEnquiries, 0, log)
}

func (l *load) gateFor(op qsig.Opcode) *gate {
	if op == qsig.PumiEnquiry.Code() {
		return l.enquiries
	}
	return l.peers
}

// gate lets some work run and some wait, and sheds the rest.
type gate struct {
	work       string
	log        *slog.Logger
	running    chan struct{}
	maxWaiting int64

	waiting, shed atomic.Int64
	reported      atomic.Int64 // in Unix nanoseconds
}

func newGate(work string, running int, waiting int64, log *slog.Logger) *gate {
	return &gate{work: work, log: log, running: make(chan struct{}, running), maxWaiting: waiting}
}

// enter must be followed by leave, unless it fails.
func (g *gate) enter(ctx context.Context) error {
	select {
	case g.running <- struct{}{}:
		return nil
	default:
	}
	defer g.waiting.Add(-1)
	if g.waiting.Add(1) <= g.maxWaiting {
		select {
		case g.running <- struct{}{}:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(waitLimit):
		}
	}
	// A line for each would add to the load.
	shed, now, last := g.shed.Add(1), time.Now().UnixNano(), g.reported.Load()
	if time.Duration(now-last) >= shedReportInterval && g.reported.CompareAndSwap(last, now) {
		g.log.Warn("overloaded: refusing "+g.work, "total", shed)
	}
	return fmt.Errorf("%w (%w)", errOverloaded, qsig.ErrTemporarilyUnavailable)
}

func (g *gate) leave() { <-g.running }
