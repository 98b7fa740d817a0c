package trace

import (
	"bytes"
	"encoding/hex"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Link is one TCP connection, one span while it is up, or one call on a trunk.
type Link struct {
	ring      *Ring
	id        uint32
	transport string
	span      int
	peer      atomic.Pointer[string]

	mu       sync.Mutex
	segments [2]qsig.Reassembler // received and sent
	checking map[reference]bool  // the connections that were opened for a check
}

// reference is a call reference, and who chose it.
type reference struct {
	value uint16
	ours  bool
}

func referenceOf(ref qsig.CallRef, sent bool) reference {
	return reference{ref.Value, sent != ref.ToOriginator}
}

// Link begins a link. Without a peer, it takes the name from the first SETUP that tells.
func (r *Ring) Link(transport, peer string, span int) *Link {
	r.mu.Lock()
	r.links++
	link := &Link{ring: r, id: r.links, transport: transport, span: span}
	r.mu.Unlock()
	link.peer.Store(&peer)
	return link
}

// Tap records a message, which it neither changes nor keeps.
func (l *Link) Tap(raw []byte, sent bool) {
	header, _ := qsig.ParseMessage(raw[:headerSize(raw)]) // what fails here fails again in mask
	switch {
	case header.CallRef.Len > 0 && header.CallRef.Value == 0 && (header.Type == qsig.MsgStatusEnquiry || header.Type == qsig.MsgStatus):
		// The probes of an idle link would push out everything else.
	case header.Type == qsig.MsgSegment:
		l.tapSegment(raw, sent)
	default:
		if header.Type == qsig.MsgSetup && !sent && *l.peer.Load() == "" {
			l.learnPeer(raw)
		}
		l.keep(header, record{sent: sent, octets: bytes.Clone(raw[:min(len(raw), qsig.MaxMessageSize)])})
	}
}

func (l *Link) learnPeer(raw []byte) {
	setup, _ := qsig.ParseMessage(raw) // as much as can be read will do
	if calling, ok := setup.Calling(); ok {
		l.peer.Store(new(l.ring.config.Neighbour(calling.Number.Digits)))
	}
}

func (l *Link) keep(header qsig.Message, message record) {
	apdus, sound := mask(message.octets)
	l.ring.config.OnMessage(l.transport, message.sent, sound, apdus)
	message.link = l
	l.ring.add(l.shelfFor(header, message.sent, apdus), message)
}

// shelfFor puts all of a connection's messages where its SETUP belongs.
func (l *Link) shelfFor(header qsig.Message, sent bool, apdus []qsig.APDU) *shelf {
	ref := referenceOf(header.CallRef, sent)
	l.mu.Lock()
	defer l.mu.Unlock()
	isCheck := l.checking[ref]
	if header.Type == qsig.MsgSetup {
		isCheck = len(apdus) > 0 && (apdus[0].Opcode == qsig.PumInterrog.Code() || apdus[0].Opcode == qsig.LocInfoCheck.Code())
	}
	switch {
	case !isCheck || header.Type == qsig.MsgReleaseComplete:
		delete(l.checking, ref)
	case l.checking == nil:
		l.checking = map[reference]bool{ref: true}
	default:
		l.checking[ref] = true
	}
	if isCheck {
		return &l.ring.checks
	}
	return &l.ring.procedures
}

// tapSegment keeps only a segment's header, since a PIN may be cut anywhere.
// Behind the last segment it adds the whole message.
func (l *Link) tapSegment(raw []byte, sent bool) {
	l.ring.add(&l.ring.procedures, record{link: l, sent: sent, octets: bytes.Clone(raw[:headerSize(raw)])})
	segment, _ := qsig.ParseMessage(raw) // Add refuses a broken one
	reassembler := &l.segments[0]
	if sent {
		reassembler = &l.segments[1]
	}
	l.mu.Lock()
	whole, done, _ := reassembler.Add(segment) // the link itself logs what it drops
	l.mu.Unlock()
	if octets, err := whole.AppendBinary(nil); done && err == nil {
		l.keep(whole, record{sent: sent, reassembled: true, octets: octets})
	}
}

// Header records a call's X-PUM-Facility header as the SETUP that would carry it on a span.
func (r *Ring) Header(peer, called, header string, sent bool) {
	facility, err := hex.DecodeString(strings.TrimSpace(header))
	if err != nil || len(facility) == 0 {
		return
	}
	const setupHeader = "\x08\x02\x00\x01\x05"
	octets := []byte(setupHeader)
	if qsig.ElementID(facility[0]) != qsig.IEFacility { // the contents of one element
		octets = append(octets, byte(qsig.IEFacility), byte(len(facility)))
	}
	octets = append(octets, facility...)
	if numbered, err := qsig.AppendElements(octets, qsig.CalledElement(qsig.Number(called))); err == nil {
		octets = numbered
	}
	r.Link(SIP, peer, 0).Tap(octets, sent)
}
