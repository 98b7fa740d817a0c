package node

import (
	"context"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

// connection keeps in touch with a peer or a switch.
type connection struct {
	name     string
	settings any // a reload replaces the connection only if these have changed
	run      func(context.Context)
	ready    func() error
	value    any // the thing itself

	stop context.CancelFunc
	done chan struct{}
}

// roster is a set of connections that a reload can change.
type roster struct {
	kind    string
	crew    *crew
	members atomic.Pointer[[]*connection]
}

func (n *Node) newRoster(kind string, s stage) *roster {
	r := &roster{kind: kind, crew: &n.crews[s]}
	r.members.Store(new([]*connection))
	n.probes = append(n.probes, func(context.Context) (parts []api.Part) {
		for _, member := range *r.members.Load() {
			parts = append(parts, part(kind, member.name, member.ready()))
		}
		return parts
	})
	return r
}

// keep returns the running connection that is the same as wanted, or else wanted.
func (r *roster) keep(wanted *connection) *connection {
	for _, member := range *r.members.Load() {
		if member.name == wanted.name && reflect.DeepEqual(member.settings, wanted.settings) {
			return member
		}
	}
	return wanted
}

// replace stops the connections that are not in next, and starts those that
// are new, each after its predecessor has finished. It returns the names that are gone.
func (r *roster) replace(next []*connection) (gone []string) {
	leaving := map[string]*connection{}
	for _, member := range *r.members.Swap(&next) {
		leaving[member.name] = member
	}
	for _, member := range next {
		predecessor := leaving[member.name]
		if predecessor == member {
			delete(leaving, member.name)
			continue
		}
		ctx, stop := context.WithCancel(r.crew.ctx)
		member.stop, member.done = stop, make(chan struct{})
		r.crew.Go(func() {
			defer close(member.done)
			if predecessor != nil {
				<-predecessor.done
			}
			member.run(ctx)
		})
	}
	for name, member := range leaving {
		member.stop()
		if !slices.ContainsFunc(next, func(c *connection) bool { return c.name == name }) {
			gone = append(gone, name)
		}
	}
	return gone
}
