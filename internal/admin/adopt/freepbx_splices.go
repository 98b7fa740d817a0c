package adopt

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/freepbx"
)

// This file has the places at which FreePBX's generated dialplan is changed. Each is found by what its step reads,
// and never by its priority, which moves with versions and settings. Without pum.conf, each step does what it did.
// The forms must agree with connectors/asterisk/dialplan/60-freepbx.conf.
//
// The sources are those of core 16.0.68.30 and 17.0.18.4, ringgroups 16.0.11 and 17.0.2.4, queues 16.0.27 and
// 17.0.1.6, voicemail 16.0.58 and 17.0.5.23, and paging 16.0.13 and 17.0.3.

// A splice changes the steps of one kind.
type splice struct {
	// loss is what a site lacks if no step is of the kind. It is "" for steps that a site need not have.
	loss     string
	contexts string // a prefix of their names
	edit     func(action string) string
}

var splices = []splice{
	// core, Dialplan/macroDialone.php. 17 has the Dial in a context of its own.
	{"direct calls and queues miss a user whose own phone is off", "macro-dial-one", readingDevices("devices")},
	{"direct calls and queues ring the old phone", "", dialling("${DSTRING}")},
	{"a guest at a user's own phone can make that user seem busy", "macro-dial-one", readingState},
	// core, Dialplan/macroDial.php, agi-bin/dialparties.agi and Dialplan/dialparties.php.
	{"groups miss a user whose own phone is off", "macro-dial", choosingMembers},
	{"ring groups and Follow Me ring the old phone", "", dialling("${ds}")},
	{"hunt groups ring the old phone", "", dialling("${${HuntMember}}")},
	// core, functions.inc.php.
	{"groups that confirm calls ring the old phone", "ext-local-confirm", dialling("${THISDIAL}")},
	{"", freepbx.RoutePrefix, markingEmergency},
	{"", "app-pickup", func(action string) string { return eachApplication(action, adoptPickup) }},
	// core, Dialplan/macroAutoBlkvm.php and macroAutoConfirm.php; ringgroups, functions.inc.php; queues,
	// functions.inc/dialplan.php.
	{"", "", forwarding},
	// voicemail, functions.inc.php, voicemail_myvoicemail.
	{"", "app-vmmain", readingDevices("devices")},
	{"", "app-vmmain", checkingOwnPhone},
	// paging, functions.inc.php.
	{"", "ext-intercom", readingDevices("intercom")},
}

// trunkSplice lets a site ring its visitors while their home is down. It is in macro-dialout-trunk on 16, and in
// trunk-dial-with-exten on 17 (core, functions.inc.php).
var trunkSplice = splice{"", "", func(action string) string {
	return eachDial(action, "${OUT_${DIAL_TRUNK}}/", func(arguments string) string { return wrap("dial", arguments) })
}}

// evaluate runs one of pum.conf's contexts for FreePBX, and gives nothing.
func evaluate(name string) string { return "${EVAL_EXTEN(pum-freepbx-" + name + ",s,1):0:0}" }

func keep(variable, value string) string { return "${SET(" + variable + "=" + value + "):0:0}" }

// filtering has a context look at each value that a step reads about an extension, which is the pattern's group.
func filtering(pattern *regexp.Regexp, name, action string) string {
	return pattern.ReplaceAllStringFunc(action, func(value string) string {
		extension := pattern.FindStringSubmatch(value)[1]
		return keep("pum_value", value) + keep("pum_device", "PJSIP/"+extension) + evaluate(name) + "${pum_value}"
	})
}

var (
	usersDevices = regexp.MustCompile(`\$\{DB\(AMPUSER/(\$\{\w+\})/device\)\}`)
	usersState   = regexp.MustCompile(`\$\{EXTENSION_STATE\((\$\{\w+\})@ext-local\)\}`)
	runsParties  = regexp.MustCompile(`^(?i:AGI\((.*/)?dialparties\.agi|Gosub\(dialparties,)`)
)

func readingDevices(name string) func(string) string {
	return func(action string) string { return filtering(usersDevices, name, action) }
}

func readingState(action string) string { return filtering(usersState, "state", action) }

// choosingMembers goes before dialparties, which takes them from ARG3, and adds the owner of a Follow Me list.
func choosingMembers(action string) string {
	if !runsParties.MatchString(action) {
		return action
	}
	return strings.Replace(action, "(", "("+keep("pum_dial", "${FMGRP}-${ARG3}")+evaluate("group"), 1)
}

func dialling(devices string) func(string) string {
	return func(action string) string {
		return eachDial(action, devices, func(arguments string) string {
			return keep("pum_dial", arguments) + evaluate("dial") + "${EVAL_EXTEN(pum-dial,s,1)}${pum_dial}"
		})
	}
}

// eachDial edits a Dial of some devices. FreePBX ends some with a comma, behind which an option would be a URL.
func eachDial(action, devices string, edit func(arguments string) string) string {
	return eachApplication(action, func(application, arguments string) string {
		if application != "dial" || !strings.HasPrefix(arguments, devices) || !balanced(arguments) {
			return arguments
		}
		return edit(strings.TrimRight(arguments, ","))
	})
}

func markingEmergency(action string) string {
	found := freepbx.MarksEmergency.FindStringSubmatch(action)
	if found == nil {
		return action
	}
	const routine = "pum-freepbx-emergency,s,1"
	return "GosubIf(" + keep("EMERGENCYROUTE", found[1]) + "${DIALPLAN_EXISTS(" + routine + ")}?" + routine + ")"
}

var setsForwardContext = regexp.MustCompile(
	`^(Set\((?:_*|MASTER_CHANNEL\()FORWARD_CONTEXT\)?=)` + phonesContext + `\)$`)

// forwarding keeps a phone's own forwarding under the table's rules, once a group or a queue has let go of the call.
func forwarding(action string) string {
	return setsForwardContext.ReplaceAllString(action, "${1}"+wrapper{phonesContext, phone}.name()+")")
}

// checkingOwnPhone counts the desk where a user has logged in as their own phone, at which they may need no password.
func checkingOwnPhone(action string) string {
	const test = `"${DB(DEVICE/${DEV}/dial)}" = "${CUT(CHANNEL,-,1)}"`
	return strings.Replace(action, test, test+` | "${PUM_OWN_CALL}" = "${UNIQUEID}"`, 1)
}

// applySplices returns the steps that change, and what is lost for want of any.
func applySplices(steps []numberedStep, splices []splice) (changed []numberedStep, losses []string) {
	found := make([]bool, len(splices))
	for _, s := range steps {
		action := s.action
		for i, splice := range splices {
			if s.priority != hintPriority && strings.HasPrefix(s.context, splice.contexts) {
				edited := splice.edit(action)
				action, found[i] = edited, found[i] || edited != action
			}
		}
		if action != s.action {
			s.action = action
			changed = append(changed, s)
		}
	}
	for i, splice := range splices {
		if !found[i] && splice.loss != "" && !slices.Contains(losses, splice.loss) {
			losses = append(losses, splice.loss)
		}
	}
	return changed, losses
}
