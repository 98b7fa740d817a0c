package adopt

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
)

// A wrapper is the context that stands before one of the site's, for phones or for peers.
type wrapper struct {
	inner string
	role  role
}

// ownContexts are those of pum.conf and of every block.
var ownContexts = sectionNames(asterisk.Dialplan + fixedContexts)

// validContext leaves room for an entry's prefix in the 79 bytes after which Asterisk cuts a context's name.
var validContext = regexp.MustCompile(`^[\w.+-]{1,64}$`)

// possible is false if the wrapper's name would be unsound, or another context's.
func (w wrapper) possible() bool {
	back, ok := wrapperNamed(w.name())
	return validContext.MatchString(w.inner) && !isOurs(w.inner) && ok && back == w
}

// chooseWrappers lists those that endpoints need. One from an earlier run stays while its context does,
// since calls, or endpoints in a database, may still be in it.
func (a *adoption) chooseWrappers(earlier block) {
	for _, statement := range earlier.statements {
		w, ok := wrapperNamed(strings.TrimSuffix(strings.TrimPrefix(statement, "["), "]"))
		if ok && strings.HasPrefix(statement, "[") && a.mayHaveContext(w.inner) {
			a.addWrapper(w)
		}
	}
	for _, context := range a.Contexts {
		a.addWrapper(wrapper{context, phone})
	}
	for _, e := range a.endpoints {
		if w, byHand := wrapperNamed(e.context()); byHand && w.possible() && a.dialplan.Section(e.context()) == nil {
			a.addWrapper(w)
		} else if e.role != other && !isOurs(e.context()) && (wrapper{e.context(), e.role}).possible() {
			a.addWrapper(wrapper{e.context(), e.role})
		} else if e.role != other && !isOurs(e.context()) {
			a.report(e.Header,
				fmt.Sprintf("the context %q cannot be adopted, since its name is too long, too unusual or taken in "+
					"pum.conf", e.context()),
				"rename it, and run adopt again")
		}
	}
}

// addWrapper keeps them in the order of their names.
func (a *adoption) addWrapper(w wrapper) {
	at, found := slices.BinarySearchFunc(a.wrappers, w, func(v, w wrapper) int {
		return strings.Compare(v.name(), w.name())
	})
	if !found {
		a.wrappers = slices.Insert(a.wrappers, at, w)
	}
}

// onwardContext returns the one that the block had, or else the one that init was given, or else most phones'.
func (a *adoption) onwardContext(earlier block) string {
	var candidates []string
	if at := slices.Index(earlier.statements, onwardHeader); at >= 0 {
		include, _ := astconf.ParseAssignment(earlier.statements[at+1])
		candidates = append(candidates, include.Value)
	}
	written := astconf.Dir{Path: filepath.Join(filepath.Dir(a.Config.File), setup.Asterisk)}
	for _, hook := range []*astconf.Config{written.Load(hookFile), a.dialplan} {
		candidates = append(candidates, hook.Section(hookContext).Value("include"))
	}
	for _, context := range candidates {
		if context != "" && a.mayHaveContext(context) {
			return context
		}
	}
	counts, most := map[string]int{}, ""
	for _, e := range a.endpoints {
		if w := (wrapper{e.context(), e.role}); w.role == phone && w.possible() {
			counts[w.inner]++
			if counts[w.inner] > counts[most] {
				most = w.inner
			}
		}
	}
	return cmp.Or(slices.Concat([]string{most}, a.Contexts, candidates[:1])...)
}

// wantedContext returns the context that an endpoint is to have.
func (a *adoption) wantedContext(e *endpoint) string {
	if slices.Contains(a.wrappers, wrapper{e.context(), e.role}) {
		return wrapper{e.context(), e.role}.name()
	}
	return e.context()
}

// adoptContexts edits a line if all endpoints that have it agree, as a template's phones do. Otherwise each
// endpoint gets a line of its own, so that a carrier never shares the phones' new context.
func (a *adoption) adoptContexts() {
	wanted, byLine := map[*astconf.Line]string{}, map[*astconf.Line][]string{}
	for _, e := range a.endpoints {
		line := e.Last(e.key("context")).Line
		wanted[e.Header] = a.wantedContext(e)
		if line != nil && !slices.Contains(byLine[line], wanted[e.Header]) {
			byLine[line] = append(byLine[line], wanted[e.Header])
		}
		if e.isWizard && e.Value("hint_exten") != "" && e.Value("hint_context") == "" &&
			wanted[e.Header] != e.context() {
			override(e.Section, "hint_context", "=", e.context()) // or its extension would move with it
		}
	}
	for line, contexts := range byLine {
		present, _ := astconf.ParseAssignment(line.Statement())
		if len(contexts) == 1 && isOurs(contexts[0]) && present.Value != contexts[0] {
			inverse(undoEndpoint).setValue(line, contexts[0])
		}
	}
	a.settle(func(e *endpoint) bool {
		wrong := e.context() != wanted[e.Header]
		if wrong {
			override(e.Section, e.key("context"), "=", wanted[e.Header])
		}
		return wrong
	})
}

// settle has mend look at the endpoints until it changes none. One endpoint may be another's template,
// and then hands on the line that it has just got.
func (a *adoption) settle(mend func(*endpoint) (changed bool)) {
	const rounds = 10
	for range rounds {
		changed := false
		for _, e := range readEndpoints(a.dir.Load(pjsipFile), a.dir.Load(wizardFile)) {
			changed = mend(e) || changed
		}
		if !changed {
			return
		}
	}
	a.faults = append(a.faults,
		fmt.Errorf("%s: an endpoint's setting cannot be overridden: look for a block comment beside a section's name",
			a.pjsip.Files[0].Path))
}

// adoptPeers has the trunks to peers carry the caller's identity, which is how a user's name reaches another site.
func (a *adoption) adoptPeers() {
	for _, name := range a.devices.Peers {
		e := a.endpointNamed[name]
		if e == nil {
			a.reportFile(a.pjsip.Files[0], fmt.Sprintf("there is no endpoint [%s] for that peer's calls", name),
				"make the trunk as docs/asterisk.md shows, or correct [asterisk.trunks] in "+a.Config.File+
					", and run adopt again")
			continue
		}
		for _, key := range []string{"trust_id_outbound", "trust_id_inbound", "send_pai"} {
			if !astconf.IsTrue(e.value(key)) {
				override(e.Section, e.key(key), "=", "yes")
			}
		}
	}
}

// undoEndpoint is the inverse for pjsip.conf and pjsip_wizard.conf.
func undoEndpoint(statement string) string {
	setting, _ := astconf.ParseAssignment(statement)
	switch strings.ToLower(setting.Key) {
	case "context", "endpoint/context":
		if w, ok := wrapperNamed(setting.Value); ok {
			return setting.Head + w.inner
		}
	case "mailboxes", "endpoint/mailboxes", "aor/mailboxes":
		return setting.Head + undoLamp(setting.Value)
	case "set_var", "endpoint/set_var":
		return undoTransferContexts(statement)
	case wizardApplication:
		return undoStep(statement)
	}
	return statement
}
