// Package queue merges requests for the same work, and retries it, in the manner of Kubernetes' workqueue.
package queue

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

const (
	taskLimit  = 30 * time.Second
	firstRetry = 500 * time.Millisecond
	// MaxRetry is the longest pause before a task that has failed runs again.
	MaxRetry = 10 * time.Second
)

// A Task brings one thing up to date. It reads the state when it runs, so one
// run serves any number of requests.
type Task struct {
	What    string // for logs
	Subject string // a desk's or user's number, if any
	Where   any    // the switch, if the task is about one; it must be comparable
}

type job struct {
	run      func(context.Context) error
	again    bool // requested since the present run began
	failures int
}

// Queue runs tasks until they succeed, and never one twice at a time.
type Queue struct {
	log   *slog.Logger
	wake  chan struct{}
	mu    sync.Mutex
	jobs  map[Task]*job // ready, running or waiting to be retried
	ready []Task
	retry map[Task]*time.Timer
}

// New returns an empty queue, which logs the first failure of each task.
func New(log *slog.Logger) *Queue {
	return &Queue{log: log, wake: make(chan struct{}, 1), jobs: map[Task]*job{}, retry: map[Task]*time.Timer{}}
}

// Add asks for a task to be run. It never blocks. If the task is already queued, its first run function is kept.
func (q *Queue) Add(t Task, run func(context.Context) error) {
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

func (q *Queue) push(t Task) {
	delete(q.retry, t)
	q.ready = append(q.ready, t)
	q.signal()
}

func (q *Queue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// Run runs up to so many tasks at a time, until ctx ends.
func (q *Queue) Run(ctx context.Context, workers int) {
	var running sync.WaitGroup
	for range workers {
		running.Go(func() { q.work(ctx) })
	}
	running.Wait()
}

func (q *Queue) work(ctx context.Context) {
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

func (q *Queue) take() (Task, *job) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.ready) == 0 {
		return Task{}, nil
	}
	t := q.ready[0]
	if q.ready = q.ready[1:]; len(q.ready) > 0 {
		q.signal()
	}
	q.jobs[t].again = false
	return t, q.jobs[t]
}

func (q *Queue) finish(t Task, j *job, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case j.again:
		q.push(t)
	case err == nil:
		delete(q.jobs, t)
	default:
		if j.failures == 0 {
			q.log.Warn("could not "+t.What+"; will try again", "number", t.Subject, "why", err)
		}
		q.retry[t] = time.AfterFunc(min(firstRetry<<min(j.failures, 8), MaxRetry), func() {
			q.mu.Lock()
			defer q.mu.Unlock()
			q.push(t)
		})
		j.failures++
	}
}
