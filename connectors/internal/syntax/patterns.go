package syntax

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

// The wildcards that can end a pattern.
const (
	OneOrMore  = "."
	NoneOrMore = "!"
)

var patternPlace = regexp.MustCompile(`\[[^]]*]|[^_-]`)

// Places spells out each pattern as its places: a wildcard, or all the keys that
// may stand there. It tries each key on each place, so the two cannot disagree.
func Places(patterns roles.Patterns) [][]string {
	spelled := make([][]string, len(patterns))
	for i := range patterns {
		for _, place := range patternPlace.FindAllString(patterns[i:i+1].String(), -1) {
			if place != OneOrMore && place != NoneOrMore {
				alone, _ := roles.ParsePatterns(place) // it was parsed as part of the whole
				keys := slices.DeleteFunc(strings.Split("0123456789+*#", ""), func(key string) bool { return !alone.Match(key) })
				place = strings.Join(keys, "")
			}
			spelled[i] = append(spelled[i], place)
		}
	}
	return spelled
}
