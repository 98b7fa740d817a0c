package config

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// maxSpan is DAHDI's limit.
const maxSpan = 128

// PRI is the socket to which the shim in this machine's Asterisk connects.
type PRI struct {
	Socket string `toml:"socket" path:""`
	User   string `toml:"user"`
}

// OnSpan reports whether this Asterisk's trunk to a peer is a PRI span.
func (a Asterisk) OnSpan(peer string) bool { return strings.HasPrefix(a.Trunks[peer], "DAHDI/") }

// HasSpans reports whether any of this Asterisk's trunks is a PRI span.
func (a Asterisk) HasSpans() bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(a.Trunks)), a.OnSpan)
}

func (r *reader) checkPRI() {
	r.config.PRI.User = cmp.Or(r.config.PRI.User, "asterisk")
	owners := map[int]string{}
	for i, peer := range r.config.Peers {
		key := fmt.Sprintf("peer[%d].spans", i)
		r.require(len(peer.Spans) == 0 || len(peer.Addresses) == 0 && peer.Via == "", key, "a peer has only one of addresses, via and spans")
		for _, span := range peer.Spans {
			r.require(span >= 1 && span <= maxSpan, key, "%d is not a DAHDI span: they are numbered from 1 to %d", span, maxSpan)
			r.require(owners[span] == "", key, "span %d leads to %s already", span, owners[span])
			owners[span] = peer.Name
		}
		r.require(len(peer.Spans) == 0 || r.config.PRI.Socket != "", key, "needs pri.socket, the path in Asterisk's PUM_SHIM_SOCKET")
	}
	withSpans := ""
	for i, a := range r.config.Asterisk {
		if key := fmt.Sprintf("asterisk[%d].trunks", i); a.HasSpans() {
			r.require(len(owners) > 0, key, "a DAHDI trunk needs a peer with spans")
			r.require(withSpans == "", key, "%s has DAHDI trunks already, and a node serves the spans of one Asterisk", withSpans)
			withSpans = a.Name
		}
	}
}
