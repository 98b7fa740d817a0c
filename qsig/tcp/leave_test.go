package tcp

import (
	"context"
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// slowLeaver takes a second over each answer, and tells when its link has ended.
func slowLeaver(leaving <-chan struct{}, ended chan<- time.Time) func(context.Context, net.Conn) {
	return func(ctx context.Context, conn net.Conn) {
		serveConn(ctx, conn, Config{Leaving: leaving, Serve: func(conn *signalling.Conn) {
			time.Sleep(time.Second)
			answering("a")(conn)
		}})
		ended <- time.Now()
	}
}

func TestALeavingNodeLosesNoRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log logbook
		leaving, ended := make(chan struct{}), make(chan time.Time, 1)
		peer := runPeer(t, &log, &host{serve: slowLeaver(leaving, ended)}, &host{serve: sidecar("b")})
		var inFlight sync.WaitGroup
		inFlight.Go(func() { expectAnswer(t, peer, "a") })
		synctest.Wait()
		began := time.Now()
		close(leaving)
		synctest.Wait()
		expectAnswer(t, peer, "b")
		inFlight.Wait()
		if took := (<-ended).Sub(began); took > time.Second+2*retirePoll || log.outages() > 0 {
			t.Errorf("the old link ended after %v, and %d outages were logged", took, log.outages())
		}
	})
}

func TestALeavingNodeDoesNotWaitForEverForAStranger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		leaving, ended := make(chan struct{}), make(chan time.Time, 1)
		near, far := net.Pipe()
		go mute(t.Context(), near)
		began := time.Now()
		close(leaving)
		if slowLeaver(leaving, ended)(t.Context(), far); (<-ended).Sub(began) != leaveLimit {
			t.Errorf("it waited %v", time.Since(began))
		}
	})
}
