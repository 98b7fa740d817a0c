package tcp

import (
	"bytes"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// feed runs a stream on what send writes, and returns how many connections it served and why it ended.
func feed(send func(net.Conn)) (served int32, reason error) {
	near, far := net.Pipe()
	var count atomic.Int32
	s := newStream(near, signalling.Config{Serve: func(*signalling.Conn) { count.Add(1) }})
	go func() { _, _ = io.Copy(io.Discard, far) }()
	go func() {
		send(far)
		synctest.Wait()
		far.Close()
	}()
	reason = s.run()
	time.Sleep(time.Hour) // until send has finished
	return count.Load(), reason
}

// script sends its byte slices, and sleeps for its durations.
func script(steps ...any) func(net.Conn) {
	return func(conn net.Conn) {
		for _, step := range steps {
			if pause, ok := step.(time.Duration); ok {
				time.Sleep(pause)
			} else {
				_, _ = conn.Write(step.([]byte)) // the stream may have closed, which is what is tested
			}
		}
	}
}

// setupOfSize returns a SETUP that is padded with unknown elements.
func setupOfSize(size int) []byte {
	message := slices.Clone(setupFrame[headerSize:])
	for len(message) < size {
		length := min(size-len(message)-2, 200)
		message = append(append(message, 0x7e, byte(length)), make([]byte, length)...)
	}
	return message
}

func TestFraming(t *testing.T) {
	for name, c := range map[string]struct {
		send   func(net.Conn)
		served int32
		reason string
	}{
		"two frames at once": {script(slices.Concat(probeFrame, setupFrame)), 1, "EOF"},
		"a frame in pieces":  {script(setupFrame[:1], time.Second, setupFrame[1:6], time.Second, setupFrame[6:]), 1, "EOF"},
		"4 KiB":              {script(frame(setupOfSize(4096))), 1, "EOF"},
		"over 4 KiB":         {script(frame(setupOfSize(4097))[:headerSize], time.Minute), 0, "4097 octets, and the limit is 1 to 4096"},
		"an empty frame":     {script([]byte{3, 0, 0, 4}), 0, "0 octets"},
		"a negative size":    {script([]byte{3, 0, 0, 0}), 0, "-4 octets"},
		"HTTP":               {script([]byte("GET / HTTP/1.1\r\n")), 0, "not a TPKT frame: it starts with 0x47"},
		"not Q.931":          {script(frame([]byte("hello"))), 0, "not a Q.931 message"},
		"cut short":          {script(setupFrame[:9]), 0, "ended inside a TPKT frame"},
		"stalled":            {script(setupFrame[:9], time.Minute), 0, "did not come"},

		"held up behind probes":   {script(probeFrame, time.Second, probeFrame, 6*time.Second, setupFrame), 0, "held up for too long"},
		"in time behind probes":   {script(probeFrame, time.Second, probeFrame, 4*time.Second, setupFrame), 1, "EOF"},
		"late behind rare probes": {script(probeFrame, time.Minute, probeFrame, time.Minute, setupFrame), 1, "EOF"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				if served, reason := feed(c.send); served != c.served || !strings.Contains(reason.Error(), c.reason) {
					t.Errorf("it served %d and ended with %q, want %d and %q", served, reason, c.served, c.reason)
				}
			})
		})
	}
}

func TestAFarEndThatStopsReadingIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		defer far.Close()
		s := newStream(near, signalling.Config{})
		go func() {
			for range 3 * maxQueued / qsig.MaxMessageSize {
				s.queue(make([]byte, qsig.MaxMessageSize))
			}
		}()
		if reason := s.run(); !strings.Contains(reason.Error(), "stopped reading") {
			t.Errorf("it ended with %q", reason)
		}
	})
}

// recording is a connection that yields fixed bytes.
type recording struct {
	net.Conn
	in *bytes.Reader
}

func (r recording) Read(buffer []byte) (int, error) { return r.in.Read(buffer) }
func (recording) Close() error                      { return nil }

// FuzzStream feeds bytes to the framing and the connections' state machine. All that they send must be sound.
func FuzzStream(f *testing.F) {
	f.Add(slices.Concat(probeFrame, setupFrame))
	for _, kind := range []qsig.MessageType{qsig.MsgFacility, qsig.MsgRelease, qsig.MsgStatus, qsig.MsgDisconnect, qsig.MsgSegment} {
		f.Add(slices.Concat(setupFrame, frame([]byte{0x08, 0x02, 0x00, 0x07, byte(kind), 0x00, 0x02, 0x81, 0x62, 0x1c, 0x06, 0x9f, 0xa1, 0x03, 0x02, 0x01, 0x01})))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		s := newStream(recording{in: bytes.NewReader(input)}, signalling.Config{})
		s.link = signalling.NewLink(signalling.Config{Serve: func(*signalling.Conn) {}, Send: func(raw []byte) {
			message, err := qsig.ParseMessage(raw)
			if _, unsound := message.APDUs(); errors.Join(err, unsound) != nil {
				t.Errorf("it sent % x: %v", raw, errors.Join(err, unsound))
			}
		}})
		if s.link.Close(s.read()); s.link.Connections() > 0 {
			t.Error("connections outlived the link")
		}
	})
}
