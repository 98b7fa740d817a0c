package dialogue

import (
	"strconv"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// featureOf reads what was dialled. A limit of 0 is none.
func featureOf(s connectors.Settings, dialled string) (feature connectors.Feature, limit time.Duration, ok bool) {
	for feature, code := range s.ActiveCodes() {
		if dialled == code {
			return feature, 0, true
		}
		if suffix, timed := strings.CutPrefix(dialled, code+"*"); timed && feature.TakesTime() {
			limit, ok = parseLimit(suffix)
			return feature, limit, ok
		}
	}
	return "", 0, false
}

func parseLimit(suffix string) (time.Duration, bool) {
	hoursText, minutesText, hasMinutes := strings.Cut(suffix, "*")
	if !hasMinutes {
		minutesText = "0"
	}
	hours, hoursErr := strconv.ParseUint(hoursText, 10, 10)
	minutes, minutesErr := strconv.ParseUint(minutesText, 10, 10)
	limit := time.Duration(hours)*time.Hour + time.Duration(minutes)*time.Minute
	return limit, hoursErr == nil && minutesErr == nil && limit > 0
}
