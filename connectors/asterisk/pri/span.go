package pri

import (
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// t314 bounds the gap between the segments of a message.
const t314 = 4 * time.Second

// ourOperations make a signalling connection ours. Others, such as those of
// call completion, stay with libpri. libpri serves no incoming message waiting.
var ourOperations = []qsig.Opcode{
	qsig.PumRegistr.Code(), qsig.PumDelReg.Code(), qsig.PumDeReg.Code(), qsig.PumInterrog.Code(), qsig.PumiEnquiry.Code(),
	qsig.LocUpdate.Code(), qsig.LocDelete.Code(), qsig.LocDeReg.Code(), qsig.PisnEnquiry.Code(), qsig.GetRRCInf.Code(),
	qsig.LocInfoCheck.Code(), qsig.MwiActivate.Code(), qsig.MwiDeactivate.Code(),
}

// A span is a D-channel for as long as it stays up on this node. Call
// references are filed as the messages that we send carry them.
type span struct {
	conn     net.Conn
	log      *slog.Logger
	firstRef uint16
	server   *Server
	link     *signalling.Link
	outbox   *outbox
	tap      func(message []byte, sent bool)

	segments    qsig.Reassembler
	lastSegment time.Time

	mu      sync.Mutex // never held while calling link
	claimed map[qsig.CallRef]bool
	calls   map[qsig.CallRef]*call
	diverts []*divert
	closed  bool
}

// A verdict says what becomes of a message. The zero value passes it.
type verdict struct {
	drop    bool
	instead []byte
	then    func() // runs once the shim has the verdict
}

func newSpan(a *attachment) *span {
	s := &span{
		conn: a.conn, log: a.log, firstRef: a.hello.firstRef, server: a.server,
		claimed: map[qsig.CallRef]bool{}, calls: map[qsig.CallRef]*call{},
	}
	if s.tap = func([]byte, bool) {}; a.server.config.Tap != nil {
		s.tap = a.server.config.Tap(a.peer.Name, a.hello.span)
	}
	s.outbox = newOutbox(s.injectIfOurs)
	s.link = signalling.NewLink(signalling.Config{
		Send: s.outbox.put, Serve: a.server.config.Serve, Neighbour: a.peer.Name,
		FirstRef: s.firstRef, MaxMessage: n201, Log: a.log,
	})
	return s
}

func (s *span) close(why error) {
	s.link.Close(why)
	s.outbox.close()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	for _, c := range s.calls {
		s.forget(c)
	}
}

// owns reports whether a reference is that of one of our signalling connections.
func (s *span) owns(ref qsig.CallRef) bool {
	if ref.ToOriginator {
		return s.claimed[ref]
	}
	return ref.Value >= s.firstRef
}

// injectIfOurs keeps a connection that the far end has forgotten from clearing
// the call to which it has since given that reference.
func (s *span) injectIfOurs(raw []byte) {
	message, _ := qsig.ParseMessage(raw) // the link has just encoded it
	s.mu.Lock()
	ours := !s.closed && s.owns(message.CallRef)
	s.mu.Unlock()
	if ours {
		_ = s.inject(raw) // the attachment meets the same failure
	}
}

func (s *span) inject(raw []byte) error {
	s.tap(raw, true)
	return datagram{kind: typeInject, payload: raw}.writeTo(s.conn)
}

// judge must not wait for anything: Asterisk holds the span's lock meanwhile.
func (s *span) judge(raw []byte, received bool) verdict {
	message, err := qsig.ParseMessage(raw)
	if err != nil || message.CallRef.Value == 0 {
		return verdict{}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case !received:
		return s.transmitted(message)
	case message.Type == qsig.MsgSegment:
		return s.receivedSegment(message)
	}
	return s.received(message, raw)
}

// received drops what belongs to our signalling connections, and gives it to them instead.
func (s *span) received(message qsig.Message, raw []byte) verdict {
	ref := message.CallRef
	ref.ToOriginator = !ref.ToOriginator
	if message.Type == qsig.MsgSetup && ref.ToOriginator {
		if delete(s.claimed, ref); isOurs(message) {
			s.claimed[ref] = true
		}
	}
	if s.owns(ref) {
		return verdict{drop: true, then: func() { _ = s.link.Receive(raw) }} // it has been parsed once
	}
	return s.receivedOnCall(ref, message)
}

// isOurs also takes a connection that opens with no APDU, which libpri would refuse.
func isOurs(setup qsig.Message) bool {
	if !setup.CallIndependent() {
		return false
	}
	_, hasFacility := setup.Find(qsig.IEFacility)
	apdus, _ := setup.APDUs() // the sound ones decide
	return !hasFacility || slices.ContainsFunc(apdus, func(apdu qsig.APDU) bool { return invokes(apdu, ourOperations...) })
}

func invokes(apdu qsig.APDU, operations ...qsig.Opcode) bool {
	return apdu.Component == qsig.Invoke && slices.Contains(operations, apdu.Opcode)
}

// receivedSegment reassembles for libpri too, which cannot: whose a message is shows only once it is whole.
func (s *span) receivedSegment(segment qsig.Message) verdict {
	if time.Since(s.lastSegment) > t314 {
		s.segments.Reset()
	}
	s.lastSegment = time.Now()
	whole, done, err := s.segments.Add(segment)
	if err != nil || !done {
		return verdict{drop: err == nil}
	}
	raw, err := whole.AppendBinary(nil)
	if err != nil {
		return verdict{}
	}
	v := s.received(whole, raw)
	if !v.drop && v.instead == nil {
		v.instead = replacement(whole).instead
	}
	return v
}

// replacement passes message in place of the original, if libpri can take it.
func replacement(message qsig.Message) verdict {
	raw, err := message.AppendBinary(nil)
	if err != nil || len(raw) > maxMessage {
		return verdict{}
	}
	return verdict{instead: raw}
}
