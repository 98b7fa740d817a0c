package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// compareEmergency names the emergency numbers that only one of two sites has.
func (e *examination) compareEmergency(ctx context.Context, about *notes, asker *roles.Site, peer config.Peer) {
	const subject, setting = "emergency", "emergency_numbers in its [[peer]]"
	said, err := asker.AskSpecialNumbers(ctx, peer.Name)
	listed := peer.Role().Emergency
	switch {
	case errors.Is(err, roles.ErrNotUnderstood) && len(listed) == 0:
		about.warn(subject, "it does not name its emergency numbers, so a visitor from there may dial one in vain",
			"upgrade it, or list them as "+setting)
		return
	case err != nil && !errors.Is(err, roles.ErrNotUnderstood):
		about.warn(subject, "its emergency numbers could not be read: "+err.Error(), "run this again")
		return
	}
	ours, theirs := e.config.Policy.SpecialNumbers().Emergency, slices.Concat(said.Emergency, listed)
	site := e.config.Site.PINX()
	extensions := slices.Concat(site.Numbers, site.ShortNumbers())
	clashes := slices.DeleteFunc(lacking(theirs, ours).Examples(), func(n string) bool { return !extensions.Match(n) })
	if len(clashes) > 0 {
		about.warn(subject,
			"a visitor who dials its EMERGENCY NUMBER "+strings.Join(clashes, ", ")+" here calls an extension",
			"leave that out of this site's numbers, or tell its users what to dial here")
	}
	var differences []string
	if only := lacking(theirs, ours); len(only) > 0 {
		differences = append(differences, fmt.Sprintf("only %s has %v", peer.Name, only))
	}
	if only := lacking(ours, theirs); len(only) > 0 {
		differences = append(differences, fmt.Sprintf("only %s has %v", site.Name, only))
	}
	message := "the emergency numbers differ: " + strings.Join(differences, ", and ")
	switch {
	case len(differences) == 0:
		about.fine(subject, "both sites have the same emergency numbers")
	case len(lacking(said.Emergency, listed)) == 0:
		about.fine(subject, message)
	default:
		about.warn(subject, message+". A visitor who dials one reaches the emergency service where the desk is",
			"if the sites are meant to differ, confirm that by listing all of its numbers as "+setting)
	}
}

// lacking returns the patterns of one set that another has not, going by one number of each.
func lacking(these, in roles.Patterns) (lacked roles.Patterns) {
	for i, example := range these.Examples() {
		if !in.Match(example) && !lacked.Match(example) {
			lacked = append(lacked, these[i])
		}
	}
	return lacked
}
