package adopt

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

// EmergencyRemedy is the edit for numbers that lead to an emergency number, and are not listed as such.
const EmergencyRemedy = "add that to emergency_numbers under [policy], reload the node, " +
	"and run `pum-sidecar adopt --reload`"

// EmergencyProblem says what is wrong with such numbers.
func EmergencyProblem(numbers []string) string {
	return "EMERGENCY CALLS dialled as " + strings.Join(numbers, ", ") + " show the user's number, and not the desk's"
}

// emergencyRoutes finds the other ways in which a dialplan lets phones dial the emergency numbers.
type emergencyRoutes struct {
	Devices
	listed     []string
	extensions map[string]bool // all of the dialplan's
}

var (
	withoutPrefix = regexp.MustCompile(`^\$\{EXTEN:(\d+)\}$`)
	keysOnly      = regexp.MustCompile(`^[0-9*#+]+$`)
)

// unlisted returns the numbers that one step turns into an emergency number.
func (r emergencyRoutes) unlisted(extension, action string) (numbers []string) {
	listed, _ := roles.ParsePatterns(r.listed...) // the configuration has loaded
	extension = r.expand(extension)
	pattern, isPattern := strings.CutPrefix(extension, "_")
	r.eachNumber(action, func(number string, leaves bool) {
		if !isPattern && keysOnly.MatchString(extension) && listed.Match(number) && (leaves || r.extensions[number]) {
			numbers = append(numbers, extension)
		}
		found := withoutPrefix.FindStringSubmatch(number)
		if found == nil {
			return
		}
		cut, _ := strconv.Atoi(found[1]) // they are digits
		taken, _ := roles.ParsePatterns(pattern)
		for _, emergency := range r.listed {
			if r.hasPrefix(emergency) {
				continue
			}
			dialled := pattern[:min(cut, len(pattern))] + emergency
			if keysOnly.MatchString(dialled) && taken.Match(dialled) && (leaves || r.extensions[emergency]) {
				numbers = append(numbers, dialled)
			}
		}
	})
	return slices.DeleteFunc(slices.Compact(numbers), listed.Match)
}

// hasPrefix reports whether a listed number is another one behind a prefix.
// Without that test, each remedy would lead to the next.
func (r emergencyRoutes) hasPrefix(number string) bool {
	return slices.ContainsFunc(r.listed, func(other string) bool {
		return other != number && strings.HasSuffix(number, other)
	})
}

// eachNumber visits those to which a step sends a call, and says whether it leaves by a carrier.
func (r emergencyRoutes) eachNumber(action string, visit func(number string, leaves bool)) {
	applications(unwrap(action), func(application, arguments string) {
		if place := split(arguments, ','); application == "goto" && len(place) > 1 {
			visit(strings.TrimSpace(place[len(place)-2]), false)
		}
		if _, dialled, _ := dialArguments(application, arguments); isDial(application) {
			for _, target := range r.targets(dialled) {
				parts := split(strings.TrimSpace(target), '/')
				local := strings.EqualFold(parts[0], "Local")
				if local {
					parts = parts[:min(2, len(parts))]
				}
				if endpointOf(target) == "" && !slices.Contains(r.Peers, trunkOf(target)) {
					visit(strings.TrimPrefix(split(parts[len(parts)-1], '@')[0], "sip:"), !local)
				}
			}
		}
	})
}

func (a *adoption) reportEmergencyRoutes() {
	routes := emergencyRoutes{a.devices, a.Config.Policy.EmergencyNumbers, map[string]bool{}}
	for _, s := range a.steps {
		routes.extensions[s.extension] = true
	}
	dialled := a.contextsOfPhones()
	for _, s := range a.steps {
		if numbers := routes.unlisted(s.extension, s.action); len(numbers) > 0 && dialled[s.context] {
			a.report(s.Line, EmergencyProblem(numbers), EmergencyRemedy)
		}
	}
}

// UnlistedEmergency returns the numbers by which a phone in one of some contexts reaches a listed emergency number,
// and which are not listed themselves.
func (l *Loaded) UnlistedEmergency(devices Devices, listed, contexts []string) []string {
	devices.Globals = l.globals
	routes := emergencyRoutes{devices, listed, map[string]bool{}}
	for _, s := range l.steps {
		routes.extensions[s.Extension] = true
	}
	dialled, found := reachable(l.includes, contexts...), map[string]bool{}
	for _, s := range l.steps {
		if dialled[s.Context] {
			for _, number := range routes.unlisted(s.Extension, s.Action) {
				found[number] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(found))
}
