package tcp

import (
	"bufio"
	"context"
	"net"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

func TestReconnecting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log logbook
		paris := new(host)
		peer := runPeer(t, &log, paris)
		start := time.Now()
		_, err := ask(t.Context(), peer)
		if expectDown(t, err, syscall.ECONNREFUSED); time.Since(start) > minRedialPause {
			t.Errorf("a link that is down took %v to fail", time.Since(start))
		}
		if time.Sleep(time.Minute); log.outages() != 1 {
			t.Errorf("one outage was logged %d times", log.outages())
		}

		paris.become(sidecar("first"))
		expectAnswer(t, peer, "first") // with no wait for the next round of dialling

		paris.become(sidecar("second"))
		time.Sleep(2 * time.Second)
		if err := peer.Ready(); err != nil {
			t.Errorf("an idle link did not come back: %v", err)
		}
		expectAnswer(t, peer, "second")
	})
}

func TestFailOverAmongAddresses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := &host{serve: sidecar("a")}, &host{serve: sidecar("b")}
		peer := runPeer(t, new(logbook), a, b)
		expectAnswer(t, peer, "a")
		a.become(nil)
		expectAnswer(t, peer, "b")
		a.become(sidecar("a"))
		b.become(nil)
		expectAnswer(t, peer, "a")
	})
}

func TestFailOverFromAFrozenNode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := &host{serve: sidecar("a")}, &host{serve: sidecar("b")}
		peer := runPeer(t, new(logbook), a, b)
		for _, turn := range []struct {
			frozen *host
			next   string
		}{{a, "b"}, {b, "a"}} {
			expectAnswer(t, peer, map[*host]string{a: "a", b: "b"}[turn.frozen])
			thaw := turn.frozen.freeze()
			defer thaw()
			start := time.Now()
			_, err := ask(t.Context(), peer)
			if expectDown(t, err, errSilent); time.Since(start) > 4*time.Second {
				t.Errorf("a dead link was noticed after %v", time.Since(start))
			}
			synctest.Wait()
			expectAnswer(t, peer, turn.next)
			thaw()
		}
	})
}

func TestAFrozenPeerStaysDownUntilItAnswers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		paris := &host{serve: sidecar("paris")}
		peer := runPeer(t, new(logbook), paris)
		thaw := paris.freeze()
		defer thaw()
		time.Sleep(5 * time.Second)
		for range 30 {
			start := time.Now()
			_, err := ask(t.Context(), peer)
			if expectDown(t, err, errSilent); time.Since(start) > 0 {
				t.Fatalf("a link known to be dead took %v to fail", time.Since(start))
			}
			time.Sleep(time.Second)
		}
		thaw()
		time.Sleep(2 * time.Second)
		expectAnswer(t, peer, "paris")
	})
}

func TestAnAddressThatNeverSpeaksIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := runPeer(t, new(logbook), &host{serve: mute}, &host{serve: sidecar("b")})
		time.Sleep(21 * time.Second)
		expectAnswer(t, peer, "b")
	})
}

// ignoringProbes is another maker's PINX: it is slow to answer, and says nothing on the global call reference.
func ignoringProbes(_ context.Context, conn net.Conn) {
	s := newStream(conn, signalling.Config{Serve: func(conn *signalling.Conn) {
		conn.Proceed()
		time.Sleep(10 * time.Second)
		answering("slow")(conn)
	}})
	go s.write()
	for reader := bufio.NewReader(conn); ; {
		message, err := s.readFrame(reader)
		if err == nil && !isGlobal(message, qsig.MsgStatusEnquiry) {
			err = s.link.Receive(message)
		}
		if err != nil {
			s.link.Close(s.fail(err))
			return
		}
	}
}

func TestAPeerThatIgnoresProbesKeepsItsLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log logbook
		peer := runPeer(t, &log, &host{serve: ignoringProbes})
		expectAnswer(t, peer, "slow")
		time.Sleep(time.Hour)
		if expectAnswer(t, peer, "slow"); log.outages() > 0 {
			t.Error("the link went down")
		}
	})
}

func TestAnIdleLinkStaysUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log logbook
		peer := runPeer(t, &log, &host{serve: sidecar("paris")})
		time.Sleep(10 * time.Minute)
		if expectAnswer(t, peer, "paris"); log.outages() > 0 {
			t.Error("the link went down")
		}
	})
}
