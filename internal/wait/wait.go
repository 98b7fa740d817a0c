// Package wait has a sleep that a context can end.
package wait

import (
	"context"
	"time"
)

// Pause waits for d, and reports whether ctx is still live after it.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
