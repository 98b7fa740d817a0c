// Package pri speaks QSIG mobility on the PRI spans that Asterisk uses for its
// calls. A shim preloaded into Asterisk shows each Q.931 message to a [Server],
// which takes the signalling connections that are ours, and adds APDUs to
// Asterisk's calls and reads them there. libpri keeps Q.921 and the calls.
//
// Asterisk holds the span's lock while it waits for a verdict on a message, so
// verdicts come from memory alone. If none comes, the shim goes on without us.
//
// Other programs can serve a span's signalling connections and open their own,
// with [Listen] and [Server.Link]. [Server.Handler], which deals with calls, serves
// pum-sidecar's own command: it takes types that are internal to this module.
// The package works only on Linux.
package pri

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// acceptPause keeps a lack of file descriptors from becoming a busy loop.
const acceptPause = 100 * time.Millisecond

// Config describes the spans of one Asterisk.
type Config struct {
	Socket string // as in Asterisk's PUM_SHIM_SOCKET
	User   string // the user that Asterisk runs as, by name or number
	// Serve gets each incoming connection, on a goroutine of its own.
	Serve func(*signalling.Conn)
	// Tap, if set, is called for each span that comes up. What it returns gets every
	// message as it is on the wire, from any goroutine, and must neither block nor change it.
	Tap func(peer string, span int) func(message []byte, sent bool)
	Log *slog.Logger // nil for no log
}

// Peer is the site at the far end of some spans.
type Peer struct {
	Name  string // as given to [Server.Link]
	Spans []int  // DAHDI's numbers for them
	// Reroutes means that the peer is asked to reroute calls, which can take until T2.
	Reroutes bool
}

// Server is the sidecar's end of the shim's socket.
type Server struct {
	config   Config
	user     int
	listener *net.UnixListener
	tickets  tickets
	hooked   atomic.Bool // the dialplan of the Asterisk with the spans asks this node

	mu       sync.Mutex
	peers    []Peer
	greeted  map[net.Conn]int // the span of each connection
	spans    map[int]spanStatus
	refusal  error // why the last connection was turned away
	detaches uint64
}

// spanStatus has a span that is up, or else why not.
type spanStatus struct {
	conn net.Conn
	span *span
	down error
}

// Listen opens the socket. Nothing is served until [Server.Run].
func Listen(config Config) (*Server, error) {
	user, err := userID(config.User)
	if err != nil {
		return nil, err
	}
	listener, err := listen(config.Socket, user)
	if err != nil {
		return nil, fmt.Errorf("the socket for PRI spans: %w", err)
	}
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	return &Server{config: config, user: user, listener: listener, greeted: map[net.Conn]int{}, spans: map[int]spanStatus{}}, nil
}

// Close removes the socket. [Server.Run] does that too when its context ends.
func (s *Server) Close() error { return s.listener.Close() }

// SetPeers says who is on which span. A span whose peer changes attaches afresh; its calls go on.
func (s *Server) SetPeers(peers []Peer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for conn, span := range s.greeted {
		if peerOn(peers, span).Name != peerOn(s.peers, span).Name {
			conn.Close()
			delete(s.spans, span)
		}
	}
	s.peers = peers
}

// Run serves the shim until ctx ends.
func (s *Server) Run(ctx context.Context) {
	var work sync.WaitGroup
	defer work.Wait()
	defer context.AfterFunc(ctx, func() { s.listener.Close() })()
	for {
		conn, err := s.listener.AcceptUnix()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			s.refuse(err)
			time.Sleep(acceptPause)
			continue
		}
		work.Go(func() {
			defer conn.Close()
			defer context.AfterFunc(ctx, func() { conn.Close() })()
			if err := s.serve(ctx, conn); err != nil && ctx.Err() == nil {
				s.refuse(err)
			}
		})
	}
}

// refuse logs each cause once, since the shim tries every second.
func (s *Server) refuse(why error) {
	s.mu.Lock()
	repeated := s.refusal != nil && s.refusal.Error() == why.Error()
	s.refusal = why
	s.mu.Unlock()
	if !repeated {
		s.config.Log.Error("refused a connection to the socket for PRI spans", "why", why)
	}
}

// serve returns an error if it turns the connection away.
func (s *Server) serve(ctx context.Context, conn *net.UnixConn) error {
	user, err := peerUser(conn)
	if err != nil {
		return err
	}
	if user != s.user {
		return fmt.Errorf("it comes from user %d, and only %s may connect", user, s.config.User)
	}
	buffer := make([]byte, headerSize+maxMessage)
	first, err := readDatagram(conn, buffer)
	if errors.Is(err, errShimLeft) { // another node, seeing whether the path is free
		return nil
	}
	if err != nil {
		return err
	}
	greeting, err := parseHello(first)
	if err != nil {
		return err
	}
	s.mu.Lock()
	peer := peerOn(s.peers, greeting.span)
	s.greeted[conn] = greeting.span
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.greeted, conn)
	}()
	if peer.Name == "" {
		// Left unanswered, the shim neither asks nor tries again.
		s.config.Log.Info("leaving a QSIG span alone, since no peer is on it", "span", greeting.span)
		_, _ = conn.Read(buffer)
		return nil
	}
	a := attachment{server: s, conn: conn, hello: greeting, peer: peer, log: s.config.Log.With("peer", peer.Name, "span", greeting.span)}
	a.run(ctx, buffer)
	return nil
}

// peerOn returns the zero Peer for a span that has none.
func peerOn(peers []Peer, span int) Peer {
	for _, peer := range peers {
		if slices.Contains(peer.Spans, span) {
			return peer
		}
	}
	return Peer{}
}

func (s *Server) currentPeers() []Peer {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.peers
}

// Detaches counts the times that the shim has left this node. Each is a restart
// of Asterisk, or a stall of its span because this node was too slow.
func (s *Server) Detaches() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.detaches
}

// span returns a span that is up on this node, or why it is not.
func (s *Server) span(number int) (*span, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	status, known := s.spans[number]
	switch {
	case known:
		return status.span, status.down
	case s.refusal != nil:
		return nil, fmt.Errorf("a connection to %s was refused: %w", s.config.Socket, s.refusal)
	}
	return nil, fmt.Errorf("the shim has not connected to %s: Asterisk needs LD_PRELOAD and PUM_SHIM_SOCKET, and switchtype=qsig", s.config.Socket)
}
