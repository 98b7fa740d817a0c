package adopt

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// onwardVariable matches where the site says in which context a phone's transfers or forwards are dialled.
// That takes the place of the phone's own context, so without a wrapper they would escape the user's class.
var onwardVariable = regexp.MustCompile(`(\b_{0,2}(?:TRANSFER|FORWARD)_CONTEXT\)?\s*=>?\s*)([^\s,)]*)`)

func eachTransferContext(text string, edit func(context string) string) string {
	return onwardVariable.ReplaceAllStringFunc(text, func(assignment string) string {
		found := onwardVariable.FindStringSubmatch(assignment)
		return found[1] + edit(found[2])
	})
}

// variableLines returns the globals, and the endpoints' set_var, each with the inverse for its file.
func (a *adoption) variableLines() (lines []*astconf.Line, inverses []inverse) {
	for _, config := range []*astconf.Config{a.dialplan, a.pjsip, a.wizard} {
		for _, section := range config.Sections {
			for _, setting := range section.Settings {
				switch {
				case slices.Contains(lines, setting.Line) || !onwardVariable.MatchString(setting.Line.Statement()):
				case config == a.dialplan && isGlobals(section):
					lines, inverses = append(lines, setting.Line), append(inverses, undoStep)
				case config != a.dialplan && isSetVar(setting.Key):
					lines, inverses = append(lines, setting.Line), append(inverses, undoEndpoint)
				}
			}
		}
	}
	return lines, inverses
}

func isSetVar(key string) bool {
	return strings.TrimPrefix(strings.ToLower(key), "endpoint/") == "set_var"
}

// adoptTransferVariables must run before the block is written, since it may add wrappers.
func (a *adoption) adoptTransferVariables() {
	lines, inverses := a.variableLines()
	for i, line := range lines {
		if adopted := a.adoptTransferContexts(line, line.Statement()); adopted != line.Statement() {
			inverses[i].replace(line, adopted)
		}
	}
}

func (a *adoption) adoptTransferContexts(line *astconf.Line, text string) string {
	return eachTransferContext(text, func(context string) string {
		w, adopted := wrapperNamed(context)
		if !adopted {
			w = wrapper{context, phone}
		}
		switch {
		case w.possible() && a.mayHaveContext(w.inner):
			a.addWrapper(w)
			return w.name()
		case context != "" && !isOurs(context):
			a.report(line, "calls that are transferred or forwarded in this context escape the user's class",
				"name one of your contexts here, with no variable, and run adopt again")
		}
		return context
	})
}

func undoTransferContexts(text string) string {
	return eachTransferContext(text, func(context string) string {
		if w, ok := wrapperNamed(context); ok {
			return w.inner
		}
		return context
	})
}
