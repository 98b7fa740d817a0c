package signalling_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// bench is a link whose far end is the test.
type bench struct {
	*signalling.Link
	t        *testing.T
	accepted chan *signalling.Conn

	mu   sync.Mutex
	sent []qsig.Message
}

func onBench(t *testing.T, config signalling.Config, test func(*testing.T, *bench)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, config)
		test(t, b)
	})
}

func newBench(t *testing.T, config signalling.Config) *bench {
	b := &bench{t: t, accepted: make(chan *signalling.Conn, 2*signalling.MaxConnections)}
	config.Serve = func(conn *signalling.Conn) { b.accepted <- conn }
	config.Send = func(raw []byte) {
		message, err := qsig.ParseMessage(raw)
		if err != nil {
			t.Errorf("the link sent % x: %v", raw, err)
		}
		b.mu.Lock()
		defer b.mu.Unlock()
		b.sent = append(b.sent, message)
	}
	b.Link = signalling.NewLink(config)
	t.Cleanup(func() { b.Close(errors.New("the test is over")) })
	return b
}

func (b *bench) take() []qsig.Message {
	synctest.Wait()
	b.mu.Lock()
	defer b.mu.Unlock()
	sent := b.sent
	b.sent = nil
	return sent
}

// expect checks all that was sent since the last look, each as "TYPE [#cause] [state N] [components]".
func (b *bench) expect(want ...string) []qsig.Message {
	b.t.Helper()
	sent := b.take()
	got := make([]string, len(sent))
	for i, message := range sent {
		got[i] = message.Type.String()
		if cause, ok := message.Cause(); ok {
			got[i] += fmt.Sprintf(" #%d", cause)
		}
		if state, ok := message.Find(qsig.IECallState); ok {
			got[i] += fmt.Sprintf(" state %d", state.Data[0])
		}
		apdus, _ := message.APDUs()
		for _, apdu := range apdus {
			got[i] += " " + apdu.Component.String()
		}
	}
	if strings.Join(got, "; ") != strings.Join(want, "; ") {
		b.t.Fatalf("the link sent %q, want %q", got, want)
	}
	return sent
}

// expectAfter checks that the messages are sent after just that time, and nothing sooner.
func (b *bench) expectAfter(wait time.Duration, want ...string) {
	b.t.Helper()
	time.Sleep(wait - time.Millisecond)
	b.expect()
	time.Sleep(time.Millisecond)
	b.expect(want...)
}

func (b *bench) expectOpen(want int) {
	b.t.Helper()
	if got := b.Connections(); got != want {
		b.t.Fatalf("%d connections are open, want %d", got, want)
	}
}

func (b *bench) hear(ref qsig.CallRef, kind qsig.MessageType, elements ...qsig.Element) {
	b.t.Helper()
	message := qsig.Message{Type: kind, CallRef: ref}
	message.Add(elements...)
	raw, err := message.AppendBinary(nil)
	if err == nil {
		err = b.Receive(raw)
	}
	if err != nil {
		b.t.Fatal(err)
	}
}

// dial opens a connection, and returns the reference under which the far end answers.
func (b *bench) dial() (*signalling.Conn, qsig.CallRef) {
	b.t.Helper()
	conn, err := b.Connect(signalling.Setup{Calling: qsig.Number("1000"), Called: qsig.Number("2001"), APDUs: []qsig.APDU{question}})
	if err != nil {
		b.t.Fatal(err)
	}
	ref := b.expect("SETUP invoke")[0].CallRef
	ref.ToOriginator = true
	return conn, ref
}

var (
	theirs = qsig.CallRef{Value: 7, Len: 2}
	// callIndependent are the elements of a SETUP with no bearer.
	callIndependent = []qsig.Element{{ID: qsig.IEBearerCapability, Data: []byte{0xa8, 0x80}}, {ID: qsig.IEChannelID, Data: []byte{0xac}}}

	question = must(qsig.PisnEnquiry.Invoke(1, qsig.PisnEnquiryArg{AlternativeID: "badge"}))
	answer   = must(qsig.PisnEnquiry.Return(1, qsig.PisnEnquiryRes{User: qsig.UserID{Number: qsig.Number("2001")}}))
	// broken is a Facility element whose invoke has no operation.
	broken = qsig.Element{ID: qsig.IEFacility, Data: []byte{0x9f, 0xa1, 0x03, 0x02, 0x01, 0x01}}
)

func (b *bench) offer(ref qsig.CallRef, elements ...qsig.Element) {
	b.t.Helper()
	b.hear(ref, qsig.MsgSetup, append(elements, callIndependent...)...)
}

func facility(apdus ...qsig.APDU) qsig.Element { return must(qsig.FacilityElements(apdus...))[0] }

func callState(state byte) qsig.Element {
	return qsig.Element{ID: qsig.IECallState, Data: []byte{state}}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func expectCleared(t *testing.T, conn *signalling.Conn, want signalling.ClearedError) {
	t.Helper()
	var err error
	for err == nil {
		_, err = conn.Receive(t.Context())
	}
	if got, ok := errors.AsType[*signalling.ClearedError](err); !ok || *got != want {
		t.Fatalf("the connection ended with %#v, want %#v", err, want)
	}
}
