package adopt

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// ownNumbers returns the test for a number that a desk of the site can have.
func ownNumbers(c *config.Config) func(number string) bool {
	numbers := c.Site.LocalNumbers()
	return func(number string) bool { return isOwnNumber(c.Site, numbers, number) }
}

func isOwnNumber(site config.Site, numbers roles.Patterns, number string) bool {
	return roles.CheckNumber(number) == nil && numbers.Match(number) && site.Prefix+number != site.Number
}

func (a *adoption) isOurNumber(number string) bool {
	return isOwnNumber(a.Config.Site, a.numbers, number)
}

// numberInName returns what stands for {desk} in an endpoint's name, or "".
func (a *adoption) numberInName(name string) string {
	return numberIn(strings.TrimPrefix(cmp.Or(a.asterisk.Endpoint, "{desk}"), "PJSIP/"), name)
}

func numberIn(template, name string) string {
	prefix, suffix, _ := strings.Cut(template, "{desk}")
	rest, starts := strings.CutPrefix(name, prefix)
	if number, ends := strings.CutSuffix(rest, suffix); starts && ends {
		return number
	}
	return ""
}

var numberInBrackets = regexp.MustCompile(`^(.*)<([^<]*)>[^<]*$`)

// callerID splits `"Ada" <1001>`, or a name or number alone, as ast_callerid_parse does.
func (e *endpoint) callerID() (name, number string) {
	name = e.value("callerid")
	if found := numberInBrackets.FindStringSubmatch(name); found != nil {
		name, number = found[1], found[2]
	} else if strings.Trim(name, "0123456789+-() ") == "" {
		name, number = "", name
	}
	name = strings.ReplaceAll(strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(name), `"`), `"`), `\"`, `"`)
	return name, strings.NewReplacer("-", "", " ", "", "(", "", ")", "").Replace(number)
}

// ownExtensions returns, for each endpoint, the site's numbers whose hint names it alone, and those that dial it alone.
func (a *adoption) ownExtensions() (hinted, dialled map[string][]string) {
	hinted, dialled = map[string][]string{}, map[string][]string{}
	note := func(in map[string][]string, number, devices string) {
		names := slices.DeleteFunc(a.devices.targets(devices), func(device string) bool {
			return endpointOf(device) == ""
		})
		if len(names) == 1 && a.isOurNumber(number) && !slices.Contains(in[endpointOf(names[0])], number) {
			in[endpointOf(names[0])] = append(in[endpointOf(names[0])], number)
		}
	}
	for _, s := range a.steps {
		number := a.devices.expand(s.extension)
		if s.isHint {
			note(hinted, number, s.action)
			continue
		}
		applications(undoLocal(unwrap(s.action)), func(application, arguments string) {
			if application == "dial" {
				note(dialled, number, arguments)
			}
		})
	}
	for _, e := range a.endpoints {
		note(hinted, e.Value("hint_exten"), "PJSIP/"+e.Name)
	}
	return hinted, dialled
}

// validDesk is the connector's rule for an endpoint's name.
var validDesk = regexp.MustCompile(`^[\w.+-]{1,80}$`)

// assignRoles finds the peers' trunks, and the phones with their numbers. The best evidence for a number wins it.
func (a *adoption) assignRoles() {
	taken := map[string]bool{}
	for _, name := range a.devices.Peers {
		if e := a.endpointNamed[name]; e != nil {
			e.role = peer
		}
	}
	for number, device := range a.asterisk.Desks {
		taken[number] = true
		if e := a.endpointNamed[endpointOf(device)]; e != nil {
			e.role, e.number = phone, number
		}
	}
	hinted, dialled := a.ownExtensions()
	sole := func(e *endpoint, numbers []string) string {
		numbers = slices.DeleteFunc(slices.Clone(numbers), func(number string) bool { return taken[number] })
		if len(numbers) != 1 || !e.registers || e.byAddress {
			return ""
		}
		return numbers[0]
	}
	shown := func(e *endpoint) string { _, number := e.callerID(); return number }
	for _, evidence := range []func(*endpoint) string{
		func(e *endpoint) string {
			number := a.numberInName(e.Name)
			known := slices.Concat(hinted[e.Name], dialled[e.Name], []string{shown(e)})
			if e.registers && !e.byAddress || slices.Contains(known, number) || len(e.mailboxes()) > 0 {
				return number
			}
			return ""
		},
		func(e *endpoint) string { // enough even for a phone with a fixed address
			if slices.Contains(hinted[e.Name], shown(e)) {
				return shown(e)
			}
			return ""
		},
		func(e *endpoint) string { return sole(e, hinted[e.Name]) },
		func(e *endpoint) string { return sole(e, []string{shown(e)}) },
		func(e *endpoint) string { return sole(e, dialled[e.Name]) },
	} {
		a.award(evidence, taken)
	}
	for _, e := range a.endpoints {
		a.reportUnnumbered(e)
	}
}

// award gives each number to the endpoint that alone has evidence for it.
func (a *adoption) award(evidence func(*endpoint) string, taken map[string]bool) {
	claims := map[string][]*endpoint{}
	for _, e := range a.endpoints {
		number := evidence(e)
		if e.role == other && e.trunkSign == "" && validDesk.MatchString(e.Name) && a.isOurNumber(number) &&
			!taken[number] {
			claims[number] = append(claims[number], e)
		}
	}
	for number, claimants := range claims {
		if len(claimants) == 1 {
			claimants[0].role, claimants[0].number, taken[number] = phone, number, true
		}
	}
}

func (a *adoption) reportUnnumbered(e *endpoint) {
	if e.role != other {
		return
	}
	remedy := fmt.Sprintf(`if it is a desk, add desks.NUMBER = "PJSIP/%s" to [[asterisk]] in %s, and run adopt again`,
		e.Name, a.Config.File)
	switch named := a.isOurNumber(a.numberInName(e.Name)); {
	case e.trunkSign != "" && named:
		a.report(e.Header, fmt.Sprintf("[%s] is taken for a trunk, since %s", e.Name, e.trunkSign), remedy)
	case named && (!e.registers || e.byAddress):
		a.report(e.Header,
			fmt.Sprintf("[%s] is taken for a trunk, since it has a fixed address, and no caller ID, hint or mailbox "+
				"of its own", e.Name), remedy)
	case e.trunkSign == "" && e.registers && !e.byAddress:
		a.report(e.Header,
			fmt.Sprintf("[%s] is no desk, since neither its name, its caller ID nor a hint gives it a number of its "+
				"own in %v",
				e.Name, a.numbers), remedy)
	}
	if e.trunkSign != "" || !a.isOurNumber(a.numberInName(e.Name)) {
		a.devices.Others = append(a.devices.Others, e.Name)
	}
}
