package adopt

import (
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// A route is an action, with the expression that the dialled number has to match for it.
type route struct {
	action     *fsconf.Element
	extension  string
	test       *fsconf.Element
	expression string
}

var dialledNumber = regexp.MustCompile(`^(?:\$\{)?(?:destination_number|sip_to_user|sip_req_user)}?$`)

func routesIn(contexts []*fsconf.Element) (routes []route) {
	var within func(parent *fsconf.Element, name string, tests []*fsconf.Element)
	within = func(parent *fsconf.Element, name string, tests []*fsconf.Element) {
		for _, e := range parent.Children {
			if e.Tag == "action" {
				for _, test := range tests {
					routes = append(routes, route{e, name, test, test.Get("expression")})
				}
			}
			if e.Tag != "condition" {
				continue
			}
			own := slices.DeleteFunc(append(slices.Clone(e.Children), e), func(test *fsconf.Element) bool {
				return !dialledNumber.MatchString(test.Get("field"))
			})
			if len(own) == 0 {
				own = tests
			}
			within(e, name, own)
			if e.Get("break") == "" || e.Get("break") == "on-false" { // what follows depends on it
				tests = own
			}
		}
	}
	for _, context := range contexts {
		for extension := range context.All("extension") {
			if !strings.HasPrefix(extension.Name(), "pum-") {
				within(extension, extension.Name(), nil)
			}
		}
	}
	return routes
}

var (
	emergencyAction = regexp.MustCompile(`\$\{emergency_caller_id_number}|^app\.lua emergency\b`)
	emergencyName   = regexp.MustCompile(`(?i)emergenc|notruf|urgence|(?:^|[^a-z0-9])e?911(?:$|\D)`)
	carrierTarget   = regexp.MustCompile(`\b(?:sofia|freetdm)/(?:[^/\s,|]+/)+(?:sip:)?([^/@\s,|;]+)`)
)

func (r route) leaves() bool {
	return r.action.Get("application") == "bridge" && carrierTarget.MatchString(r.action.Get("data"))
}

// isEmergency goes by the caller ID that the route shows, or by its name.
func (r route) isEmergency() bool {
	return emergencyAction.MatchString(r.action.Get("data")) || r.leaves() && emergencyName.MatchString(r.extension)
}

// leadingTo returns the numbers that the route sends to a carrier as one of the targets.
func (r route) leadingTo(targets []string) (numbers []string) {
	expression, err := regexp.Compile(r.expression)
	if err != nil || !r.leaves() {
		return nil
	}
	candidates, _ := spellOut(r.expression)
	prefixes, _ := spellOut(`^\+?\d?$`)
	for i := range 100 {
		prefixes = append(prefixes, fmt.Sprintf("%02d", i), fmt.Sprintf("*%02d", i))
	}
	for _, target := range targets {
		for _, prefix := range prefixes {
			candidates = append(candidates, prefix+target)
		}
	}
	for _, number := range candidates {
		groups := expression.FindStringSubmatch(number)
		if groups == nil {
			continue
		}
		data := strings.ReplaceAll(r.action.Get("data"), "${destination_number}", number)
		for i, group := range slices.Backward(groups) {
			data = strings.ReplaceAll(data, fmt.Sprint("$", i), group)
		}
		for _, sent := range carrierTarget.FindAllStringSubmatch(data, -1) {
			if slices.Contains(targets, sent[1]) {
				numbers = append(numbers, number)
			}
		}
	}
	return numbers
}

// mostEmergencyNumbers is more than a route for emergencies takes.
const mostEmergencyNumbers = 40

// spellOut returns the numbers that an expression matches, unless they are too many or it is beyond Go's syntax.
// It takes the expression as anchored.
func spellOut(expression string) (numbers []string, ok bool) {
	parsed, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		return nil, false
	}
	numbers, ok = spell(parsed.Simplify())
	isText := func(number string) bool { return number != "" && !keysOnly.MatchString(number) }
	return slices.DeleteFunc(numbers, isText), ok
}

func spell(e *syntax.Regexp) (texts []string, ok bool) {
	switch e.Op {
	case syntax.OpEmptyMatch, syntax.OpBeginText, syntax.OpEndText, syntax.OpBeginLine, syntax.OpEndLine:
		return []string{""}, true
	case syntax.OpLiteral:
		return []string{string(e.Rune)}, true
	case syntax.OpCharClass:
		class := regexp.MustCompile(e.String())
		return class.FindAllString("0123456789*#+", -1), true
	case syntax.OpQuest:
		texts = []string{""}
	case syntax.OpConcat:
		return spellSequence(e.Sub)
	case syntax.OpAlternate, syntax.OpCapture:
	default:
		return nil, false
	}
	for _, choice := range e.Sub {
		more, ok := spell(choice)
		if !ok {
			return nil, false
		}
		texts = append(texts, more...)
	}
	return texts, true
}

