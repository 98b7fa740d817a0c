// Package signalling runs call-independent signalling connections (ISO/IEC
// 11582 7.3) over anything that carries whole Q.931 messages. It does no I/O.
package signalling

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// MaxConnections is how many signalling connections can be open on one link.
const MaxConnections = 10000

// t314 bounds the gap between the segments of a message.
const t314 = 4 * time.Second

// ErrLinkDown means that a link cannot carry messages now.
var ErrLinkDown = errors.New("the link is down")

// Config joins a link to its transport and to the procedures above it.
type Config struct {
	// Send queues one message for the far end. It must neither block nor call the link.
	Send func(message []byte)
	// Serve gets each incoming connection, on a goroutine of its own. Without it, they are refused.
	Serve func(*Conn)
	// Neighbour is the peer at the far end, if the transport has proved who that is.
	Neighbour string
	// FirstRef and LastRef bound the call references that this end chooses.
	// The default is all of them.
	FirstRef, LastRef uint16
	// MaxMessage is the size above which a message is sent in segments. The default is never.
	MaxMessage int
	// Log is told of messages that are refused or ignored.
	Log *slog.Logger
}

// Link is one end of a signalling link. It is safe for concurrent use.
type Link struct {
	config Config
	crew   crew
	born   time.Time

	mu          sync.Mutex // guards the link and all its connections
	conns       map[refKey]*Conn
	lastRef     uint16
	down        error
	segments    qsig.Reassembler
	lastSegment time.Time
}

// refKey is a call reference without its length: a value up to 127 may come in one octet or two (Q.931 4.3).
type refKey struct {
	value        uint16
	toOriginator bool
}

func keyOf(ref qsig.CallRef) refKey { return refKey{ref.Value, ref.ToOriginator} }

// NewLink returns a link that is up.
func NewLink(config Config) *Link {
	config.FirstRef, config.LastRef = cmp.Or(config.FirstRef, 1), cmp.Or(config.LastRef, 0x7fff)
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	// After a restart, a random start keeps clear of references that the far end still holds.
	start := config.FirstRef + rand.N(config.LastRef-config.FirstRef+1)
	return &Link{config: config, crew: crew{serve: config.Serve}, born: time.Now(), conns: map[refKey]*Conn{}, lastRef: start}
}

// Close ends the link and every connection on it, without a word to the far end.
func (l *Link) Close(reason error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.down == nil {
		l.down = fmt.Errorf("%w: %w", ErrLinkDown, reason)
	}
	for _, conn := range l.conns {
		conn.end(l.down)
	}
}

// Connections returns how many signalling connections are open.
func (l *Link) Connections() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.conns)
}

// Connect sends a SETUP. After an error, nothing has been sent.
func (l *Link) Connect(setup Setup) (*Conn, error) {
	message, err := setup.message()
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.down != nil {
		return nil, l.down
	}
	ref, ok := l.freeRef()
	if !ok {
		return nil, errors.New("the link has no free signalling connection")
	}
	message.CallRef = ref
	if err := l.send(message); err != nil {
		return nil, err
	}
	conn := l.open(ref, setup)
	conn.awaitAnswer(callInitiated, t303, message)
	return conn, nil
}

func (l *Link) freeRef() (qsig.CallRef, bool) {
	if len(l.conns) >= MaxConnections {
		return qsig.CallRef{}, false
	}
	for range int(l.config.LastRef-l.config.FirstRef) + 1 {
		if l.lastRef++; l.lastRef > l.config.LastRef {
			l.lastRef = l.config.FirstRef
		}
		if ref := (qsig.CallRef{Value: l.lastRef, Len: 2}); l.conns[keyOf(ref)] == nil {
			return ref, true
		}
	}
	return qsig.CallRef{}, false
}

// open files a connection under the reference that our own messages carry.
func (l *Link) open(ref qsig.CallRef, setup Setup) *Conn {
	conn := &Conn{link: l, ref: ref, setup: setup, wake: make(chan struct{}, 1)}
	l.conns[keyOf(ref)] = conn
	return conn
}

// Probe sends a STATUS ENQUIRY on the global call reference, which any PINX
// answers with a STATUS. A transport uses it to tell a quiet link from a dead one.
func (l *Link) Probe() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.say(qsig.CallRef{Len: 2}, qsig.MsgStatusEnquiry)
}

