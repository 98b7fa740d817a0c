package roles

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// plan answers who owns a number and how to get there. It never changes.
type plan struct {
	Policy
	self  *Peer
	sites []*Peer // this site first

	replaced chan struct{} // closed when another plan is in force
}

func newPlan(self PINX, peers []Peer, policy Policy) (*plan, error) {
	p := &plan{Policy: policy, self: &Peer{PINX: self}, replaced: make(chan struct{})}
	if err := self.CheckPrefix(); err != nil {
		return nil, fmt.Errorf("the prefix: %w", err)
	}
	p.sites = append(p.sites, p.self)
	for _, peer := range peers {
		if p.named(peer.Name) != nil || p.numbered(peer.Number) != nil {
			return nil, fmt.Errorf("peer %q: another site has the same name, or the number %s", peer.Name, peer.Number)
		}
		p.sites = append(p.sites, &peer)
	}
	for _, site := range p.sites {
		if err := CheckNumber(site.Number); err != nil {
			return nil, fmt.Errorf("site %q: %w", site.Name, err)
		}
		if site != p.self && p.neighbour(site) == nil {
			return nil, fmt.Errorf("peer %q has no link, and no peer that relays to it has one", site.Name)
		}
	}
	if policy.Directory != "" && p.owner(policy.Directory) == nil {
		return nil, fmt.Errorf("the directory's number %s belongs to no site", policy.Directory)
	}
	return p, nil
}

func (p *plan) find(wanted func(*Peer) bool) *Peer {
	if i := slices.IndexFunc(p.sites, wanted); i >= 0 {
		return p.sites[i]
	}
	return nil
}

func (p *plan) named(name string) *Peer {
	return p.find(func(site *Peer) bool { return site.Name == name })
}

func (p *plan) numbered(number string) *Peer {
	return p.find(func(site *Peer) bool { return site.Number == number })
}

// owner returns the site with the most specific claim to number, or nil.
func (p *plan) owner(number string) *Peer {
	var owner *Peer
	var best pattern
	for _, site := range p.sites {
		if site.Number == number {
			return site
		}
		for _, claim := range site.Numbers {
			if claim.matches(number) && (owner == nil || claim.narrower(best)) {
				owner, best = site, claim
			}
		}
	}
	return owner
}

func (p *plan) belongsTo(number, siteNumber string) bool {
	owner := p.owner(number)
	return owner != nil && owner.Number == siteNumber
}

func (p *plan) ours(number string) bool { return p.owner(number) == p.self }

// neighbour returns the peer whose link leads to site.
func (p *plan) neighbour(site *Peer) *Peer {
	for range p.sites {
		if site == nil || site.Link != nil {
			return site
		}
		site = p.named(site.Via)
	}
	return nil // the peers relay to each other in a circle
}

// speaksFor reports whether what comes from neighbour may be site's.
func (p *plan) speaksFor(neighbour, site *Peer) bool {
	return neighbour != nil && site != nil && (neighbour == site || p.neighbour(site) == neighbour)
}

// Name returns the name of this site.
func (s *Site) Name() string { return s.plan.Load().self.Name }

// SiteOf returns the name of the site to which number belongs, or "".
func (s *Site) SiteOf(number string) string {
	if owner := s.plan.Load().owner(number); owner != nil {
		return owner.Name
	}
	return ""
}

const (
	maxDigits           = 20 // of a PartyNumber
	internationalNumber = 1  // its public type of number
)

// CheckNumber says why number cannot be a user's, a desk's or a site's.
func CheckNumber(number string) error {
	if !isDigits(strings.TrimPrefix(number, "+"), maxDigits) {
		return fmt.Errorf("%q is no number: it must have 1 to %d digits, after an optional +", number, maxDigits)
	}
	return nil
}

func isDigits(text string, limit int) bool {
	return text != "" && len(text) <= limit && strings.Trim(text, "0123456789") == ""
}

// toWire turns a leading + into the type of number, since a PartyNumber holds only digits.
func toWire(number string) qsig.PartyNumber {
	if digits, ok := strings.CutPrefix(number, "+"); ok {
		return qsig.PartyNumber{Plan: qsig.PlanPublic, Type: internationalNumber, Digits: digits}
	}
	return qsig.Number(number)
}

// fromWire undoes toWire, unless the plan knows the number only without its +.
func (p *plan) fromWire(number qsig.PartyNumber) string {
	if number.Plan != qsig.PlanPublic || number.Type != internationalNumber || number.Digits == "" {
		return number.Digits
	}
	if p.owner("+"+number.Digits) == nil && p.owner(number.Digits) != nil {
		return number.Digits
	}
	return "+" + number.Digits
}
