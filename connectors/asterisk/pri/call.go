package pri

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

const (
	// callMemory is how long a call is kept in mind. Mobility is done with it long
	// before, and a RESTART ends calls without a message on their references.
	callMemory = 3 * time.Minute
	// maxInbox bounds the messages that wait for a procedure.
	maxInbox = 64
)

var errCallGone = errors.New("the call has been cleared, or its span has left this node")

// A call is one of Asterisk's, as far as its messages show it. It is the [roles.Leg] of an incoming call.
type call struct {
	span  *span
	ref   qsig.CallRef
	setup roles.Call
	token string // by which the dialplan names an incoming call
	inbox chan []qsig.APDU
	gone  chan struct{}
	timer *time.Timer

	// The span's lock guards these.
	proceeding bool    // it is in the state Outgoing Call Proceeding
	divert     *divert // the pumiDivert that awaits libpri's answer
	inquiry    *inquiry
}

func (s *span) remember(ref qsig.CallRef, setup qsig.Message) *call {
	if old := s.calls[ref]; old != nil {
		s.forget(old)
	}
	c := &call{span: s, ref: ref, inbox: make(chan []qsig.APDU, maxInbox), gone: make(chan struct{})}
	called, _ := setup.Called()
	c.setup.Called = called.Digits
	c.setup.Calling, _ = setup.Calling()
	c.setup.APDUs, _ = setup.APDUs() // the call goes on with the sound ones
	c.setup.Elements = slices.DeleteFunc(slices.Clone(setup.Elements), func(e qsig.Element) bool {
		return !travels(e) && (e.Codeset != 0 || e.ID != qsig.IEBearerCapability)
	})
	s.calls[ref] = c
	c.timer = time.AfterFunc(callMemory, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.forget(c)
	})
	return c
}

func (s *span) forget(c *call) {
	if s.calls[c.ref] == c {
		delete(s.calls, c.ref)
		c.timer.Stop()
		close(c.gone)
	}
}

func (s *span) callWith(token string) *call {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.calls { // about one for each B-channel
		if c.token == token && token != "" {
			return c
		}
	}
	return nil
}

func clears(kind qsig.MessageType) bool {
	return kind == qsig.MsgDisconnect || kind == qsig.MsgRelease || kind == qsig.MsgReleaseComplete
}

func (s *span) receivedOnCall(ref qsig.CallRef, message qsig.Message) verdict {
	c := s.calls[ref]
	switch {
	case message.Type == qsig.MsgSetup && ref.ToOriginator && !message.CallIndependent():
		return s.receivedSetup(ref, message)
	case c == nil:
		return verdict{}
	case ref.ToOriginator:
		c.deliver(message)
	case message.Type == qsig.MsgFacility:
		return c.receivedFacility(message)
	case message.Type == qsig.MsgCallProceeding:
		c.proceeding = true
	case message.Type == qsig.MsgAlerting, message.Type == qsig.MsgConnect:
		c.proceeding = false
	}
	if clears(message.Type) {
		s.forget(c)
	}
	return verdict{}
}

func (s *span) transmitted(message qsig.Message) (v verdict) {
	if message.Type == qsig.MsgSetup && !message.CallIndependent() {
		return s.transmittedSetup(message)
	}
	c := s.calls[message.CallRef]
	if c == nil {
		return v
	}
	if c.divert != nil {
		v = c.answerDivert(message)
	}
	if clears(message.Type) {
		s.forget(c)
	}
	return v
}

func (c *call) deliver(message qsig.Message) {
	if apdus, _ := message.APDUs(); len(apdus) > 0 {
		select {
		case c.inbox <- apdus:
		default:
		}
	}
}

// Send bypasses the outbox: it is part of a call, and there is little of it.
func (c *call) Send(message qsig.Message) error {
	select {
	case <-c.gone:
		return errCallGone
	default:
	}
	message.CallRef = c.ref
	segments, err := qsig.Segment(message, n201)
	for _, segment := range segments {
		raw, err := segment.AppendBinary(nil)
		if err == nil {
			err = c.span.inject(raw)
		}
		if err != nil {
			return err
		}
	}
	return err
}

// Receive returns what came with the message that cleared the call before it fails.
func (c *call) Receive(ctx context.Context) ([]qsig.APDU, error) {
	select {
	case apdus := <-c.inbox:
		return apdus, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case <-c.gone:
	}
	select {
	case apdus := <-c.inbox:
		return apdus, nil
	default:
		return nil, errCallGone
	}
}
