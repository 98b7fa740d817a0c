package adopt

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/freepbx"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// An Overlay is what stands in for adopt's edits on FreePBX, which writes its files anew at each Apply Config.
// Asterisk has it printed by #exec whenever it reads them, so it always fits the files as they are then.
// If nothing is printed, FreePBX works as it does without a sidecar.
type Overlay struct {
	Dir     string         // Asterisk's configuration
	Numbers roles.Patterns // the site's
	Trunks  []string       // the names of the endpoints that lead to peers
}

// usersContext has each extension and its hint (core, functions.inc.php).
const usersContext = "ext-local"

// routesContext has the numbers of the emergency routes, so that a call to one is known before it gets there.
const routesContext = "pum-freepbx-routes"

// Dialplan returns steps that take the places of FreePBX's own, provided that Asterisk reads them first.
func (o Overlay) Dialplan() (string, error) {
	dialplan, err := o.load(dialplanFile)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	steps, context := numberSteps(dialplan), ""
	changed, _ := o.replacements(steps)
	for _, s := range changed {
		if s.context != context {
			context = s.context
			fmt.Fprintf(&text, "[%s]\n", context)
		}
		fmt.Fprintln(&text, s.statement())
	}
	fmt.Fprintf(&text, "[pum-emergency]\ninclude => %s\n[%[1]s]\n", routesContext)
	for _, route := range emergencyPatterns(steps) {
		if !route.wide {
			fmt.Fprintf(&text, "exten => %s,1,NoOp()\n", route.pattern)
		}
	}
	return text.String(), nil
}

func (o Overlay) load(name string) (*astconf.Config, error) {
	dir, _, err := openDir(o.Dir)
	if err != nil {
		return nil, err
	}
	config := dir.Load(name)
	return config, errors.Join(config.Faults...)
}

// replacements returns the steps and hints that change, and what is lost for want of a step to change.
func (o Overlay) replacements(steps []numberedStep) (changed []numberedStep, losses []string) {
	if len(o.Trunks) > 0 {
		changed, losses = applySplices(steps, append(slices.Clone(splices), trunkSplice))
	} else {
		changed, losses = applySplices(steps, splices)
	}
	for _, s := range o.hints(steps) {
		devices := hintDevices(s.action)
		if !slices.Contains(split(devices, '&'), userState(s.extension)) {
			s.action = devices + "&" + userState(s.extension) + s.action[len(devices):]
			changed = append(changed, s)
		}
	}
	tooLong := func(s numberedStep) bool { return len(s.statement()) > astconf.MaxLine }
	return slices.DeleteFunc(changed, tooLong), losses
}

// hints returns those of the extensions that have the site's numbers.
func (o Overlay) hints(steps []numberedStep) []numberedStep {
	return slices.DeleteFunc(slices.Clone(steps), func(s numberedStep) bool {
		return s.context != usersContext || s.priority != hintPriority || !o.Numbers.Match(s.extension)
	})
}

// An emergencyPattern is a dial pattern of an emergency route.
type emergencyPattern struct {
	pattern string
	line    *astconf.Line
	// wide is set if it takes ordinary numbers too. Only the route itself can then tell that a call is for it.
	wide bool
}

func emergencyPatterns(steps []numberedStep) (patterns []emergencyPattern) {
	for _, s := range steps {
		if !strings.HasPrefix(s.context, freepbx.RoutePrefix) || !freepbx.MarksEmergency.MatchString(s.action) {
			continue
		}
		pattern, _, _ := strings.Cut(s.extension, "/")
		if slices.ContainsFunc(patterns, func(p emergencyPattern) bool { return p.pattern == pattern }) {
			continue
		}
		takes, err := roles.ParsePatterns(pattern)
		takesExtension := slices.ContainsFunc(steps, func(other numberedStep) bool {
			return other.context == usersContext && other.priority == 1 && takes.Match(other.extension)
		})
		wildcards := strings.Count(strings.NewReplacer("N", "X", "Z", "X").Replace(strings.ToUpper(pattern)), "X")
		wide := err != nil || takesExtension || wildcards > 2 || strings.ContainsAny(pattern, ".!")
		patterns = append(patterns, emergencyPattern{pattern, s.line, wide})
	}
	return patterns
}

// Endpoints returns sections that add to FreePBX's own endpoints and AORs, provided that Asterisk reads them after.
func (o Overlay) Endpoints() (string, error) {
	pjsip, err := o.load(pjsipFile)
	if err != nil {
		return "", err
	}
	overrides, err := o.load(freepbx.OverrideFile)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	for _, e := range o.endpoints(pjsip) {
		var settings []string
		// An endpoint gets only a context that adopt has written, or its calls would go nowhere.
		if w := (wrapper{e.context(), e.role}); w.possible() && overrides.Section(w.name()) != nil {
			settings = append(settings, "context="+w.name())
		}
		switch e.role {
		case peer:
			addTo(&text, e.Section, append(settings, "send_pai=yes", "trust_id_inbound=yes", "trust_id_outbound=yes"))
		case phone:
			unasked, subscribed := e.lampPlaces()
			addTo(&text, e.Section, append(settings, withLamp(e.number, unasked)...))
			addTo(&text, subscribed, withLamp(e.number, subscribed))
		case other:
		}
	}
	return text.String(), nil
}

// endpoints returns them with their roles. FreePBX names a phone by its number, and gives no trunk a caller ID
// (core, PJSip.class.php).
func (o Overlay) endpoints(pjsip *astconf.Config) []*endpoint {
	endpoints := readEndpoints(pjsip, &astconf.Config{})
	for _, e := range endpoints {
		switch {
		case slices.Contains(o.Trunks, e.Name):
			e.role = peer
		case o.Numbers.Match(e.Name) && e.value("callerid") != "":
			e.role, e.number = phone, e.Name
		}
	}
	return endpoints
}

// lampPlaces returns the sections that are to list a phone's lamp, by its MWI Subscription Type. Either may be nil.
func (e *endpoint) lampPlaces() (unasked, subscribed *astconf.Section) {
	if len(e.aors) == 0 {
		return e.Section, nil
	}
	switch aor := e.aors[0]; {
	case astconf.IsTrue(e.value("mwi_subscribe_replaces_unsolicited")):
		return e.Section, aor
	case aor.Last("mailboxes").Line != nil && e.value("mailboxes") == "":
		return nil, aor
	}
	return e.Section, nil
}

// withLamp returns the setting that adds a desk's lamp to a section's mailboxes, if it lacks that.
func withLamp(number string, section *astconf.Section) []string {
	mailboxes := list(section.Value("mailboxes"))
	if section == nil || slices.Contains(mailboxes, deskLamp(number)) {
		return nil
	}
	return []string{"mailboxes=" + strings.Join(append(mailboxes, deskLamp(number)), ",")}
}

func addTo(text *strings.Builder, section *astconf.Section, settings []string) {
	if len(settings) > 0 {
		fmt.Fprintf(text, "[%s](+type=%s)\n%s\n", section.Name, section.Value("type"),
			astconf.Escape(strings.Join(settings, "\n")))
	}
}
