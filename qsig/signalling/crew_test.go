package signalling

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
)

// The test's end shows that no goroutine is left: synctest would fail it.
func TestCrewServesAllAtOnceAndThenDisbands(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var served atomic.Int64
		c := crew{serve: func(conn *Conn) {
			served.Add(1)
			<-conn.wake
		}}
		lasting := &Conn{wake: make(chan struct{})}
		c.take(lasting)
		const rush = 2 * maxResting
		for round := range int64(3) {
			over := make(chan struct{})
			for range rush {
				c.take(&Conn{wake: over})
			}
			if synctest.Wait(); served.Load() != 1+(round+1)*rush || len(c.resting) != 0 {
				t.Fatalf("in round %d, %d are served while %d goroutines rest", round, served.Load(), len(c.resting))
			}
			close(over)
			if synctest.Wait(); len(c.resting) != maxResting {
				t.Fatalf("%d goroutines rest, want %d", len(c.resting), maxResting)
			}
		}
		close(lasting.wake)
	})
}
