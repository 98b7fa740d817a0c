// Package tcp carries signalling links over TCP or mutual TLS, with one Q.931
// message in each TPKT (RFC 1006).
package tcp

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

const (
	tpktVersion = 3
	headerSize  = 4
	// maxQueued bounds what waits for a far end that has stopped reading.
	maxQueued = 8 << 20
	// frameTimeout is how long the rest of a frame may take once it has begun.
	frameTimeout = 10 * time.Second
	// staleAfter is how long a far end that probes each second may be silent. By
	// then it has given the link up, and may be undoing what it had sent on it.
	staleAfter = 5 * time.Second
)

// stream is one TCP connection and the link on it.
type stream struct {
	conn  net.Conn
	link  *signalling.Link
	heard atomic.Uint64 // frames received
	// answersProbes is set by the first STATUS on the global call reference.
	answersProbes atomic.Bool
	// onHeard, if set, runs when the first frame arrives.
	onHeard func()
	tap     func(message []byte, sent bool) // may be nil

	mu      sync.Mutex
	queued  []byte
	failure error
	wake    chan struct{}
	closed  chan struct{}
	leaving chan struct{} // gets the far end's word that it is about to stop
}

func newStream(conn net.Conn, config signalling.Config) *stream {
	s := &stream{conn: conn, wake: make(chan struct{}, 1), closed: make(chan struct{}), leaving: make(chan struct{}, 1)}
	config.Send = s.queue
	s.link = signalling.NewLink(config)
	return s
}

// run serves the connection until it fails, and returns why.
func (s *stream) run() error {
	var writer sync.WaitGroup
	writer.Go(s.write)
	reason := s.fail(s.read())
	s.link.Close(reason)
	writer.Wait()
	return reason
}

// fail closes the connection, and returns the first reason that was given for that.
func (s *stream) fail(reason error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure == nil {
		s.failure = reason
		close(s.closed)
		go s.conn.Close() // TLS writes when it closes, and callers may hold the link's lock
	}
	return s.failure
}

func (s *stream) read() error {
	reader := bufio.NewReaderSize(s.conn, 16<<10)
	var pace pace
	for {
		message, err := s.readFrame(reader)
		if err != nil {
			return err
		}
		if s.tap != nil {
			s.tap(message, false)
		}
		if pace.stale(message) {
			return errStale
		}
		if s.heard.Add(1) == 1 && s.onHeard != nil {
			s.onHeard()
		}
		if isGlobal(message, qsig.MsgStatus) {
			s.answersProbes.Store(true)
			if len(s.leaving) == 0 && saysLeaving(message) {
				s.leaving <- struct{}{}
			}
		}
		if err := s.link.Receive(message); err != nil {
			return fmt.Errorf("not a Q.931 message: %w", err)
		}
	}
}

var errStale = errors.New("a message was held up for too long to be acted on: this node or the network had stalled")

// pace tells when a frame has lain in a buffer, of a frozen process or behind a broken route.
type pace struct {
	lastFrame, lastProbe time.Time
	steady               bool // the far end probes each second
}

func (p *pace) stale(message []byte) bool {
	now := time.Now()
	if p.steady && now.Sub(p.lastFrame) > staleAfter {
		return true
	}
	if p.lastFrame = now; isGlobal(message, qsig.MsgStatusEnquiry) {
		p.steady = p.steady || now.Sub(p.lastProbe) < 2*probeInterval
		p.lastProbe = now
	}
	return false
}

// isGlobal reports whether a message is of that kind and has the global call reference, without parsing it all.
func isGlobal(message []byte, kind qsig.MessageType) bool {
	return len(message) >= 5 && message[1] == 2 && message[2]&0x7f == 0 && message[3] == 0 && qsig.MessageType(message[4]) == kind
}

func (s *stream) readFrame(reader *bufio.Reader) ([]byte, error) {
	first, err := reader.Peek(1)
	if err != nil {
		return nil, err
	}
	if first[0] != tpktVersion {
		return nil, fmt.Errorf("not a TPKT frame: it starts with 0x%02x, not 0x03", first[0])
	}
	header, err := s.peek(reader, headerSize)
	if err != nil {
		return nil, err
	}
	size := int(binary.BigEndian.Uint16(header[2:])) - headerSize
	if size < 1 || size > qsig.MaxMessageSize {
		return nil, fmt.Errorf("a TPKT frame announces a message of %d octets, and the limit is 1 to %d", size, qsig.MaxMessageSize)
	}
	frame, err := s.peek(reader, headerSize+size)
	if err != nil {
		return nil, err
	}
	message := bytes.Clone(frame[headerSize:])
	_, err = reader.Discard(len(frame))
	return message, err
}

func (s *stream) peek(reader *bufio.Reader, size int) ([]byte, error) {
	if reader.Buffered() < size {
		stall := time.AfterFunc(frameTimeout, func() { _ = s.fail(errors.New("the rest of a TPKT frame did not come")) })
		defer stall.Stop()
	}
	data, err := reader.Peek(size)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errors.New("the connection ended inside a TPKT frame")
	}
	return data, err
}

func (s *stream) queue(message []byte) {
	if s.tap != nil {
		s.tap(message, true)
	}
	s.mu.Lock()
	full := len(s.queued) > maxQueued
	if !full {
		s.queued = binary.BigEndian.AppendUint16(append(s.queued, tpktVersion, 0), uint16(headerSize+len(message)))
		s.queued = append(s.queued, message...)
	}
	s.mu.Unlock()
	if full {
		_ = s.fail(errors.New("the far end has stopped reading"))
	}
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// write sends everything that has queued up in one system call.
func (s *stream) write() {
	var batch []byte
	for {
		select {
		case <-s.wake:
		case <-s.closed:
			return
		}
		runtime.Gosched() // in a rush, this lets more join the batch; otherwise it returns at once
		s.mu.Lock()
		batch, s.queued = s.queued, batch[:0]
		s.mu.Unlock()
		if len(batch) == 0 {
			continue
		}
		if _, err := s.conn.Write(batch); err != nil {
			_ = s.fail(err)
			return
		}
	}
}
