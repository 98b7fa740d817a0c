package wait

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestPauseEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		first, second, third := Pause(ctx, 2*time.Second), Pause(ctx, 2*time.Second), Pause(ctx, 0)
		if took := time.Since(start); !first || second || third || took != 3*time.Second {
			t.Errorf("got %v, %v and %v in %v", first, second, third, took)
		}
	})
}
