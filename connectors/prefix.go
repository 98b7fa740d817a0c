package connectors

import "github.com/pum-sidecar/pum-sidecar/roles"

// Within returns the verdict with a site's own numbers as its switches know them, which is without its prefix.
// A caller keeps their full number on a call that goes to another site.
func (v Verdict) Within(site *roles.Site) Verdict {
	v.User.Number = site.Short(v.User.Number)
	if v.Peer == "" {
		v.Target, v.Caller.Number = site.Short(v.Target), site.Short(v.Caller.Number)
	}
	return v
}
