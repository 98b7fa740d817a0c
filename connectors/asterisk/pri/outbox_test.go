package pri

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheOutboxTakesHalfOfTheDChannel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var sent atomic.Int64
		o := newOutbox(func(message []byte) { sent.Add(int64(len(message) + frameOverhead)) })
		defer o.close()
		for range 1000 {
			o.put(make([]byte, 100-frameOverhead))
		}
		for _, step := range []struct {
			after     time.Duration
			octets    int64
			congested bool
		}{{0, 1000, true}, {time.Second, 5000, true}, {time.Minute, 32100, false}} {
			time.Sleep(step.after)
			synctest.Wait()
			if sent.Load() != step.octets || o.congested() != step.congested {
				t.Errorf("got %d octets and congested = %v, want %+v", sent.Load(), o.congested(), step)
			}
		}
	})
}
