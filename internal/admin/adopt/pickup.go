package adopt

import (
	"slices"
	"strings"
)

// adoptPickup has Pickup look in the new contexts too, since a ringing channel is in its endpoint's.
func adoptPickup(application, arguments string) string {
	if application != "pickup" || !extensible(arguments) {
		return arguments
	}
	present := split(arguments, '&')
	return eachPart(arguments, '&', func(target string) string {
		extension, context := pickupTarget(target)
		if extension == "" || isOurs(context) || strings.EqualFold(context, "PICKUPMARK") {
			return target
		}
		for _, twin := range pickupTwins(extension, context) {
			if !slices.ContainsFunc(present, func(other string) bool { return strings.TrimSpace(other) == twin }) {
				target += "&" + twin
			}
		}
		return target
	})
}

func pickupTarget(target string) (extension, context string) {
	parts := split(strings.TrimSpace(target), '@')
	if len(parts) == 1 || parts[1] == "" {
		return parts[0], "${CONTEXT}"
	}
	return parts[0], parts[1]
}

func undoPickup(application, arguments string) string {
	if application != "pickup" {
		return arguments
	}
	var kept []string
	for _, target := range split(arguments, '&') {
		if extension, context := pickupTarget(target); len(kept) == 0 || !isOurs(context) && !isOurs(extension) {
			kept = append(kept, target)
		} else {
			kept[len(kept)-1] += target[len(strings.TrimRight(target, " \t")):]
		}
	}
	return strings.Join(kept, "&")
}
