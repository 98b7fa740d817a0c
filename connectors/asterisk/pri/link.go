package pri

import (
	"context"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// Link leads to a peer over the first of its spans that is up. It can serve as a peer's link in package roles.
type Link struct {
	server *Server
	peer   string
}

// Link returns the link to a peer, which is down until [Server.SetPeers] has given that peer a span.
func (s *Server) Link(peer string) *Link { return &Link{s, peer} }

// Ready returns nil while the link is up, and otherwise why it is down.
func (l *Link) Ready() error {
	return l.first(func(*span) error { return nil })
}

// Connect sends a SETUP. After an error, nothing has been sent.
func (l *Link) Connect(_ context.Context, setup signalling.Setup) (conn *signalling.Conn, err error) {
	err = l.first(func(on *span) error {
		if on.outbox.congested() {
			return errCongested
		}
		conn, err = on.link.Connect(setup)
		return err
	})
	return conn, err
}

// first tries the spans in turn until use succeeds on one.
func (l *Link) first(use func(*span) error) error {
	failure := fmt.Errorf("%w to %s", signalling.ErrLinkDown, l.peer)
	var spans []int
	for _, peer := range l.server.currentPeers() {
		if peer.Name == l.peer {
			spans = peer.Spans
		}
	}
	for _, number := range spans {
		on, err := l.server.span(number)
		if err == nil {
			err = use(on)
		}
		if err == nil {
			return nil
		}
		failure = fmt.Errorf("%w: span %d: %w", failure, number, err)
	}
	return failure
}
