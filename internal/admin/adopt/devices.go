package adopt

import (
	"regexp"
	"slices"
	"strings"
)

// Devices is what is known of the devices that a dialplan may ring. The zero value takes every endpoint for a phone.
type Devices struct {
	Peers   []string          // the names of the endpoints that lead to peers
	Others  []string          // those of endpoints that are no desks, such as carriers'
	Globals map[string]string // the variables that no call changes

	lookedUp map[string]bool // for each variable that a step sets: whether it only ever holds what the table gave
}

// Unadopted reports whether a step may ring a phone, or a user by way of a peer, without asking the table.
// It looks into ExecIf, Exec and TryExec.
func (d Devices) Unadopted(application, arguments string) (found bool) {
	applications(application+"("+arguments+")", func(application, arguments string) {
		_, dialled, _ := dialArguments(application, arguments)
		found = found || !isWrapped(dialled) && d.needsTable(application, dialled)
	})
	return found
}

// dialArguments cuts off what comes before the list of devices, in the applications that take such a list.
func dialArguments(application, arguments string) (before, dialled string, ok bool) {
	if parts := split(arguments, ','); application == "retrydial" && len(parts) > 3 {
		before = strings.Join(parts[:3], ",") + ","
	} else if !slices.Contains([]string{"dial", "page", "chanisavail", "pickupchan"}, application) {
		return "", "", false
	}
	return before, arguments[len(before):], true
}

// targets returns the devices in the first of some arguments.
func (d Devices) targets(arguments string) []string {
	return split(split(d.expand(arguments), ',')[0], '&')
}

func (d Devices) needsTable(application, dialled string) bool {
	return slices.ContainsFunc(d.targets(dialled), func(target string) bool {
		return d.mayBePhone(target) || isDial(application) && d.mayLeadToPeer(target)
	})
}

func isDial(application string) bool { return application == "dial" || application == "retrydial" }

var (
	// fromTable matches a device that has been through the table already. To look it up again would find the
	// calls of that desk's owner, which a guest has sent nowhere.
	fromTable = regexp.MustCompile(`^\$\{(CUT\()?(AVAILORIGCHAN|AVAILCHAN|PUM_DIAL)\b[^&]*\}$`)
	setTo     = regexp.MustCompile(`(?:LOCAL\()?\b_*(\w+)\)?=(\$\{[^{}]*\}\)*$)?`)
)

// noteLookedUp learns from a step such as Set(FREE=${CUT(AVAILCHAN,-,1)}).
func (d *Devices) noteLookedUp(action string) {
	if d.lookedUp == nil {
		d.lookedUp = map[string]bool{}
	}
	for _, found := range setTo.FindAllStringSubmatch(action, -1) {
		use := "${" + strings.TrimLeft(found[1], "_") + "}"
		always, seen := d.lookedUp[use]
		d.lookedUp[use] = (always || !seen) && fromTable.MatchString(strings.TrimRight(found[2], ")"))
	}
}

func (d Devices) mayBePhone(target string) bool {
	if technology, _, _ := strings.Cut(target, "/"); isVariable(technology) {
		target = strings.TrimSpace(target)
		return !fromTable.MatchString(target) && !d.lookedUp[target] && !isContactsThroughLocal(target)
	}
	name := endpointOf(target)
	return name != "" && !slices.Contains(d.Peers, name) && !slices.Contains(d.Others, name)
}

func (d Devices) mayLeadToPeer(target string) bool {
	trunk := trunkOf(target)
	return slices.Contains(d.Peers, trunk) || isVariable(trunk) && len(d.Peers) > 0
}

// trunkOf returns TRUNK for the device PJSIP/NUMBER@TRUNK, and "" for any other.
func trunkOf(device string) string {
	technology, rest, _ := strings.Cut(strings.TrimSpace(device), "/")
	if parts := split(split(rest, '/')[0], '@'); strings.EqualFold(technology, "PJSIP") && len(parts) > 1 {
		return parts[len(parts)-1]
	}
	return ""
}

var globalUse = regexp.MustCompile(`\$\{(?:GLOBAL\(([\w-]+)\)|([\w-]+))\}`)

func (d Devices) expand(text string) string {
	return globalUse.ReplaceAllStringFunc(text, func(use string) string {
		names := globalUse.FindStringSubmatch(use)
		if value, known := d.Globals[names[1]+names[2]]; known {
			return value
		}
		return use
	})
}