func spellSequence(parts []*syntax.Regexp) (texts []string, ok bool) {
	texts = []string{""}
	for _, part := range parts {
		ends, ok := spell(part)
		if !ok || len(texts)*len(ends) > mostEmergencyNumbers {
			return nil, false
		}
		var longer []string
		for _, text := range texts {
			for _, end := range ends {
				longer = append(longer, text+end)
			}
		}
		texts = longer
	}
	return texts, true
}

// emergencyNumbersOf returns those that hold for a FreeSWITCH, which has some even if none are listed.
func emergencyNumbersOf(c *config.Config) []string {
	if len(c.Policy.EmergencyNumbers) == 0 {
		return freeswitch.DefaultEmergencyNumbers()
	}
	return slices.Clone(c.Policy.EmergencyNumbers)
}

// UnlistedEmergencyIn returns the numbers that some contexts of a FreeSWITCH treat as emergencies and the node does
// not, and the conditions of emergency routes whose numbers cannot be told.
func UnlistedEmergencyIn(c *config.Config, contexts []*fsconf.Element) (numbers []string, unclear []*fsconf.Element) {
	known := emergencyNumbersOf(c)
	listed, _ := roles.ParsePatterns(known...) // the configuration has loaded
	routes := routesIn(contexts)
	for _, r := range routes {
		if r.isEmergency() {
			spelt, ok := spellOut(r.expression)
			numbers = append(numbers, spelt...)
			if !ok {
				unclear = append(unclear, r.test)
			}
		}
	}
	all := emergencyRoutes{listed: slices.Concat(known, numbers)}
	targets := slices.DeleteFunc(slices.Clone(all.listed), func(n string) bool { return n == "" || all.hasPrefix(n) })
	isOurs := ownNumbers(c)
	for _, r := range routes {
		// An extension's own rule comes ahead of the outside lines.
		numbers = append(numbers, slices.DeleteFunc(r.leadingTo(targets), isOurs)...)
	}
	numbers = slices.DeleteFunc(numbers, func(number string) bool { return number == "" || listed.Match(number) })
	return slices.Compact(slices.Sorted(slices.Values(numbers))), slices.Compact(unclear)
}

// addEmergencyNumbers lists the ones that the PBX has, for the node and for the dialplan that is about to be written.
func (a *freeSWITCHAdoption) addEmergencyNumbers(contexts []*fsconf.Element) {
	found, unclear := UnlistedEmergencyIn(a.Config, contexts)
	for _, test := range unclear {
		a.report(test.Line, "this looks like a route for EMERGENCY CALLS, but adopt cannot spell out its numbers",
			"see that emergency_numbers under [policy] has them all, or they show the user's number and not the desk's")
	}
	if len(found) == 0 {
		return
	}
	all := slices.Concat(found, emergencyNumbersOf(a.Config)) // in the order that the file will have
	a.site.Emergency, _ = roles.ParsePatterns(all...)         // they are keys
	a.Emergency = found
	if len(a.Config.Policy.EmergencyNumbers) == 0 {
		found = all
	}
	if !a.settings.addEmergencyNumbers(found) {
		a.reportFile(a.settings.File, "adopt cannot add to emergency_numbers as it is written",
			"add "+strings.Join(found, ", ")+" under [policy]")
	}
}

var (
	emergencyList = regexp.MustCompile(`^\s*(?:policy\s*\.\s*)?emergency_numbers\s*=\s*\[`)
	policyHeader  = regexp.MustCompile(`^\s*\[\s*policy\s*\]`)
)

func (s *settingsFile) addEmergencyNumbers(numbers []string) bool {
	list := `"` + strings.Join(numbers, `", "`) + `"`
	var header *astconf.Line
	for line := range s.Lines() {
		if start := emergencyList.FindString(line.Raw()); start != "" {
			return s.replace(line, strings.TrimRight(start+list+", "+line.Raw()[len(start):], " "))
		}
		if policyHeader.MatchString(line.Raw()) {
			header = line
		}
	}
	statement := "emergency_numbers = [" + list + "]"
	if header == nil {
		return s.add(s.Top(), []string{"policy." + statement})
	}
	return s.add(header, []string{statement})
}
