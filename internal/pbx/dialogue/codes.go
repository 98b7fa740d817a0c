package dialogue

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// A request is what was dialled: CODE[*NUMBER[*PIN]], and for a log-in then [*HOURS[*MINUTES]].
type request struct {
	feature     connectors.Feature
	number, pin string
	limit       time.Duration // 0 for none
}

// parseRequest reads what was dialled. isNumber tells whether an entry is a number of some site.
func parseRequest(s connectors.Settings, dialled string, isNumber func(string) bool) (request, bool) {
	feature, entries, ok := s.FeatureOf(dialled)
	r := request{feature: feature}
	if !ok || slices.ContainsFunc(entries, notDigits) {
		return r, false
	}
	if len(entries) > 0 && (!feature.TakesTime() || !isTime(entries, isNumber)) {
		r.number, entries = entries[0], entries[1:]
		if len(entries) > 0 {
			r.pin, entries = entries[0], entries[1:]
		}
	}
	if len(entries) == 0 {
		return r, true
	}
	r.limit, ok = parseLimit(entries)
	return r, ok && feature.TakesTime()
}

func notDigits(entry string) bool { return entry == "" || strings.Trim(entry, "0123456789") != "" }

// isTime tells HOURS*MINUTES from NUMBER*PIN. Two digits stay hours even where extensions are as short.
func isTime(entries []string, isNumber func(string) bool) bool {
	first, second := entries[0], ""
	if len(entries) > 1 {
		second = entries[1]
	}
	switch {
	case len(entries) > 2, len(first) > 3:
		return false
	case first == "0":
		return true
	case isNumber(first):
		return len(first) <= 2 && len(second) <= 2
	}
	return len(second) <= 3 // anything longer is the PIN of a short badge number
}

func parseLimit(entries []string) (limit time.Duration, ok bool) {
	units := []time.Duration{time.Hour, time.Minute}
	for i, entry := range entries {
		count, err := strconv.ParseUint(entry, 10, 10)
		if err != nil || i == len(units) {
			return 0, false
		}
		limit += time.Duration(count) * units[i]
	}
	return limit, limit > 0
}
