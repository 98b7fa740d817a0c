package node

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/qsig/tcp"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// linkGrace is how long a stopping node goes on answering its peers, and then waits for their answers.
const linkGrace = 3 * time.Second

// links are the ways to other sites.
type links struct {
	tcp     tcp.Config
	peers   *roster
	serving atomic.Int64 // the peers' signalling connections that are open
}

func (n *Node) addQSIG() error {
	secured, err := n.renewableTLS("qsig", func(c *config.Config) tlsSource { return c.QSIG })
	if err != nil {
		return err
	}
	n.links = &links{peers: n.newRoster(peerKind, coreStage), tcp: tcp.Config{Serve: n.servePeer, Tap: n.tapTCP, TLS: secured, Log: n.log}}
	listener, err := n.listen("qsig.listen", n.config().QSIG.Listen)
	if err != nil {
		return err
	}
	n.addresses = append(n.addresses, "qsig", listener.Addr().String())
	if err := n.configure(n.planPeers); err != nil {
		return err
	}
	n.run(linkStage, func(ctx context.Context) {
		leaving := n.links.tcp
		leaving.Leaving = ctx.Done()
		tcp.Serve(context.WithoutCancel(ctx), listener, leaving)
	})
	n.run(linkStage, func(ctx context.Context) { // a span has no other address to move to
		<-ctx.Done()
		for deadline := time.Now().Add(linkGrace); n.links.serving.Load() > 0 && time.Now().Before(deadline); {
			time.Sleep(time.Millisecond)
		}
	})
	n.run(noticeStage, func(ctx context.Context) {
		<-ctx.Done()
		grace, cancel := context.WithTimeout(context.Background(), linkGrace)
		defer cancel()
		n.site.Drain(grace)
	})
	return nil
}

func (n *Node) servePeer(conn *signalling.Conn) {
	n.links.serving.Add(1)
	defer n.links.serving.Add(-1)
	n.site.Serve(conn)
}

// planPeers keeps the links whose addresses are unchanged, so that a reload drops none of them.
func (n *Node) planPeers(c *config.Config) (func(), error) {
	var peers []roles.Peer
	var connections []*connection
	for _, settings := range c.Peers {
		peer := settings.Role()
		if len(settings.Addresses) > 0 {
			link := tcp.NewPeer(peer.Name, settings.Addresses, n.links.tcp)
			kept := n.links.peers.keep(&connection{name: peer.Name, settings: settings.Addresses, run: link.Run, ready: link.Ready, value: link})
			connections, peer.Link = append(connections, kept), kept.value.(roles.Link)
		}
		if len(settings.Spans) > 0 {
			kept := n.links.peers.keep(n.spanConnection(settings))
			connections, peer.Link = append(connections, kept), kept.value.(roles.Link)
		}
		peers = append(peers, peer)
	}
	// A site that never runs shows that the real one will take the plan.
	if _, err := roles.New(roles.Config{PINX: c.Site.PINX(), Peers: peers, Policy: c.RolesPolicy(), Store: n.store, Key: n.key}); err != nil {
		return nil, err
	}
	return func() {
		if err := n.site.Reconfigure(c.Site.PINX(), peers, c.RolesPolicy()); err != nil {
			n.fail(err)
		}
		n.links.peers.replace(connections)
	}, nil
}
