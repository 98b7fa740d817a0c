package adopt

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

// reportHiddenCodes reports the site's own extensions that a feature code now hides from its phones.
func (a *adoption) reportHiddenCodes() {
	codes, dialled := a.Config.DeskSettings().ActiveCodes(), a.contextsOfPhones()
	for _, s := range a.steps {
		if s.isHint || !dialled[s.context] || !strings.HasPrefix(strings.ToLower(s.head), "exten") {
			continue
		}
		for _, feature := range slices.Sorted(maps.Keys(codes)) {
			if hides(codes[feature], a.devices.expand(s.extension)) {
				a.report(s.Line,
					fmt.Sprintf("the feature code %s hides this extension from the phones", codes[feature]),
					fmt.Sprintf("choose another with %s = \"CODE\" under [codes] in %s, and run adopt again", feature,
						a.Config.File))
			}
		}
	}
}

// reportCallerRules reports extensions such as _09X./1101, which know a phone by its caller ID.
func (a *adoption) reportCallerRules() {
	dialled := a.contextsOfPhones()
	for _, s := range a.steps {
		if s.caller == "" || !dialled[s.context] {
			continue
		}
		// A pattern that takes all the site's phones takes their users too.
		callers, _ := roles.ParsePatterns(a.devices.expand(s.caller))
		taken := slices.DeleteFunc(slices.Clone(a.Phones), func(p Phone) bool { return !callers.Match(p.Number) })
		if len(taken) > 0 && (len(taken) < len(a.Phones) || !strings.HasPrefix(s.caller, "_")) {
			a.report(s.Line,
				"this goes by the caller ID "+s.caller+", which follows a user and does not stay with the phone",
				"if the phone is meant, give it a context of its own, or test ${CHANNEL(endpoint)} in the extension")
		}
	}
}

// hides leaves out a pattern that takes nearly any number, since that only catches wrong ones.
func hides(code, extension string) bool {
	pattern, isPattern := strings.CutPrefix(extension, "_")
	if !isPattern {
		return extension == code
	}
	patterns, err := roles.ParsePatterns(pattern)
	return err == nil && pattern[0] == code[0] && patterns.Match(code)
}

// contextsOfPhones returns those in which phones dial, with all that these include.
func (a *adoption) contextsOfPhones() map[string]bool {
	includes := map[string][]string{}
	for _, section := range a.dialplan.Sections {
		for _, setting := range section.Settings {
			if strings.EqualFold(setting.Key, "include") {
				name, _, _ := strings.Cut(a.devices.expand(setting.Value), ",") // times may follow
				includes[section.Name] = append(includes[section.Name], name)
			}
		}
	}
	var own []string
	for _, w := range a.wrappers {
		if w.role == phone {
			own = append(own, w.inner)
		}
	}
	return reachable(includes, own...)
}

// reachable returns some contexts, and all that they include.
func reachable(includes map[string][]string, contexts ...string) map[string]bool {
	reached := map[string]bool{}
	for waiting := slices.Clone(contexts); len(waiting) > 0; waiting = waiting[1:] {
		if context := waiting[0]; !reached[context] {
			reached[context] = true
			waiting = append(waiting, includes[context]...)
		}
	}
	return reached
}
