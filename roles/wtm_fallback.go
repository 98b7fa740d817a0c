package roles

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// A DECT base may keep a handset registered by SIP after it has left, and one site cannot tell that from a handset
// that is there. So the latest arrival wins, and a site that still has a registration takes the handset back only
// once home has it nowhere. Home prompts the sites that it has left with a locInfoCheck, which changes nothing at a
// PINX that knows none of this (ISO/IEC 15429 7.6.1).

// maxSitesLeft bounds how many of them home remembers.
const maxSitesLeft = 3

// WatchHandsets has sought called when a handset's home may have lost it. sought must not block.
func (s *Site) WatchHandsets(sought func(handset string)) { s.watchHandsets.Store(&sought) }

// noteSought passes on home's question about a handset.
func (s *Site) noteSought(req *request) {
	if sought := s.watchHandsets.Load(); sought != nil && req.plan.owner(req.user) == req.from {
		(*sought)(req.user)
	}
}

// noteSitesLeft remembers where a handset was, as it arrives at a site.
func noteSitesLeft(handset *state.User, before []state.Session, arrivedAt string) {
	left := slices.Clone(handset.SitesLeft)
	for _, session := range before {
		if !session.Detached && !slices.Contains(left, session.Site) {
			left = append(left, session.Site)
		}
	}
	left = slices.DeleteFunc(left, func(site string) bool { return site == arrivedAt })
	handset.SitesLeft = left[max(0, len(left)-maxSitesLeft):]
}

// seekHandset prompts sites, and waits for none: each also looks by itself now and then.
func (s *Site) seekHandset(handset string, sites []string) {
	for _, site := range sites {
		go func() { _, _ = s.askLocation(s.life, site, handset, site, qsig.AllServices) }()
	}
}

// HasHandset reports whether this site has a handset's location.
func (s *Site) HasHandset(ctx context.Context, number string) (bool, error) {
	visit, err := state.Get[state.Visit](ctx, s.store, number)
	return err == nil && hereToStay(visit, time.Now()), err
}

// IsLost reports whether a handset's home has it at no other site than this.
func (s *Site) IsLost(ctx context.Context, number string) (bool, error) {
	p := s.plan.Load()
	location, err := s.Locate(ctx, number)
	switch {
	case errors.Is(err, qsig.ErrLocationNotKnown), errors.Is(err, qsig.ErrNotAvailable):
		return true, nil
	case err == nil && p.numbered(location.Desk) != nil:
		return location.Desk == p.self.Number, nil
	case !final(err), errors.Is(err, qsig.ErrInvalidServedUserNumber):
		return false, err
	}
	// Forwarding or a default desk hides the location, and another PINX may know no enquiry about a handset.
	for _, site := range p.sites[1:] {
		there, err := s.askLocation(ctx, number, number, site.Number, qsig.AllServices)
		if there || !final(err) {
			return false, err
		}
	}
	return true, nil
}
