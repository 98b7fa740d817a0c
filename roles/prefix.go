package roles

import (
	"fmt"
	"strings"
)

// Where sites have the same extensions, each has a prefix. The procedures, the store and the peers know only full
// numbers, such as 811001. A site's own switches and people know its numbers without the prefix.

// CheckPrefix says why the site's numbers cannot have its prefix.
func (x PINX) CheckPrefix() error {
	switch {
	case x.Prefix == "":
		return nil
	case CheckNumber(x.Prefix) != nil:
		return fmt.Errorf("%q is no prefix: it must be digits, after an optional +", x.Prefix)
	}
	for _, full := range x.Numbers {
		if rest, ok := strings.CutPrefix(full.plainText(), x.Prefix); !ok || rest == "" {
			return fmt.Errorf("the site's numbers must be written with it, as in %s1XXX, which %s is not",
				x.Prefix, full.text)
		}
		if full.extra >= 0 {
			return fmt.Errorf("the site's numbers must have a fixed length, or %s would take in every short number",
				full.text)
		}
	}
	return nil
}

// ShortNumbers returns the site's numbers without its prefix, or nil if it has none.
func (x PINX) ShortNumbers() (short Patterns) {
	for _, full := range x.Numbers {
		if rest, ok := strings.CutPrefix(full.plainText(), x.Prefix); ok && x.Prefix != "" {
			parsed, _ := ParsePatterns(rest) // it is the end of a sound pattern
			short = append(short, parsed...)
		}
	}
	return short
}

// Short returns a number as this site's switches know it.
func (s *Site) Short(number string) string {
	if p := s.plan.Load(); p.self.Prefix != "" && p.ours(number) {
		return strings.TrimPrefix(number, p.self.Prefix)
	}
	return number
}

// Full undoes [Site.Short].
func (s *Site) Full(number string) string {
	if p := s.plan.Load(); p.self.Prefix != "" && p.ours(p.self.Prefix+number) {
		return p.self.Prefix + number
	}
	return number
}

// Self returns this site's place in the numbering plan.
func (s *Site) Self() PINX { return s.plan.Load().self.PINX }

// HasPeers reports whether there is any other site.
func (s *Site) HasPeers() bool { return len(s.plan.Load().sites) > 1 }
