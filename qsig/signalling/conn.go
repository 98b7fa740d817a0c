package signalling

import (
	"context"
	"fmt"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Conn is one call-independent signalling connection. One goroutine may
// receive while others send.
type Conn struct {
	link  *Link
	ref   qsig.CallRef
	setup Setup
	wake  chan struct{}

	state    connState
	timer    *time.Timer
	deadline time.Duration // since the link was born
	repeat   *qsig.Message // sent once more if the timer expires
	repeated bool
	inbox    [][]qsig.APDU
	ended    error
}

// ClearedError says that a connection is over, and why.
type ClearedError struct {
	Cause qsig.Cause
	// Refused means that the far end turned the SETUP away, so its APDUs had no effect.
	Refused bool
}

func (e *ClearedError) Error() string {
	return fmt.Sprintf("the signalling connection was cleared with cause %d (%v)", e.Cause, e.Cause)
}

// Setup returns what opened the connection.
func (c *Conn) Setup() Setup { return c.setup }

// Neighbour returns the link's [Config.Neighbour].
func (c *Conn) Neighbour() string { return c.link.config.Neighbour }

// Receive returns the APDUs of the next message after the SETUP, which for a
// CONNECT may be none. With the last ones comes the error that ended the connection.
func (c *Conn) Receive(ctx context.Context) ([]qsig.APDU, error) {
	for {
		if apdus, ok, err := c.take(); ok {
			return apdus, err
		}
		select {
		case <-c.wake:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

func (c *Conn) take() (apdus []qsig.APDU, ok bool, err error) {
	c.link.mu.Lock()
	defer c.link.mu.Unlock()
	if len(c.inbox) > 0 {
		apdus, c.inbox, ok = c.inbox[0], c.inbox[1:], true
	}
	if len(c.inbox) == 0 && c.ended != nil {
		return apdus, true, c.ended
	}
	return apdus, ok, nil
}

// Proceed tells the originator that its SETUP is being worked on.
func (c *Conn) Proceed() {
	c.link.mu.Lock()
	defer c.link.mu.Unlock()
	c.proceed()
}

func (c *Conn) proceed() {
	if c.state == callPresent {
		c.link.say(c.ref, qsig.MsgCallProceeding)
		c.enter(incomingProceeding, idleLimit)
	}
}

// Answer sends APDUs in the CONNECT that accepts an incoming connection, or,
// on any other connection, as [Conn.Send] does.
func (c *Conn) Answer(apdus ...qsig.APDU) error {
	c.link.mu.Lock()
	defer c.link.mu.Unlock()
	if c.proceed(); c.state != incomingProceeding {
		return c.send(apdus)
	}
	message, err := c.message(qsig.MsgConnect, apdus)
	if err == nil {
		err = c.link.send(message)
	}
	if err == nil {
		c.enter(connectRequest, t313)
	}
	return err
}

// Send sends APDUs in a FACILITY message.
func (c *Conn) Send(apdus ...qsig.APDU) error {
	c.link.mu.Lock()
	defer c.link.mu.Unlock()
	return c.send(apdus)
}

func (c *Conn) send(apdus []qsig.APDU) error {
	if c.ended != nil || len(apdus) == 0 {
		return c.ended
	}
	c.proceed()
	message, err := c.message(qsig.MsgFacility, apdus)
	if err != nil {
		return err
	}
	return c.link.send(message)
}

// Release clears the connection, with last APDUs if there are any. It does
// nothing to a connection that is over.
func (c *Conn) Release(cause qsig.Cause, apdus ...qsig.APDU) {
	c.link.mu.Lock()
	defer c.link.mu.Unlock()
	c.release(cause, apdus)
}

func (c *Conn) release(cause qsig.Cause, apdus []qsig.APDU) {
	if c.ended != nil {
		return
	}
	message, err := c.message(qsig.MsgRelease, apdus)
	if err != nil {
		c.link.config.Log.Error("cleared a connection without its last APDUs", "why", err)
	}
	message.Add(qsig.CauseElement(cause))
	if c.state == callPresent {
		c.link.say(c.ref, qsig.MsgReleaseComplete, message.Elements...)
		c.end(&ClearedError{Cause: cause})
		return
	}
	c.link.say(c.ref, qsig.MsgRelease, message.Elements...)
	c.awaitAnswer(releaseRequest, t308, message)
	c.finish(&ClearedError{Cause: cause})
}

func (c *Conn) message(kind qsig.MessageType, apdus []qsig.APDU) (qsig.Message, error) {
	facilities, err := qsig.FacilityElements(apdus...)
	return qsig.Message{Type: kind, CallRef: c.ref, Elements: facilities}, err
}

func (c *Conn) connected() bool {
	c.link.mu.Lock()
	defer c.link.mu.Unlock()
	return c.state == active
}
