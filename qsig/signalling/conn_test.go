package signalling_test

import (
	"bytes"
	"errors"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

func TestOriginatingAConnection(t *testing.T) {
	onBench(t, signalling.Config{}, func(t *testing.T, b *bench) {
		conn, ref := b.dial()
		b.hear(ref, qsig.MsgCallProceeding)
		b.hear(ref, qsig.MsgConnect)
		b.expect("CONNECT ACKNOWLEDGE")
		if err := conn.Send(question); err != nil {
			t.Fatal(err)
		}
		conn.Release(qsig.CauseNormalClearing)
		conn.Release(qsig.CauseNormalClearing)
		b.expect("FACILITY invoke", "RELEASE #16")
		b.expectOpen(1)
		b.hear(ref, qsig.MsgReleaseComplete)
		b.expectOpen(0)
		if conn.Send(question) == nil {
			t.Error("a cleared connection took an APDU")
		}
		b.expect()
	})
}

func TestTerminatingAConnection(t *testing.T) {
	onBench(t, signalling.Config{Neighbour: "paris"}, func(t *testing.T, b *bench) {
		b.offer(theirs, facility(question), qsig.CalledElement(qsig.Number("1001")), qsig.TransitCounterElement(2),
			qsig.CallingElement(qsig.PresentedNumber{Number: qsig.Number("2000")}))
		conn := <-b.accepted
		setup := conn.Setup()
		if setup.Called.Digits != "1001" || setup.Calling.Digits != "2000" || setup.TransitCount != 2 || len(setup.APDUs) != 1 || conn.Neighbour() != "paris" {
			t.Errorf("the SETUP came as %+v from %q", setup, conn.Neighbour())
		}
		b.offer(theirs, facility(question)) // repeated after the far end's T303
		if err := errors.Join(conn.Answer(answer), conn.Answer(answer)); err != nil {
			t.Fatal(err)
		}
		b.expect("CALL PROCEEDING", "CONNECT result", "FACILITY result")
		b.hear(theirs, qsig.MsgConnectAcknowledge)
		b.hear(theirs, qsig.MsgRelease, qsig.CauseElement(qsig.CauseNormalClearing))
		b.expect("RELEASE COMPLETE")
		expectCleared(t, conn, signalling.ClearedError{Cause: qsig.CauseNormalClearing})
		if b.expectOpen(0); len(b.accepted) > 0 {
			t.Error("the repeated SETUP was served again")
		}
	})
}

func TestAnswersComeInAnyMessage(t *testing.T) {
	for kind, reply := range map[qsig.MessageType][]string{
		qsig.MsgCallProceeding: nil, qsig.MsgConnect: {"CONNECT ACKNOWLEDGE"}, qsig.MsgFacility: nil,
		qsig.MsgDisconnect: {"RELEASE #31"}, qsig.MsgRelease: {"RELEASE COMPLETE"}, qsig.MsgReleaseComplete: nil,
	} {
		onBench(t, signalling.Config{}, func(t *testing.T, b *bench) {
			conn, ref := b.dial()
			b.hear(ref, kind, facility(answer))
			if apdus, _ := conn.Receive(t.Context()); len(apdus) != 1 || !bytes.Equal(apdus[0].Value, answer.Value) {
				t.Errorf("%v brought %v", kind, apdus)
			}
			b.expect(reply...)
		})
	}
}

func TestT303RepeatsTheSetupOnce(t *testing.T) {
	onBench(t, signalling.Config{}, func(t *testing.T, b *bench) {
		conn, _ := b.dial()
		b.expectAfter(4*time.Second, "SETUP invoke")
		b.expectAfter(4*time.Second, "RELEASE COMPLETE #102")
		expectCleared(t, conn, signalling.ClearedError{Cause: qsig.CauseTimerExpiry})
		b.expectOpen(0)
	})
}

func TestT310ThenT308(t *testing.T) {
	onBench(t, signalling.Config{}, func(t *testing.T, b *bench) {
		conn, ref := b.dial()
		b.hear(ref, qsig.MsgCallProceeding)
		b.expectAfter(30*time.Second, "RELEASE #102")
		expectCleared(t, conn, signalling.ClearedError{Cause: qsig.CauseTimerExpiry})
		b.expectAfter(4*time.Second, "RELEASE #102")
		b.expectOpen(1)
		b.expectAfter(4 * time.Second)
		b.expectOpen(0)
	})
}

func TestT313ClearsAnUnacknowledgedConnect(t *testing.T) {
	onBench(t, signalling.Config{}, func(t *testing.T, b *bench) {
		b.offer(theirs)
		if err := (<-b.accepted).Answer(); err != nil {
			t.Fatal(err)
		}
		b.expect("CALL PROCEEDING", "CONNECT")
		b.expectAfter(4*time.Second, "RELEASE #102")
	})
}

func TestAKeptConnectionLastsWhileItIsUsed(t *testing.T) {
	onBench(t, signalling.Config{}, func(t *testing.T, b *bench) {
		b.offer(theirs)
		if err := (<-b.accepted).Answer(); err != nil {
			t.Fatal(err)
		}
		b.hear(theirs, qsig.MsgConnectAcknowledge)
		b.expect("CALL PROCEEDING", "CONNECT")
		time.Sleep(100 * time.Second)
		b.hear(theirs, qsig.MsgFacility, facility(question))
		b.expectAfter(2*time.Minute, "RELEASE #102")
	})
}

func TestCrossedReleasesNeedNoAnswer(t *testing.T) {
	onBench(t, signalling.Config{}, func(_ *testing.T, b *bench) {
		conn, ref := b.dial()
		conn.Release(qsig.CauseNormalClearing, answer)
		b.hear(ref, qsig.MsgConnect)
		b.hear(ref, qsig.MsgRelease)
		b.expect("RELEASE #16 result")
		b.expectOpen(0)
	})
}

func TestOnlyAFirstSetupThatIsTurnedAwayCountsAsRefused(t *testing.T) {
	for name, c := range map[string]struct {
		before  func(*bench, qsig.CallRef)
		cause   qsig.Cause
		refused bool
	}{
		"at once":               {func(*bench, qsig.CallRef) {}, qsig.CauseCallRejected, true},
		"normally":              {func(*bench, qsig.CallRef) {}, qsig.CauseNormalClearing, false},
		"as forgotten":          {func(*bench, qsig.CallRef) {}, qsig.CauseInvalidCallRef, false},
		"after it was repeated": {func(*bench, qsig.CallRef) { time.Sleep(5 * time.Second) }, qsig.CauseCallRejected, false},
		"after CALL PROCEEDING": {func(b *bench, ref qsig.CallRef) { b.hear(ref, qsig.MsgCallProceeding) }, qsig.CauseCallRejected, false},
	} {
		t.Run(name, func(t *testing.T) {
			onBench(t, signalling.Config{}, func(t *testing.T, b *bench) {
				conn, ref := b.dial()
				c.before(b, ref)
				b.hear(ref, qsig.MsgReleaseComplete, qsig.CauseElement(c.cause))
				expectCleared(t, conn, signalling.ClearedError{Cause: c.cause, Refused: c.refused})
			})
		})
	}
}

func TestStatusOnAConnection(t *testing.T) {
	onBench(t, signalling.Config{}, func(t *testing.T, b *bench) {
		conn, ref := b.dial()
		b.hear(ref, qsig.MsgCallProceeding)
		b.hear(ref, qsig.MsgStatusEnquiry)
		b.hear(ref, qsig.MsgAlerting)
		b.hear(ref, qsig.MsgStatus, callState(9))
		b.hear(ref, qsig.MsgFacility, broken)
		b.expect("STATUS #30 state 3", "STATUS #97 state 3", "FACILITY reject")
		b.hear(ref, qsig.MsgStatus, callState(0))
		expectCleared(t, conn, signalling.ClearedError{Cause: qsig.CauseWrongState})
	})
}

func TestAFloodClearsItsConnection(t *testing.T) {
	onBench(t, signalling.Config{}, func(_ *testing.T, b *bench) {
		_, ref := b.dial()
		for range 1000 {
			b.hear(ref, qsig.MsgFacility, facility(question))
		}
		b.expect("RELEASE #42")
	})
}

func TestRelayPassesBothWays(t *testing.T) {
	onBench(t, signalling.Config{}, func(t *testing.T, in *bench) {
		out := newBench(t, signalling.Config{})
		in.offer(theirs, facility(question))
		onward, ref := out.dial()
		go signalling.Relay(t.Context(), <-in.accepted, onward)
		in.expect("CALL PROCEEDING")
		out.hear(ref, qsig.MsgFacility, facility(question))
		in.expect("FACILITY invoke")
		out.hear(ref, qsig.MsgConnect, facility(answer))
		in.expect("CONNECT result")
		in.hear(theirs, qsig.MsgConnectAcknowledge)
		in.hear(theirs, qsig.MsgFacility, facility(question))
		out.expect("CONNECT ACKNOWLEDGE", "FACILITY invoke")
		out.hear(ref, qsig.MsgRelease, facility(answer), qsig.CauseElement(qsig.CauseUserBusy))
		in.expect("RELEASE #17 result")
		out.expect("RELEASE COMPLETE")
	})
}

func TestRelayClearsWhenALinkFails(t *testing.T) {
	onBench(t, signalling.Config{}, func(t *testing.T, in *bench) {
		out := newBench(t, signalling.Config{})
		in.offer(theirs, facility(question))
		onward, _ := out.dial()
		go signalling.Relay(t.Context(), <-in.accepted, onward)
		out.Close(errors.New("cut"))
		in.expect("CALL PROCEEDING", "RELEASE #41")
	})
}
