package signalling_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

func TestCallReferencesOfEitherSize(t *testing.T) {
	onBench(t, signalling.Config{FirstRef: 5, LastRef: 5}, func(t *testing.T, b *bench) {
		short := qsig.CallRef{Value: 5, Len: 1}
		b.offer(short)
		(<-b.accepted).Proceed()
		if ref := b.expect("CALL PROCEEDING")[0].CallRef; ref != (qsig.CallRef{Value: 5, Len: 1, ToOriginator: true}) {
			t.Errorf("a one-octet reference was answered with %+v", ref)
		}
		_, ours := b.dial() // the flag tells our 5 from theirs
		ours.Len = 1
		b.hear(ours, qsig.MsgConnect)
		b.expect("CONNECT ACKNOWLEDGE")
		b.expectOpen(2)
	})
}

func TestReferencesStayInTheirRange(t *testing.T) {
	onBench(t, signalling.Config{FirstRef: 100, LastRef: 102}, func(t *testing.T, b *bench) {
		var used []uint16
		for range 3 {
			_, ref := b.dial()
			used = append(used, ref.Value)
		}
		if slices.Sort(used); !slices.Equal(used, []uint16{100, 101, 102}) {
			t.Errorf("it used %v", used)
		}
		if _, err := b.Connect(signalling.Setup{}); err == nil {
			t.Error("a fourth connection was opened")
		}
		b.hear(qsig.CallRef{Value: 101, Len: 2, ToOriginator: true}, qsig.MsgReleaseComplete)
		if _, ref := b.dial(); ref.Value != 101 {
			t.Errorf("it used %d, and only 101 is free", ref.Value)
		}
	})
}

func TestUnknownReferences(t *testing.T) {
	global, flagged := qsig.CallRef{Len: 2}, qsig.CallRef{Value: 7, Len: 2, ToOriginator: true}
	onBench(t, signalling.Config{}, func(_ *testing.T, b *bench) {
		b.hear(theirs, qsig.MsgFacility, facility(question))
		b.expect("RELEASE COMPLETE #81")
		b.hear(theirs, qsig.MsgStatusEnquiry)
		b.expect("STATUS #30 state 0")
		b.hear(theirs, qsig.MsgStatus, callState(10))
		b.expect("RELEASE COMPLETE #101")
		b.hear(global, qsig.MsgStatusEnquiry)
		b.expect("STATUS #81 state 0")

		// Answering any of these could start an endless exchange.
		b.hear(theirs, qsig.MsgReleaseComplete)
		b.hear(theirs, qsig.MsgStatus, callState(0))
		b.hear(global, qsig.MsgStatus, callState(61))
		b.hear(qsig.CallRef{}, qsig.MsgFacility, facility(question))
		b.offer(flagged)
		b.expect()
		b.expectOpen(0)
	})
}

func TestSetupsThatAreRefused(t *testing.T) {
	onBench(t, signalling.Config{}, func(_ *testing.T, b *bench) {
		b.hear(theirs, qsig.MsgSetup, qsig.Element{ID: qsig.IEBearerCapability, Data: []byte{0x80, 0x90, 0xa3}})
		b.expect("RELEASE COMPLETE #65")
		b.offer(theirs, broken)
		b.expect("RELEASE COMPLETE #29 reject")
		b.offer(theirs)
		(<-b.accepted).Release(qsig.CauseCallRejected)
		b.expect("RELEASE COMPLETE #21")
		b.expectOpen(0)

		b.offer(theirs, broken, facility(question)) // the sound APDU is served
		b.expect("CALL PROCEEDING", "FACILITY reject")
		b.expectOpen(1)
	})
}

func TestALinkThatServesNothingRefuses(t *testing.T) {
	var cause qsig.Cause
	b := bench{t: t, Link: signalling.NewLink(signalling.Config{Send: func(raw []byte) { cause, _ = must(qsig.ParseMessage(raw)).Cause() }})}
	if b.offer(theirs); cause != qsig.CauseCallRejected {
		t.Errorf("the cause is %d", cause)
	}
}

func TestTenThousandConnectionsAndNoMore(t *testing.T) {
	onBench(t, signalling.Config{}, func(t *testing.T, b *bench) {
		for value := range uint16(10000) {
			b.offer(qsig.CallRef{Value: value + 1, Len: 2})
		}
		b.expect()
		oneMore := qsig.CallRef{Value: 10001, Len: 2}
		b.offer(oneMore)
		b.expect("RELEASE COMPLETE #42")
		if _, err := b.Connect(signalling.Setup{}); err == nil {
			t.Error("a connection was opened on a full link")
		}
		b.hear(theirs, qsig.MsgReleaseComplete)
		b.offer(oneMore)
		b.expect()
		b.expectOpen(10000)
	})
}

func TestSegments(t *testing.T) {
	long := signalling.Setup{Called: qsig.Number("2001"), APDUs: slices.Repeat([]qsig.APDU{question}, 30)}
	onBench(t, signalling.Config{MaxMessage: 260}, func(t *testing.T, near *bench) {
		must(near.Connect(long))
		segments := near.take()
		if len(segments) < 2 {
			t.Fatalf("it sent %d messages", len(segments))
		}
		far := newBench(t, signalling.Config{})
		deliver := func(gap time.Duration) {
			for _, segment := range segments {
				if size := len(must(segment.AppendBinary(nil))); size > 260 {
					t.Errorf("a segment has %d octets", size)
				}
				far.hear(segment.CallRef, segment.Type, segment.Elements...)
				time.Sleep(gap)
			}
		}
		deliver(4*time.Second + time.Millisecond) // T314
		far.expectOpen(0)
		deliver(4 * time.Second)
		if got := len((<-far.accepted).Setup().APDUs); got != len(long.APDUs) {
			t.Errorf("%d APDUs arrived", got)
		}
	})
}

func TestClosingALinkEndsItsConnections(t *testing.T) {
	onBench(t, signalling.Config{}, func(t *testing.T, b *bench) {
		conn, _ := b.dial()
		cut := errors.New("cut")
		b.Close(cut)
		_, received := conn.Receive(t.Context())
		_, opened := b.Connect(signalling.Setup{})
		for _, err := range []error{received, opened} {
			if !errors.Is(err, signalling.ErrLinkDown) || !errors.Is(err, cut) {
				t.Errorf("the error is %v", err)
			}
		}
		b.offer(theirs)
		time.Sleep(time.Minute)
		b.expect()
		b.expectOpen(0)
	})
}
