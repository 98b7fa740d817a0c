package lab

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"
)

// A journal is a growing list on which any number of readers can wait.
type journal[T any] struct {
	mu      sync.Mutex
	entries []T
	grown   chan struct{}
}

func (j *journal[T]) add(entry T) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.entries = append(j.entries, entry)
	if j.grown != nil {
		close(j.grown)
		j.grown = nil
	}
}

// read returns the entries so far, and a channel that the next one closes.
func (j *journal[T]) read() ([]T, <-chan struct{}) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.grown == nil {
		j.grown = make(chan struct{})
	}
	return slices.Clip(j.entries), j.grown
}

// waitLast waits until the latest entry, or the zero value if there is none, is wanted.
func (j *journal[T]) waitLast(ctx context.Context, wanted func(last T, exists bool) bool) (last T, err error) {
	for {
		entries, grown := j.read()
		if len(entries) > 0 {
			last = entries[len(entries)-1]
		}
		if wanted(last, len(entries) > 0) {
			return last, nil
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return last, ctx.Err()
		}
	}
}

// poll retries try until it succeeds, for conditions that raise no event.
func poll(ctx context.Context, interval time.Duration, try func() error) error {
	for {
		err := try()
		if err == nil {
			return nil
		}
		select {
		case <-time.After(interval):
		case <-ctx.Done():
			return fmt.Errorf("%w: %w", ctx.Err(), err)
		}
	}
}

func tail(lines []string, n int) string {
	return strings.Join(lines[max(0, len(lines)-n):], "\n")
}
