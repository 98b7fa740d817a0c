package tcp

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"log/slog"
	"net"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// logbook keeps what was logged.
type logbook struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *logbook) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(line)
}

func (l *logbook) logger() *slog.Logger { return slog.New(slog.NewTextHandler(l, nil)) }

func (l *logbook) outages() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Count(l.text.String(), "link down")
}

// answering serves each connection with its name and that of the neighbour.
func answering(name string) func(*signalling.Conn) {
	return func(conn *signalling.Conn) {
		result, _ := qsig.PisnEnquiry.Return(1, qsig.PisnEnquiryRes{User: qsig.UserID{AlternativeID: name + conn.Neighbour()}})
		_ = conn.Answer(result) // the asker notices a failure
	}
}

func setup() signalling.Setup {
	invoke, _ := qsig.PisnEnquiry.Invoke(1, qsig.PisnEnquiryArg{AlternativeID: "who"})
	return signalling.Setup{Called: qsig.Number("2000"), APDUs: []qsig.APDU{invoke}}
}

// ask returns who answers on the peer's link.
func ask(ctx context.Context, peer *Peer) (string, error) {
	conn, err := peer.Connect(ctx, setup())
	if err != nil {
		return "", err
	}
	defer conn.Release(qsig.CauseNormalClearing)
	apdus, err := conn.Receive(ctx)
	if err != nil {
		return "", err
	}
	result, err := qsig.PisnEnquiry.Result(apdus[0])
	return result.User.AlternativeID, err
}

func expectAnswer(t *testing.T, peer *Peer, want string) {
	t.Helper()
	if got, err := ask(t.Context(), peer); got != want {
		t.Fatalf("the answer is %q (%v), want %q", got, err, want)
	}
}

func frame(message []byte) []byte {
	return append(binary.BigEndian.AppendUint16([]byte{3, 0}, uint16(len(message)+4)), message...)
}

var probeFrame = frame([]byte{0x08, 0x02, 0x00, 0x00, 0x75})

// setupFrame is a SETUP that opens a signalling connection.
var setupFrame = frame([]byte{0x08, 0x02, 0x00, 0x07, 0x05, 0x04, 0x02, 0xa8, 0x80, 0x18, 0x01, 0xac})

// host is an address in virtual time, for faults that a test cannot wait for on a real socket.
type host struct {
	mu     sync.Mutex
	serve  func(context.Context, net.Conn) // nil while nothing listens
	conns  []net.Conn
	thawed chan struct{} // set while it is frozen
}

func sidecar(name string) func(context.Context, net.Conn) {
	return func(ctx context.Context, conn net.Conn) { serveConn(ctx, conn, Config{Serve: answering(name)}) }
}

func mute(_ context.Context, conn net.Conn) { _, _ = io.Copy(io.Discard, conn) }

// become closes the host's connections, and has serve take new ones.
func (h *host) become(serve func(context.Context, net.Conn)) {
	h.mu.Lock()
	for _, conn := range h.conns {
		conn.Close()
	}
	h.serve, h.conns = serve, nil
	h.mu.Unlock()
	synctest.Wait()
}

// freeze keeps the host from reading until thaw is called. It still accepts connections, as a kernel does.
func (h *host) freeze() (thaw func()) {
	synctest.Wait()
	h.mu.Lock()
	defer h.mu.Unlock()
	h.thawed = make(chan struct{})
	return sync.OnceFunc(func() { close(h.thawed) })
}

type freezable struct {
	net.Conn
	host *host
}

func (f freezable) Read(buffer []byte) (int, error) {
	n, err := f.Conn.Read(buffer)
	f.host.mu.Lock()
	thawed := f.host.thawed
	f.host.mu.Unlock()
	if thawed != nil {
		<-thawed
	}
	return n, err
}

func runPeer(t *testing.T, log *logbook, hosts ...*host) *Peer {
	addresses := []string{"0", "1"}[:len(hosts)]
	peer := NewPeer("paris", addresses, Config{Log: log.logger()})
	peer.dial = func(_ context.Context, _, address string) (net.Conn, error) {
		h := hosts[address[0]-'0']
		h.mu.Lock()
		defer h.mu.Unlock()
		if h.serve == nil {
			return nil, syscall.ECONNREFUSED
		}
		near, far := net.Pipe()
		h.conns = append(h.conns, far)
		go h.serve(t.Context(), freezable{far, h})
		return near, nil
	}
	var running sync.WaitGroup
	running.Go(func() { peer.Run(t.Context()) })
	t.Cleanup(running.Wait)
	synctest.Wait()
	return peer
}

func expectDown(t *testing.T, err, why error) {
	t.Helper()
	if !errors.Is(err, signalling.ErrLinkDown) || !errors.Is(err, why) {
		t.Fatalf("the error is %v, want that the link is down: %v", err, why)
	}
}
