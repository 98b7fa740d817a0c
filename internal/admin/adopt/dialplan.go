package adopt

import (
	"regexp"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// A dialplanLine is a step of the site's own, as it was before this run.
type dialplanLine struct {
	step
	context string
	*astconf.Line
}

// readSteps lists each line once, however many contexts share it.
func (a *adoption) readSteps() {
	seen := map[*astconf.Line]bool{}
	for _, config := range []*astconf.Config{a.dialplan, a.wizard} {
		for _, section := range config.Sections {
			if isOurs(section.Name) || isGlobals(section) || strings.EqualFold(section.Name, "general") {
				continue
			}
			extension := ""
			for _, setting := range section.Settings {
				s, ok := parseStep(setting.Line.Statement())
				if s.extension == "" {
					s.extension = extension
				}
				if extension = s.extension; ok && !seen[setting.Line] {
					seen[setting.Line] = true
					a.steps = append(a.steps, dialplanLine{s, section.Name, setting.Line})
				}
			}
		}
	}
}

func isGlobals(section *astconf.Section) bool { return strings.EqualFold(section.Name, "globals") }

var assigned = regexp.MustCompile(`([\w-]+)\)?\s*=`)

// readGlobals finds the global variables, without those that any step seems to set.
func (a *adoption) readGlobals() {
	a.devices.Globals = map[string]string{}
	for _, section := range a.dialplan.Sections {
		for _, setting := range section.Settings {
			if isGlobals(section) && !section.Template {
				a.devices.Globals[setting.Key] = a.devices.expand(setting.Value)
			}
		}
	}
	for _, s := range a.steps {
		forgetAssigned(a.devices.Globals, s.action)
		a.devices.noteLookedUp(s.action)
	}
}

func forgetAssigned(globals map[string]string, action string) {
	for _, found := range assigned.FindAllStringSubmatch(action, -1) {
		delete(globals, strings.TrimLeft(found[1], "_"))
	}
}

func (a *adoption) adoptSteps() {
	for _, s := range a.steps {
		var action string
		if s.isHint {
			action = a.adoptHint(s)
		} else {
			action = a.adoptStates(s, a.adoptContacts(adoptHintUses(s.action)))
			action = eachApplication(action, func(application, arguments string) string {
				a.reportApplication(s.Line, application, arguments)
				if application == "set" || application == "mset" {
					return a.adoptTransferContexts(s.Line, arguments)
				}
				arguments = a.adoptOriginate(s.Line, application, a.adoptDial(s.Line, application, arguments))
				return adoptPickup(application, a.adoptQueueStep(application, arguments))
			})
			a.reportFunctions(s)
		}
		if action != s.action && !inverse(undoStep).replace(s.Line, s.head+action) {
			a.report(s.Line, "this line would be too long for Asterisk, or has a stray --;",
				"shorten or mend it, and run adopt again")
		}
	}
}

// undoStep is the inverse for the dialplan.
func undoStep(statement string) string {
	s, ok := parseStep(statement)
	switch {
	case !strings.Contains(statement, "pum"):
		return statement
	case !ok: // it may be a global
		return undoTransferContexts(statement)
	case s.isHint:
		return s.head + undoHint(s.action)
	}
	action := undoHintUses(undoContacts(undoStates(unwrap(s.action))))
	action = eachApplication(action, func(application, arguments string) string {
		return undoPickup(application, undoQueueStep(application, undoOriginate(application, arguments)))
	})
	return s.head + undoTransferContexts(undoLocal(action))
}
