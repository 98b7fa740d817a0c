package adopt

import (
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// maxWrapped leaves room for longer devices in the 4095 bytes after which Asterisk silently cuts a variable.
const maxWrapped = 3000

// adoptDial has an application that takes a list of devices ask the table for them.
func (a *adoption) adoptDial(line *astconf.Line, application, arguments string) string {
	before, dialled, ok := dialArguments(application, arguments)
	if !ok || isWrapped(dialled) {
		return arguments
	}
	switch {
	case !balanced(dialled):
		if a.devices.needsTable(application, strings.TrimPrefix(dialled, "(")) {
			a.report(line, "the brackets in these arguments do not pair", "mend them, and run adopt again")
		}
	case !a.devices.needsTable(application, dialled):
	case !a.modules.has("func_evalexten"):
		return before + a.throughLocal(line, application, dialled)
	case len(a.devices.expand(dialled)) > maxWrapped:
		a.report(line, "this list is too long to be looked up at once", writeLocal)
	default:
		dialled, url := cutURL(application, dialled)
		return before + wrap(application, spellDevices(dialled)) + url
	}
	return arguments
}

// cutURL cuts off Dial's fourth argument, since pum-dial adds options at the end of what it is given.
func cutURL(application, dialled string) (rest, url string) {
	if parts := split(dialled, ','); isDial(application) && len(parts) > 3 && balanced(strings.Join(parts[:3], ",")) {
		rest = strings.Join(parts[:3], ",")
		return rest, dialled[len(rest):]
	}
	return dialled, ""
}

// spellDevices writes the technology as the table's keys do. Asterisk takes it in any case.
func spellDevices(dialled string) string {
	list := split(dialled, ',')[0]
	return eachPart(list, '&', func(target string) string {
		if technology, rest, ok := strings.Cut(target, "/"); ok && strings.EqualFold(technology, "PJSIP") {
			return "PJSIP/" + rest
		}
		return target
	}) + dialled[len(list):]
}

// throughLocal is for an Asterisk without EVAL_EXTEN. Only a device that the line spells out can be replaced.
func (a *adoption) throughLocal(line *astconf.Line, application, dialled string) string {
	list := split(dialled, ',')[0]
	if application == "chanisavail" || application == "pickupchan" {
		a.report(line, "without func_evalexten this still means the old phone", "use Asterisk 16.26, 18.12 or later")
		return dialled
	}
	replaced := eachPart(list, '&', func(target string) string {
		switch {
		case !a.devices.mayBePhone(a.devices.expand(target)) || strings.Contains(target, contactsCall):
		case endpointOf(target) != "":
			return localDevice(endpointOf(target))
		default:
			a.report(line, "without func_evalexten, a phone in "+target+" is not looked up", writeLocal+" in its value")
		}
		return target
	})
	return replaced + dialled[len(list):]
}

const contactsCall = "${PJSIP_DIAL_CONTACTS("

// eachContacts calls edit for each use of PJSIP_DIAL_CONTACTS, with the text on either side, and goes on with the
// two sides that it returns.
func eachContacts(text string, edit func(before, call, endpoint, after string) (done, rest string)) string {
	done := ""
	for {
		at := strings.Index(text, contactsCall)
		if at < 0 || closingBrace(text[at:]) < 0 {
			return done + text
		}
		call := text[at : at+closingBrace(text[at:])+1]
		if arguments, whole := strings.CutSuffix(call[len(contactsCall):], ")}"); whole {
			done, text = edit(done+text[:at], call, strings.TrimSpace(split(arguments, ',')[0]), text[at+len(call):])
		} else {
			done, text = done+text[:at]+call, text[at+len(call):]
		}
	}
}

// adoptContacts has an endpoint's contacts give way to its plain name, for the table, while it has a row there.
func (a *adoption) adoptContacts(action string) string {
	return eachContacts(action, func(before, call, endpoint, after string) (string, string) {
		_, _, adopted := cutContactsForm(before, endpoint, after)
		if adopted || !a.devices.mayBePhone("PJSIP/"+a.devices.expand(endpoint)) {
			return before + call, after
		}
		device := "PJSIP/" + endpoint
		if !a.modules.has("func_evalexten") {
			device = localDevice(endpoint)
		}
		return before + contactsPrefix(endpoint, device) + call + contactsSuffix, after
	})
}

// isContactsThroughLocal reports whether a target is that form, as it is written without EVAL_EXTEN.
func isContactsThroughLocal(target string) bool {
	return strings.HasPrefix(target, "${IF(") && strings.Contains(target, localEnd+":"+contactsCall)
}

func undoContacts(action string) string {
	return eachContacts(action, func(before, call, endpoint, after string) (string, string) {
		before, after, _ = cutContactsForm(before, endpoint, after)
		return before + call, after
	})
}

func cutContactsForm(before, endpoint, after string) (shortBefore, shortAfter string, found bool) {
	for _, device := range []string{"PJSIP/" + endpoint, localDevice(endpoint)} {
		prefix := contactsPrefix(endpoint, device)
		if strings.HasSuffix(before, prefix) && strings.HasPrefix(after, contactsSuffix) {
			return strings.TrimSuffix(before, prefix), after[len(contactsSuffix):], true
		}
	}
	return before, after, false
}
