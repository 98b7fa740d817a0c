package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/qsig/tcp"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

const sameAuthority = "both sites need certificates from the authority in their ca_file: run `pum-sidecar doctor` there too"

var linkCures = []cure{
	{"connection refused", "see that its node runs, and that its qsig.listen is this address and not loopback"},
	{"no such host", "correct the name in addresses"},
	{"certificate is valid for", "the peer's name here must be its site.name, which its certificate bears"},
	{"expired", "renew that site's certificate, or set the clocks"},
	{"x509", sameAuthority},
	{"remote error: tls", sameAuthority},
	{"i/o timeout", "let this machine reach that port through any firewall"},
}

func (e *examination) checkPeers(ctx context.Context) []Finding {
	return together(e.config.Peers, func(peer config.Peer) []Finding {
		about, neighbour := &notes{part: "peer", name: peer.Name}, e.config.Neighbour(peer)
		if len(neighbour.Addresses) == 0 { // a span, which the shim's check has
			return nil
		}
		about.found = together(neighbour.Addresses, func(address string) []Finding { return e.checkAddress(ctx, peer, address) })
		about.found = withoutRepeats(about.found)
		if Count(about.found, connectors.Fine) > 0 { // one address is enough
			for i := range about.found {
				if about.found[i].Severity == connectors.Failure {
					about.found[i].Severity = connectors.Warning
				}
			}
		}
		if peer.Via == "" {
			e.node.compare(about)
		}
		return about.found
	})
}

// withoutRepeats keeps one of the findings that each of a peer's nodes gives.
func withoutRepeats(found []Finding) (distinct []Finding) {
	for _, finding := range found {
		if !slices.Contains(distinct, finding) {
			distinct = append(distinct, finding)
		}
	}
	return distinct
}

// checkAddress asks a peer where its own number is. That changes nothing
// there, and only a site that knows this one answers.
func (e *examination) checkAddress(ctx context.Context, peer config.Peer, address string) []Finding {
	var linked sync.WaitGroup
	defer linked.Wait()
	ctx, cancel := e.limit(ctx)
	defer cancel()
	about := &notes{part: "peer", name: peer.Name}
	secured, _ := e.config.QSIG.TLS() // the configuration has loaded
	link := tcp.NewPeer(e.config.Neighbour(peer).Name, []string{address}, tcp.Config{
		TLS: secured, Serve: func(conn *signalling.Conn) { conn.Release(qsig.CauseNormalClearing) },
	})
	untried := link.Ready().Error()
	linked.Go(func() { link.Run(ctx) })
	var down error
	if !await(ctx, func() bool { down = link.Ready(); return down == nil || down.Error() != untried }) {
		down = errors.New("nothing answers in time")
	}
	const mismatch = "see that this is its qsig.listen, and that both sites use TLS or neither does"
	if down != nil {
		about.fail("link", fmt.Sprintf("%s: %v", address, down), remedyFor(down, mismatch, linkCures...))
		return about.found
	}
	asker, err := e.askerOf(peer, link)
	if err == nil {
		_, err = asker.Locate(ctx, peer.Number)
	}
	cleared, wasCleared := errors.AsType[*signalling.ClearedError](err)
	switch {
	case !errors.Is(err, roles.ErrNoAnswer):
		about.fine("link", address+" answers this site's enquiries")
		e.compareEmergency(ctx, about, asker, peer)
	case wasCleared && cleared.Cause == qsig.CauseCallRejected:
		about.fail("link", address+" refuses this site's enquiries",
			fmt.Sprintf("it needs a [[peer]] with name = %q and number = %q; its log says `refused a signalling connection`, and why", e.config.Site.Name, e.config.Site.Number))
	case wasCleared && cleared.Refused:
		about.fail("link", fmt.Sprintf("%s cannot serve or relay an enquiry: %v", address, cleared), "run `pum-sidecar doctor` there")
	default:
		about.fail("link", fmt.Sprintf("%s takes the connection, but answers no enquiry: %v", address, err), mismatch)
	}
	return about.found
}

// askerOf returns a site that has no records, and no way but this link to any peer.
func (e *examination) askerOf(peer config.Peer, link roles.Link) (*roles.Site, error) {
	far := peer.Role()
	far.Link, far.Via = link, ""
	site, err := roles.New(roles.Config{PINX: e.config.Site.PINX(), Peers: []roles.Peer{far}, Store: new(memstore.Store), Key: make([]byte, roles.KeySize)})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", roles.ErrNoAnswer, err)
	}
	return site, nil
}
