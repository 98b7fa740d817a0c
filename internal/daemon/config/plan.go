package config

import (
	"slices"
	"time"
	_ "time/tzdata" // a container may have no zone files

	"github.com/pum-sidecar/pum-sidecar/roles"
)

// patterns parses what checkPatterns has passed.
func patterns(texts []string) roles.Patterns {
	parsed, _ := roles.ParsePatterns(texts...)
	return parsed
}

// PINX returns the site's place in the numbering plan.
func (s Site) PINX() roles.PINX {
	return roles.PINX{
		Name: s.Name, Number: s.Number, Numbers: patterns(s.Numbers), Mobile: patterns(s.MobileNumbers),
		Prefix: s.Prefix,
	}
}

// Zone returns the site's time zone.
func (s Site) Zone() *time.Location {
	if zone, err := time.LoadLocation(s.TimeZone); err == nil && s.TimeZone != "" {
		return zone
	}
	return time.Local
}

// Role returns the peer as the procedures know it, still without its link.
func (p Peer) Role() roles.Peer {
	return roles.Peer{
		PINX: Site{Name: p.Name, Number: p.Number, Numbers: p.Numbers, MobileNumbers: p.MobileNumbers}.PINX(),
		Via:  p.Via, Reroutes: p.Reroutes, PumoCall2001: p.PumoEdition == 2001,
		Emergency: patterns(p.EmergencyNumbers), IgnoreActivity: p.IgnoreActivity,
	}
}

// RolesPolicy returns the policy as the procedures take it.
func (c *Config) RolesPolicy() roles.Policy {
	p := c.Policy
	policy := roles.Policy{
		Directory: c.Site.Directory, RefuseSecondLogin: p.SecondLogin == "refuse", OutCallEndsInCall: p.OutCallEndsInCall,
		SharedDesks: patterns(p.SharedDesks), FixedDesks: p.FixedDesks,
		OutgoingAtHome: patterns(p.OutgoingAtHome), Destinations: patterns(p.Destinations),
		Special: p.SpecialNumbers(), Outside: patterns(p.OutsideNumbers), CallOut: callOuts[p.VisitorsCallOut],
	}
	c.addLimits(&policy)
	return policy
}

// Neighbour returns the peer whose link leads to peer.
func (c *Config) Neighbour(peer Peer) Peer {
	for peer.Via != "" {
		peer, _ = c.Peer(peer.Via)
	}
	return peer
}

// Peer returns the peer with that name.
func (c *Config) Peer(name string) (Peer, bool) {
	if i := slices.IndexFunc(c.Peers, func(peer Peer) bool { return peer.Name == name }); i >= 0 {
		return c.Peers[i], true
	}
	return Peer{}, false
}