// Receive takes one message from the transport, and may keep its bytes. It
// fails only if the bytes are no Q.931 message.
func (l *Link) Receive(raw []byte) error {
	message, err := qsig.ParseMessage(raw)
	if err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.down != nil {
		return nil
	}
	if message.Type == qsig.MsgSegment {
		var whole bool
		if message, whole = l.reassemble(message); !whole {
			return nil
		}
	}
	ref := message.CallRef
	ref.ToOriginator = !ref.ToOriginator
	if conn := l.conns[keyOf(ref)]; conn != nil {
		conn.handle(message)
	} else {
		l.handleUnknownRef(ref, message)
	}
	return nil
}

func (l *Link) reassemble(segment qsig.Message) (qsig.Message, bool) {
	if time.Since(l.lastSegment) > t314 {
		l.segments.Reset()
	}
	l.lastSegment = time.Now()
	message, whole, err := l.segments.Add(segment)
	if err != nil {
		l.config.Log.Warn("dropped a segmented message", "why", err)
	}
	return message, whole && err == nil
}

// handleUnknownRef follows Q.931 5.8.3.2.
func (l *Link) handleUnknownRef(ref qsig.CallRef, message qsig.Message) {
	switch {
	case ref.Len == 0, message.Type == qsig.MsgReleaseComplete:
	case message.Type == qsig.MsgStatus && (ref.Value == 0 || reportedState(message) == null):
	case ref.Value == 0:
		l.sayStatus(ref, qsig.CauseInvalidCallRef, null)
	case message.Type == qsig.MsgStatusEnquiry:
		l.sayStatus(ref, qsig.CauseStatusEnquiryResponse, null)
	case message.Type == qsig.MsgStatus: // Q.931 5.8.11
		l.say(ref, qsig.MsgReleaseComplete, qsig.CauseElement(qsig.CauseWrongState))
	case message.Type != qsig.MsgSetup:
		l.say(ref, qsig.MsgReleaseComplete, qsig.CauseElement(qsig.CauseInvalidCallRef))
	case ref.ToOriginator:
		l.handleSetup(ref, message)
	}
}

func (l *Link) handleSetup(ref qsig.CallRef, message qsig.Message) {
	setup, rejects := parseSetup(message)
	refuse := func(cause qsig.Cause, why string) {
		l.config.Log.Warn("refused a signalling connection", "calling", setup.Calling.Digits, "why", why)
		facilities, _ := qsig.FacilityElements(rejects...) // a reject always fits
		l.say(ref, qsig.MsgReleaseComplete, append(facilities, qsig.CauseElement(cause))...)
	}
	switch {
	case !message.CallIndependent():
		refuse(qsig.CauseBearerNotImplemented, "it is a call, and this link carries only signalling")
	case l.config.Serve == nil:
		refuse(qsig.CauseCallRejected, "this end only opens connections")
	case len(l.conns) >= MaxConnections:
		refuse(qsig.CauseCongestion, fmt.Sprintf("%d are open on this link", MaxConnections))
	case len(rejects) > 0 && len(setup.APDUs) == 0:
		refuse(qsig.CauseFacilityRejected, "its APDU is malformed: "+rejects[0].Problem.Error())
	default:
		conn := l.open(ref, setup)
		conn.enter(callPresent, idleLimit)
		if len(rejects) > 0 {
			_ = conn.send(rejects) // a reject always fits
		}
		l.crew.take(conn)
	}
}

// say sends a message of our own making, which cannot fail to encode.
func (l *Link) say(ref qsig.CallRef, kind qsig.MessageType, elements ...qsig.Element) {
	message := qsig.Message{Type: kind, CallRef: ref}
	if len(elements) > 0 {
		message.Add(elements...)
	}
	if err := l.send(message); err != nil {
		l.config.Log.Error("could not encode a message", "message", kind, "why", err)
	}
}

func (l *Link) sayStatus(ref qsig.CallRef, cause qsig.Cause, state connState) {
	l.say(ref, qsig.MsgStatus, qsig.CauseElement(cause), qsig.Element{ID: qsig.IECallState, Data: []byte{byte(state)}})
}

func (l *Link) send(message qsig.Message) error {
	const headerSize, perElement = 5, 3 // a shift, the identifier and the length
	size := headerSize
	for _, element := range message.Elements {
		size += perElement + len(element.Data)
	}
	raw, err := message.AppendBinary(make([]byte, 0, size))
	if err != nil {
		return err
	}
	if l.config.MaxMessage == 0 || len(raw) <= l.config.MaxMessage {
		l.config.Send(raw)
		return nil
	}
	segments, err := qsig.Segment(message, l.config.MaxMessage)
	for _, segment := range segments {
		err = cmp.Or(err, l.send(segment))
	}
	return err
}
