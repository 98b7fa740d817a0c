package signalling

import (
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// connState has the values of the Call state information element (Q.931 4.5.7).
type connState uint8

const (
	null               connState = 0
	callInitiated      connState = 1
	outgoingProceeding connState = 3
	callPresent        connState = 6
	connectRequest     connState = 8
	incomingProceeding connState = 9
	active             connState = 10
	releaseRequest     connState = 19
)

// The 4 s timers have libpri's values.
const (
	t303 = 4 * time.Second  // SETUP sent; repeated once
	t308 = 4 * time.Second  // RELEASE sent; repeated once
	t310 = 30 * time.Second // CALL PROCEEDING received
	t313 = 4 * time.Second  // CONNECT sent
	// idleLimit frees a connection whose originator kept it and then forgot it.
	idleLimit = 2 * time.Minute

	shortestLimit = min(t303, t308, t310, t313, idleLimit)
)

// maxInbox bounds the messages that wait for a slow receiver.
const maxInbox = 64

func reportedState(status qsig.Message) connState {
	if element, ok := status.Find(qsig.IECallState); ok && len(element.Data) == 1 {
		return connState(element.Data[0] & 0x3f)
	}
	return null
}

// enter need not reset the timer, which never runs for longer than the shortest limit.
func (c *Conn) enter(state connState, limit time.Duration) {
	c.state, c.repeat, c.deadline = state, nil, time.Since(c.link.born)+limit
	if c.timer == nil {
		c.timer = time.AfterFunc(shortestLimit, c.tick)
	}
}

func (c *Conn) awaitAnswer(state connState, limit time.Duration, sent qsig.Message) {
	c.enter(state, limit)
	c.repeat = &sent
}

func (c *Conn) tick() {
	c.link.mu.Lock()
	defer c.link.mu.Unlock()
	if c.state != null && time.Since(c.link.born) >= c.deadline {
		c.expire()
	}
	if c.state != null {
		c.timer.Reset(min(c.deadline-time.Since(c.link.born), shortestLimit))
	}
}

func (c *Conn) expire() {
	switch {
	case c.repeat != nil:
		c.link.say(c.ref, c.repeat.Type, c.repeat.Elements...)
		c.repeated = true
		c.enter(c.state, t303) // equal to T308
	case c.state == callInitiated:
		c.link.say(c.ref, qsig.MsgReleaseComplete, qsig.CauseElement(qsig.CauseTimerExpiry))
		c.end(&ClearedError{Cause: qsig.CauseTimerExpiry})
	case c.state == releaseRequest:
		c.end(nil)
	default:
		c.release(qsig.CauseTimerExpiry, nil)
	}
}

func (c *Conn) handle(message qsig.Message) {
	switch message.Type {
	case qsig.MsgSetup: // repeated after T303, and ignored (Q.931 5.8.3.2)
	case qsig.MsgCallProceeding:
		if c.state == callInitiated {
			c.enter(outgoingProceeding, t310)
		}
		c.deliver(message, false)
	case qsig.MsgConnect:
		if c.state == callInitiated || c.state == outgoingProceeding {
			c.link.say(c.ref, qsig.MsgConnectAcknowledge)
			c.enter(active, idleLimit)
			c.deliver(message, true)
		}
	case qsig.MsgConnectAcknowledge, qsig.MsgFacility:
		if c.state == connectRequest || c.state == active {
			c.enter(active, idleLimit)
		}
		c.deliver(message, false)
	case qsig.MsgDisconnect, qsig.MsgRelease, qsig.MsgReleaseComplete:
		c.handleClearing(message)
	case qsig.MsgStatusEnquiry:
		c.link.sayStatus(c.ref, qsig.CauseStatusEnquiryResponse, c.state)
	case qsig.MsgStatus:
		if reportedState(message) == null { // Q.931 5.8.11: the far end has forgotten it
			c.end(&ClearedError{Cause: qsig.CauseWrongState})
		}
	default:
		c.link.sayStatus(c.ref, qsig.CauseUnknownMessage, c.state)
	}
}

func (c *Conn) handleClearing(message qsig.Message) {
	cause, ok := message.Cause()
	if !ok {
		cause = qsig.CauseNormalUnspecified
	}
	if apdus, _ := readAPDUs(message); len(apdus) > 0 && c.ended == nil {
		c.inbox = append(c.inbox, apdus)
	}
	switch {
	case message.Type == qsig.MsgDisconnect: // meant for calls, but its wish is plain
		c.release(cause, nil)
		return
	case message.Type == qsig.MsgRelease && c.state != releaseRequest: // crossed RELEASEs need no answer (Q.931 5.3.5)
		c.link.say(c.ref, qsig.MsgReleaseComplete)
	}
	refused := c.state == callInitiated && !c.repeated && message.Type == qsig.MsgReleaseComplete &&
		cause != qsig.CauseNormalClearing && cause != qsig.CauseNormalUnspecified && cause != qsig.CauseInvalidCallRef
	c.end(&ClearedError{Cause: cause, Refused: refused})
}

func (c *Conn) deliver(message qsig.Message, evenIfEmpty bool) {
	apdus, rejects := readAPDUs(message)
	switch {
	case c.ended != nil:
	case len(c.inbox) >= maxInbox:
		c.link.config.Log.Warn("cleared a signalling connection", "why", "it sends faster than it is served")
		c.release(qsig.CauseCongestion, nil)
	default:
		_ = c.send(rejects) // a reject always fits
		if len(apdus) > 0 || evenIfEmpty {
			c.inbox = append(c.inbox, apdus)
			c.signal()
		}
	}
}

// finish tells the user that the connection is over. The reference stays in use until end.
func (c *Conn) finish(reason error) {
	if c.ended == nil {
		c.ended = reason
		c.signal()
	}
}

func (c *Conn) end(reason error) {
	c.finish(reason)
	c.state = null
	c.timer.Stop()
	delete(c.link.conns, keyOf(c.ref))
}

func (c *Conn) signal() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}
