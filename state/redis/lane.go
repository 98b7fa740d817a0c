package redis

import (
	"context"
	"runtime"
	"sync"

	goredis "github.com/redis/go-redis/v9"
)

const (
	// With two workers, one batch gathers while another is under way, and a
	// stuck connection does not stop the lane.
	laneWorkers = 2
	maxBatch    = 256
)

// A lane sends concurrent requests of one kind in batches. A lone request
// waits for nothing, and a rush costs few round trips.
type lane[Q, A any] struct {
	queue  chan *request[Q, A]
	closed <-chan struct{}
	// send sets answer or err of each request.
	send func(context.Context, *goredis.Client, []*request[Q, A])
}

type request[Q, A any] struct {
	ctx      context.Context
	primary  *goredis.Client
	question Q
	answer   A
	err      error
	done     chan struct{}
}

func startLane[Q, A any](ctx context.Context, running *sync.WaitGroup, send func(context.Context, *goredis.Client, []*request[Q, A])) *lane[Q, A] {
	l := &lane[Q, A]{queue: make(chan *request[Q, A], maxBatch), closed: ctx.Done(), send: send}
	for range laneWorkers {
		running.Go(func() { l.work(ctx) })
	}
	return l
}

func (l *lane[Q, A]) ask(ctx context.Context, primary *goredis.Client, question Q) (none A, err error) {
	r := &request[Q, A]{ctx: ctx, primary: primary, question: question, done: make(chan struct{})}
	for queue := l.queue; ; queue = nil {
		select {
		case queue <- r:
		case <-r.done:
			return r.answer, r.err
		case <-ctx.Done():
			return none, ctx.Err()
		case <-l.closed:
			return none, errClosed
		}
	}
}

func (l *lane[Q, A]) work(ctx context.Context) {
	var batch []*request[Q, A]
	flush := func() {
		if len(batch) > 0 {
			l.send(ctx, batch[0].primary, batch)
		}
		for _, r := range batch {
			close(r.done)
		}
		clear(batch)
		batch = batch[:0]
	}
	for {
		var r *request[Q, A]
		select {
		case r = <-l.queue:
		default:
			rush := len(batch) > 1
			flush()
			select {
			case r = <-l.queue:
				if rush { // let more join the batch; a lone call would only wait for another thread to wake
					runtime.Gosched()
				}
			case <-l.closed:
				return
			}
		}
		if r.ctx.Err() != nil {
			continue // a write must not take effect long after its caller has given up
		}
		if len(batch) == maxBatch || len(batch) > 0 && r.primary != batch[0].primary {
			flush()
		}
		batch = append(batch, r)
	}
}
