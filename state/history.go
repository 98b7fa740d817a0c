package state

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

const (
	historyBacklog = 10_000 // events that wait in memory while the store is away
	historyRetry   = time.Second
	historyFlush   = 2 * time.Second // how long the backlog may hold up a shutdown
	trimInterval   = time.Hour
)

// History writes the audit trail in the background, so that no call or log-in
// waits for it. Each node of a site runs one. [Events] reads the trail.
type History struct {
	store     Store
	retention Retention
	log       *slog.Logger
	backlog   chan Event
	grown     chan struct{}
	dropped   atomic.Uint64
}

// NewHistory returns a History that stores nothing until it is run. log may be nil.
func NewHistory(store Store, retention Retention, log *slog.Logger) *History {
	return &History{
		store:     store,
		retention: Retention{Age: cmp.Or(max(retention.Age, 0), 90*24*time.Hour), Count: cmp.Or(max(retention.Count, 0), 100_000)},
		log:       cmp.Or(log, slog.New(slog.DiscardHandler)),
		backlog:   make(chan Event, historyBacklog),
		grown:     make(chan struct{}, 1),
	}
}

// Record queues an event and returns at once. An event without a time gets the present.
func (h *History) Record(event Event) {
	event.ID = ""
	event.clean()
	select {
	case h.backlog <- event:
	default:
		h.dropped.Add(1)
	}
}

// Dropped counts the events that were lost because the store did not take them in time.
func (h *History) Dropped() uint64 { return h.dropped.Load() }

// Run stores events and enforces the retention until ctx ends, and then stores
// what is still queued.
func (h *History) Run(ctx context.Context) {
	var trimming sync.WaitGroup
	trimming.Go(func() { h.keepTrimmed(ctx) })
	defer trimming.Wait()

	batch := h.write(ctx)
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), historyFlush)
	defer cancel()
	for batch = h.fill(batch); len(batch) > 0; batch = h.fill(batch[:0]) {
		if err := appendEvents(last, h.store, batch); err != nil {
			lost := len(batch) + len(h.backlog)
			h.dropped.Add(uint64(lost))
			h.log.Warn("events are missing from the audit trail", "events", lost, "error", err)
			return
		}
	}
}

// write returns the events that it had in hand when ctx ended.
func (h *History) write(ctx context.Context) (batch []Event) {
	sinceTrim := 0
	for {
		if len(batch) == 0 {
			select {
			case event := <-h.backlog:
				batch = append(batch, event)
			case <-ctx.Done():
				return nil
			}
		}
		batch = h.fill(batch)
		if appendEvents(ctx, h.store, batch) != nil { // the store's health says why
			select {
			case <-time.After(historyRetry):
				continue
			case <-ctx.Done():
				return batch
			}
		}
		if sinceTrim += len(batch); sinceTrim > h.retention.Count/10 {
			sinceTrim = 0
			select {
			case h.grown <- struct{}{}:
			default:
			}
		}
		batch = batch[:0]
	}
}

func (h *History) fill(batch []Event) []Event {
	for len(batch) < eventBatch && len(h.backlog) > 0 {
		batch = append(batch, <-h.backlog)
	}
	return batch
}

func (h *History) keepTrimmed(ctx context.Context) {
	t := &trimmer{Retention: h.retention, store: h.store}
	for {
		pause := trimInterval
		if err := t.trim(ctx, time.Now()); err != nil {
			h.log.Debug("the audit trail was not trimmed", "error", err)
			pause = time.Minute
		}
		select {
		case <-h.grown:
		case <-time.After(pause):
			t.milestones = nil
		case <-ctx.Done():
			return
		}
	}
}

// Trim enforces the retention now. Run does so at its start, every hour, and
// whenever this node has added a tenth of the count.
func (h *History) Trim(ctx context.Context) error {
	return (&trimmer{Retention: h.retention, store: h.store}).trim(ctx, time.Now())
}
