package tcp

import (
	"errors"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Closing a link would lose whatever is on the wire just then. So a node that is
// about to stop says so, and the dialling end closes the link once it is idle.
// The word is a STATUS on the global call reference, which other PINXs ignore.

const (
	leavingCause = qsig.CauseTemporaryFailure
	// leaveLimit is how long a stopping node waits for its peers to move on.
	leaveLimit = 3 * time.Second
	retirePoll = 5 * time.Millisecond
)

var errLeaving = errors.New("the far end is shutting down")

// announceLeaving closes the stream itself if the far end has not done so in time.
func (s *stream) announceLeaving(leaving <-chan struct{}) {
	select {
	case <-leaving:
	case <-s.closed:
		return
	}
	status := qsig.Message{Type: qsig.MsgStatus, CallRef: qsig.CallRef{Len: 2}}
	status.Add(qsig.CauseElement(leavingCause), qsig.Element{ID: qsig.IECallState, Data: []byte{0}})
	raw, _ := status.AppendBinary(nil) // it is constant
	s.queue(raw)
	select {
	case <-time.After(leaveLimit):
		_ = s.fail(errors.New("this node is shutting down, and the far end has not moved on"))
	case <-s.closed:
	}
}

func saysLeaving(status []byte) bool {
	message, err := qsig.ParseMessage(status)
	if err != nil {
		return false
	}
	cause, _ := message.Cause()
	return cause == leavingCause
}

// retire leaves a stream in use until another has taken its place or failed to, and closes it when it is idle.
func (p *Peer) retire(s *stream, retiring *sync.WaitGroup) {
	retiring.Go(func() {
		for {
			select {
			case <-s.closed:
				return
			case <-time.After(retirePoll):
			}
			p.mu.Lock()
			replaced := p.link != s.link
			p.mu.Unlock()
			if replaced && s.link.Connections() == 0 {
				_ = s.fail(errLeaving)
			}
		}
	})
}
