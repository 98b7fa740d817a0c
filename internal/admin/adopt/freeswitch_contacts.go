package adopt

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
)

const contactCall = "${sofia_contact"

var (
	plainAccount = regexp.MustCompile(`^(?:[^/@|\s]+/)?[^/@|\s]+@[^/@|\s]+$`)
	namesCaller  = regexp.MustCompile(`\$\{(?:sip_from_user|sip_auth_username|user_name|username|caller_id_number)}`)
)

// adoptSofiaContacts puts the table's form in the place of each sofia_contact that gives a whole dial string for an
// account. It reports whether any other remains, apart from those of the caller's own phone.
func adoptSofiaContacts(text string) (adopted string, remains bool) {
	var result strings.Builder
	for {
		before, _, found := strings.Cut(text, contactCall)
		if !found {
			return result.String() + text, remains
		}
		result.WriteString(before)
		call := text[len(before):]
		if end := closingBrace(call); end >= 0 {
			call = call[:end+1]
		}
		text = text[len(before)+len(call):]
		argument, spaced := contactArgument(call)
		switch nested := isWithinVariable(result.String()); {
		case namesCaller.MatchString(argument):
		case nested || !plainAccount.MatchString(argument):
			remains = true
		case spaced: // a second space says so to the undo, and FreeSWITCH trims it
			call = strings.Replace(freeswitch.ContactForm(argument), "sofia_contact ", "sofia_contact  ", 1)
		default:
			call = freeswitch.ContactForm(argument)
		}
		result.WriteString(call)
	}
}

// isWithinVariable reports whether a text ends inside a ${…}, which may take a contact apart.
func isWithinVariable(text string) bool {
	for {
		start := strings.Index(text, "${")
		if start < 0 {
			return false
		}
		text = text[start:]
		end := closingBrace(text)
		if end < 0 {
			return true
		}
		text = text[end:]
	}
}

func contactArgument(call string) (argument string, spaced bool) {
	rest := strings.TrimPrefix(call, contactCall)
	switch {
	case strings.HasPrefix(rest, "(") && strings.HasSuffix(rest, ")}"):
		return rest[1 : len(rest)-2], false
	case strings.HasPrefix(rest, " ") && strings.HasSuffix(rest, "}"):
		return rest[1 : len(rest)-1], true
	}
	return "", false
}

// undoSofiaContacts is the inverse of [adoptSofiaContacts].
func undoSofiaContacts(text string) string {
	before, argument, after, found := freeswitch.CutContactForm(text)
	switch {
	case !found:
		return text
	case strings.HasPrefix(argument, " "):
		return before + contactCall + argument + "}" + undoSofiaContacts(after)
	}
	return before + contactCall + "(" + argument + ")}" + undoSofiaContacts(after)
}

const (
	contactProblem = "adopt cannot rewrite this use of sofia_contact, which means the phone and not the person"
	writeUser      = "if the person is meant, dial user/NUMBER@DOMAIN"
)

// adoptAttribute edits the lines of an element, so that its spelling and the preprocessor's variables stay.
func (a *freeSWITCHAdoption) adoptAttribute(e *fsconf.Element, attribute string) {
	value := e.Get(attribute)
	if !strings.Contains(value, contactCall) {
		return
	}
	adopted, remains := adoptSofiaContacts(value)
	inLines := false
	for _, line := range e.Lines {
		if text, _ := adoptSofiaContacts(line.Raw()); adopted != value && text != line.Raw() {
			line.SetRaw(text)
		}
		_, _, _, hasForm := freeswitch.CutContactForm(line.Raw())
		inLines = inLines || hasForm
	}
	if remains || adopted != value && !inLines {
		a.report(e.Line, contactProblem, writeUser)
	}
}

// adoptDialStrings covers user/ and group/, and so most calls.
func (a *freeSWITCHAdoption) adoptDialStrings(domain *fsconf.Element) {
	found := false
	for param := range domain.All("param") {
		if name := strings.ToLower(param.Name()); name == "dial-string" || name == "group-dial-string" {
			a.adoptAttribute(param, "value")
			a.reportDirectDialling(param, param.Value())
			found = true
		}
	}
	if !found {
		a.report(domain.Line, "this domain has no dial-string, so user/NUMBER rings nobody",
			"give it FreeSWITCH's stock one, and run adopt again")
	}
}

// Applications by what they do with a contact.
var (
	diallers = []string{"bridge", "att_xfer", "conference_set_auto_outcall"}
	setters  = []string{"set", "export"}
	// A stored contact would go on ringing a desk that the user has left.
	keepers = []string{"group", "db", "hash", "log"}
)

