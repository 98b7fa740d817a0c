package node

import (
	"context"
	"errors"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/pri"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// addSpans opens the socket for the shim in Asterisk, if the configuration has one.
func (n *Node) addSpans() (err error) {
	settings := n.config().PRI
	if settings.Socket != "" {
		n.spans, err = pri.Listen(pri.Config{Socket: settings.Socket, User: settings.User, Serve: n.servePeer, Tap: n.tapSpan, Log: n.log})
		if err != nil {
			return fmt.Errorf("pri: %w", err)
		}
		n.closers = append(n.closers, n.spans)
		n.run(coreStage, n.spans.Run)
	}
	return n.configure(func(c *config.Config) (func(), error) {
		if c.PRI != settings {
			return nil, errors.New("the [pri] section changes only with a restart")
		}
		if n.spans == nil {
			return func() {}, nil
		}
		var peers []pri.Peer
		for _, peer := range c.Peers {
			peers = append(peers, pri.Peer{Name: peer.Name, Spans: peer.Spans, Reroutes: peer.Reroutes})
		}
		return func() { n.spans.SetPeers(peers) }, nil
	})
}

// spanConnection has nothing to run: it is Asterisk that connects.
func (n *Node) spanConnection(peer config.Peer) *connection {
	link := n.spans.Link(peer.Name)
	return &connection{name: peer.Name, settings: peer.Spans, run: func(context.Context) {}, ready: link.Ready, value: link}
}

// handlerFor returns what answers an Asterisk's questions.
func (n *Node) handlerFor(a config.Asterisk) connectors.Handler {
	if !a.HasSpans() {
		return n.desks
	}
	return n.spans.Handler(n.desks, n.site, a.OnSpan)
}
