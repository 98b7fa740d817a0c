package doctor

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

const (
	reloadRemedy = "send the node SIGHUP (systemctl reload pum-sidecar), and see its log for `not reloaded`"
	logRemedy    = "see the node's log (journalctl -u pum-sidecar)"
)

// running is what the node says of itself.
type running struct {
	client *api.Client
	self   *api.NodeStatus // nil if it did not answer
	others []api.NodeStatus
	err    error
}

func (e *examination) askNode(ctx context.Context) {
	ctx, cancel := e.limit(ctx)
	defer cancel()
	n := &e.node
	if n.client, n.err = api.NewClient(e.config); n.err != nil {
		return
	}
	n.err = api.Each(ctx, n.client, "/v1/nodes", nil, func(node api.NodeStatus) error {
		if node.Self {
			n.self = &node
		} else {
			n.others = append(n.others, node)
		}
		return nil
	})
	if n.err == nil && n.self == nil {
		n.err = errors.New("what answers at api.listen is no node")
	}
}

// stopped reports whether the node is known not to run. One that is merely silent may hold its files.
func (r running) stopped() bool { return errors.Is(r.err, api.ErrNotRunning) }

func (r running) part(kind, name string) (api.Part, bool) {
	if r.self != nil {
		if i := slices.IndexFunc(r.self.Parts, func(p api.Part) bool { return p.Kind == kind && p.Name == name }); i >= 0 {
			return r.self.Parts[i], true
		}
	}
	return api.Part{}, false
}

// compare notes it if the node fares worse with a part than the doctor has just done.
func (r running) compare(about *notes, cures ...cure) {
	switch part, known := r.part(about.part, about.name); {
	case r.self == nil:
	case !known:
		about.warn("node", "the running node does not have it yet", reloadRemedy)
	case !part.Up && !about.failed():
		about.fail("node", "for the running node it is down: "+part.Why, remedyFor(part.Why, "if the file has changed, "+reloadRemedy, cures...))
	}
}

func (e *examination) checkNode(ctx context.Context) []Finding {
	about, n := &notes{part: "node"}, e.node
	switch {
	case n.stopped():
		about.fail("process", "it is not running, so nobody can log in or out",
			"mend any other failure, and start it: systemctl start pum-sidecar, or pum-sidecar serve --config "+e.File)
		e.checkPort(ctx, about, "qsig.listen", e.config.QSIG.Listen)
		e.checkPort(ctx, about, "api.listen", e.config.API.Listen)
	case n.err != nil:
		about.fail("process", n.err.Error(), remedyFor(n.err, "see that api.listen is this node's address and no other program's, and "+logRemedy,
			cure{"permission denied", "run this as root"}))
	case n.self.Version != e.Version:
		about.warn("process", fmt.Sprintf("it runs version %s, and this is %s", n.self.Version, e.Version), "restart it: systemctl restart pum-sidecar")
	default:
		about.fine("process", fmt.Sprintf("version %s runs at %s", n.self.Version, n.self.URL))
	}
	if part, draining := n.part("node", e.config.Site.Name); draining {
		about.warn("process", part.Why, "wait until it has stopped, and start it again")
	}
	for _, other := range n.others {
		if about.name = other.Host; other.Status == api.Silent || other.Status == api.Unready {
			about.warn("process", fmt.Sprintf("the node at %s there is %s", other.URL, other.Status), "run `pum-sidecar doctor` there")
		}
	}
	return about.found
}

// checkPort does not take the port, which a node may want at this very moment.
func (e *examination) checkPort(ctx context.Context, about *notes, key, address string) {
	ctx, cancel := e.limit(ctx)
	defer cancel()
	host, _, _ := net.SplitHostPort(address) // the configuration has loaded
	listener, err := net.Listen("tcp", net.JoinHostPort(host, "0"))
	if err != nil {
		about.fail("ports", fmt.Sprintf("%s: %s is no address of this machine", key, host), "give one of its own, or 0.0.0.0")
		return
	}
	listener.Close()
	if conn, err := new(net.Dialer).DialContext(ctx, "tcp", address); err == nil {
		conn.Close()
		about.fail("ports", fmt.Sprintf("%s: another program listens at %s", key, address), "stop that one (ss -ltnp names it), or choose another port")
	}
}

// reportParts stands in for the checks that need secrets which could not be read.
func (e *examination) reportParts(context.Context) (found []Finding) {
	if e.node.self == nil {
		return nil
	}
	for _, part := range e.node.self.Parts {
		about := &notes{part: strings.Replace(part.Kind, "data", "store", 1), name: part.Name}
		if part.Up {
			about.fine("node", "for the running node it is up")
		} else {
			about.fail("node", "for the running node it is down: "+part.Why, "mend the configuration, and run this again")
		}
		found = append(found, about.found...)
	}
	return found
}