func (a *freeSWITCHAdoption) adoptDialplanContacts() {
	dialplan := a.files.Section("dialplan")
	for action := range actionsIn(dialplan) {
		application, data := action.Get("application"), action.Get("data")
		variable, _, _ := strings.Cut(data, "=")
		adopted, remains := adoptSofiaContacts(data)
		switch {
		case slices.Contains(diallers, application):
			a.adoptAttribute(action, "data")
			a.reportDirectDialling(action, data)
		case adopted == data && !remains, slices.Contains(keepers, application):
		case slices.Contains(setters, application) && isOnlyDialled(dialplan, variable):
			a.adoptAttribute(action, "data")
		default:
			a.report(action.Line, contactProblem, writeUser)
		}
	}
	for _, test := range slices.AppendSeq(slices.Collect(dialplan.All("condition")), dialplan.All("regex")) {
		adopted, remains := adoptSofiaContacts(test.Get("field"))
		if testsRegistration(test) {
			a.adoptAttribute(test, "field")
		} else if remains || adopted != test.Get("field") {
			a.report(test.Line, contactProblem, "if the person is meant, test only for ^error/, and run adopt again")
		}
	}
}

// testsRegistration reports whether a condition only asks if there is a contact. A row's contact looks different.
func testsRegistration(test *fsconf.Element) bool {
	expression := test.Get("expression")
	return strings.Contains(expression, "error") || strings.Contains(expression, "not_registered")
}

// isOnlyDialled reports whether a dialplan dials a variable, and does not take it apart.
func isOnlyDialled(dialplan *fsconf.Element, variable string) (dialled bool) {
	use := "${" + variable + "}"
	for action := range actionsIn(dialplan) {
		before, _, uses := strings.Cut(action.Get("data"), use)
		application := action.Get("application")
		if uses && application != "log" && (!slices.Contains(diallers, application) || isWithinVariable(before)) {
			return false
		}
		dialled = dialled || uses && application != "log"
	}
	for test := range dialplan.All("condition") {
		if strings.Contains(test.Get("field"), use) && !testsRegistration(test) {
			return false
		}
	}
	return dialled
}

// adoptModuleContacts covers queues' agents and menus.
func (a *freeSWITCHAdoption) adoptModuleContacts() {
	for agent := range a.files.Module("callcenter.conf").All("agent") {
		a.adoptAttribute(agent, "contact")
		a.reportDirectDialling(agent, agent.Get("contact"))
	}
	a.agents = agentsWithContacts(a.files)
	for entry := range a.files.Module("ivr.conf").All("entry") {
		if strings.HasPrefix(entry.Get("param"), "bridge ") {
			a.adoptAttribute(entry, "param")
			a.reportDirectDialling(entry, entry.Get("param"))
		}
	}
}

// agentsWithContacts returns those whom mod_callcenter has to read again.
func agentsWithContacts(files *fsconf.Config) (names []string) {
	for agent := range files.Module("callcenter.conf").All("agent") {
		if strings.Contains(agent.Get("contact"), "sofia_contact") {
			names = append(names, agent.Name())
		}
	}
	return names
}

// With % or with no host, mod_sofia looks the registration up by itself.
var directDialling = regexp.MustCompile(`\bsofia/([^/\s,|]+)/([^@/\s,|%:]+)(%[^\s,|]+)?(?:$|[\s,|])`)

func (a *freeSWITCHAdoption) reportDirectDialling(e *fsconf.Element, dialString string) {
	for _, found := range directDialling.FindAllStringSubmatch(dialString, -1) {
		mayBeLocal := found[3] != "" || !strings.Contains(found[2], "${") && ownNumbers(a.Config)(found[2])
		if found[1] != "gateway" && mayBeLocal {
			a.report(e.Line, strings.TrimRight(found[0], " ,|")+" rings that phone, wherever its user is",
				"write user/"+found[2]+"@${domain_name}")
		}
	}
}

var scripting = []string{"lua", "javascript", "python", "perl", "socket", "httapi"}

// reportUnseen lists what may dial or route without a file that adopt can edit.
func (a *freeSWITCHAdoption) reportUnseen(contexts []*fsconf.Element) {
	for _, context := range contexts {
		for action := range actionsIn(context) {
			application := action.Get("application")
			if slices.Contains(scripting, application) && (application == "socket" || a.runs(application)) {
				script, _, _ := strings.Cut(action.Get("data"), " ")
				a.report(action.Line, "adopt cannot see what "+script+" dials",
					"if it dials what sofia_contact gives, have it dial user/NUMBER@DOMAIN")
			}
		}
	}
	const remedy = "have it give what docs/adopt-freeswitch.md describes"
	for _, line := range a.files.Programs {
		a.report(line, "adopt cannot see what this program prints", "if that is a context or users, "+remedy)
	}
	servers := slices.Collect(a.files.Module("xml_curl.conf").All("param"))
	if !a.isLoaded("mod_xml_curl") {
		servers = nil
	}
	for _, param := range append(servers, a.files.Module("lua.conf").Param("xml-handler-bindings")) {
		sections := param.Get("bindings") + param.Value()
		binds := param.Name() == "gateway-url" || param.Name() == "xml-handler-bindings"
		if binds && servesCalls.MatchString(sections) {
			a.report(param.Line, "what this supplies wins over the files, and adopt cannot edit it", remedy)
		}
	}
}

var servesCalls = regexp.MustCompile(`dialplan|directory`)

// runs reports whether the module of a language is loaded.
func (a *freeSWITCHAdoption) runs(language string) bool {
	return a.isLoaded("mod_"+language) || a.isLoaded("mod_"+language+"3") ||
		language == "javascript" && a.isLoaded("mod_v8")
}
