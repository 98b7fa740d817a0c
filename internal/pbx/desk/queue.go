package desk

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

const (
	taskLimit  = 30 * time.Second
	firstRetry = 500 * time.Millisecond
	maxRetry   = 10 * time.Second
)

// A task brings one thing up to date. It reads the state when it runs, so one
// run serves any number of requests.
type task struct {
	what    string // for logs
	subject string
	where   *monitor
}

type job struct {
	run      func(context.Context) error
	again    bool // requested since the present run began
	failures int
}

// queue runs tasks until they succeed, and never one twice at a time.
type queue struct {
	log   *slog.Logger
	wake  chan struct{}
	mu    sync.Mutex
	jobs  map[task]*job // ready, running or waiting to be retried
	ready []task
	retry map[task]*time.Timer
}

func newQueue(log *slog.Logger) *queue {
	return &queue{log: log, wake: make(chan struct{}, 1), jobs: map[task]*job{}, retry: map[task]*time.Timer{}}
}

func (q *queue) add(t task, run func(context.Context) error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	known, ok := q.jobs[t]
	switch {
	case !ok:
		q.jobs[t] = &job{run: run}
		q.push(t)
	case q.retry[t] != nil && q.retry[t].Stop():
		q.push(t)
	default:
		known.again = true
	}
}

func (q *queue) push(t task) {
	delete(q.retry, t)
	q.ready = append(q.ready, t)
	q.signal()
}

func (q *queue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (q *queue) work(ctx context.Context) {
	for ctx.Err() == nil {
		t, j := q.take()
		if j == nil {
			select {
			case <-q.wake:
			case <-ctx.Done():
			}
			continue
		}
		limited, cancel := context.WithTimeout(ctx, taskLimit)
		err := j.run(limited)
		cancel()
		if ctx.Err() == nil {
			q.finish(t, j, err)
		}
	}
}

func (q *queue) take() (task, *job) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.ready) == 0 {
		return task{}, nil
	}
	t := q.ready[0]
	if q.ready = q.ready[1:]; len(q.ready) > 0 {
		q.signal()
	}
	q.jobs[t].again = false
	return t, q.jobs[t]
}

func (q *queue) finish(t task, j *job, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case j.again:
		q.push(t)
	case err == nil:
		delete(q.jobs, t)
	default:
		if j.failures == 0 {
			q.log.Warn("could not "+t.what+"; will try again", "number", t.subject, "why", err)
		}
		q.retry[t] = time.AfterFunc(min(firstRetry<<min(j.failures, 8), maxRetry), func() {
			q.mu.Lock()
			defer q.mu.Unlock()
			q.push(t)
		})
		j.failures++
	}
}
