package adopt

import (
	"regexp"
	"strings"
	"text/template"
)

// This file has all the dialplan text that adopt writes. It must agree with connectors/asterisk/dialplan.

const (
	wrapStart = "${SET(pum_dial="
	dialEnd   = "):0:0}${EVAL_EXTEN(pum-dial,s,1)}${pum_dial}"
	pageEnd   = "):0:0}${EVAL_EXTEN(pum-page,s,1)}${pum_dial}"
)

// wrap has the table replace the phones in an application's arguments. Without pum.conf they stay as they are.
func wrap(application, arguments string) string {
	if isDial(application) {
		return wrapStart + arguments + dialEnd
	}
	return wrapStart + arguments + pageEnd
}

func isWrapped(arguments string) bool { return strings.Contains(arguments, wrapStart) }

// unwrap leaves text alone unless each start has its end.
func unwrap(text string) string {
	if strings.Count(text, wrapStart) != strings.Count(text, dialEnd)+strings.Count(text, pageEnd) {
		return text
	}
	return unwrapper.Replace(text)
}

var unwrapper = strings.NewReplacer(wrapStart, "", dialEnd, "", pageEnd, "")

// contactsPrefix and contactsSuffix go round a use of PJSIP_DIAL_CONTACTS.
func contactsPrefix(endpoint, device string) string {
	return "${IF(${LEN(${DB(pum/table/dial/PJSIP/" + endpoint + ")})}?" + device + ":"
}

const contactsSuffix = ")}"

const (
	localStart, localEnd = "Local/", "@pum-phone/n"
	writeLocal           = "write " + localStart + "NAME" + localEnd + " for PJSIP/NAME"
)

// localDevice rings whatever an endpoint's name means now, wherever a device can stand.
func localDevice(endpoint string) string { return localStart + endpoint + localEnd }

func originateDevice(endpoint string) string {
	return contactsPrefix(endpoint, localDevice(endpoint)) + "PJSIP/" + endpoint + contactsSuffix
}

// stateStart and stateEnd go round the argument of DEVICE_STATE.
const stateStart, stateEnd = "${SET(pum_device=", "):0:0}${EVAL_EXTEN(pum-state,s,1)}${pum_device}"

func undoLocal(text string) string {
	pieces := strings.Split(text, localEnd)
	for i, piece := range pieces[:len(pieces)-1] {
		if at := strings.LastIndex(piece, localStart); at >= 0 {
			pieces[i] = piece[:at] + "PJSIP/" + piece[at+len(localStart):]
		} else {
			pieces[i] += localEnd
		}
	}
	return strings.Join(pieces, "")
}

// hintStart and hintEnd go round a use of a hint's text, and cut off the states that adopt adds to it.
// Dial gives up on a list that has one.
const (
	hintStart = "${SET(pum_hint="
	hintEnd   = "):0:0}${SET(pum_hint=${STRREPLACE(pum_hint,&Custom:pum-,~)}):0:0}${CUT(pum_hint,~,1)}"
)

// namedStart and namedEnd go round a hint's text, and give the name of a variable that holds it.
const namedStart, namedEnd = "${SET(pum_devices=", "):0:0}pum_devices"

func memberState(endpoint string) string { return "hint:" + endpoint + "@pum-phone" }

func userState(number string) string { return "Custom:pum-" + number }

func deskLamp(number string) string { return number + "@pum" }

func isDeskLamp(mailbox string) bool {
	return strings.HasSuffix(strings.TrimSpace(mailbox), deskLamp(""))
}

// pickupTwins are the other ways in which a call to an extension may be ringing.
func pickupTwins(extension, context string) []string {
	return []string{
		extension + "@" + wrapper{context, phone}.name(), extension + "@" + wrapper{context, peer}.name(),
		"pum-" + extension + "@PICKUPMARK",
	}
}

// isOurs reports whether a name is kept for pum-sidecar.
func isOurs(name string) bool { return strings.HasPrefix(name, "pum-") }

func (w wrapper) name() string {
	if w.role == peer {
		return "pum-trunk-" + w.inner
	}
	return "pum-" + w.inner
}

// entry is the context through which the wrapper sends each call. pum.conf counts on the lengths of these prefixes.
func (w wrapper) entry() string {
	if w.role == peer {
		return "pum-arrive-" + w.inner
	}
	return "pum-enter-" + w.inner
}

// wrapperNamed is the inverse of [wrapper.name].
func wrapperNamed(context string) (w wrapper, ok bool) {
	if inner, ok := strings.CutPrefix(context, wrapper{role: peer}.name()); ok {
		return wrapper{inner, peer}, true
	}
	inner, ok := strings.CutPrefix(context, wrapper{role: phone}.name())
	return wrapper{inner, phone}, ok && !ownContexts[context] && !entryName.MatchString(context)
}

var entryName = regexp.MustCompile(`^pum-(enter|arrive|visit[01]?|guest[01]?)-`)

// Adopted reports whether an endpoint's context is one that adopt gives, and if so which context it leads to
// and whether it is the kind for a peer's trunk.
func Adopted(context string) (inner string, forPeer, ok bool) {
	w, ok := wrapperNamed(context)
	return w.inner, w.role == peer, ok
}

var sectionHeader = regexp.MustCompile(`(?m)^\[(.+?)\]`)

func sectionNames(text string) map[string]bool {
	names := map[string]bool{}
	for _, found := range sectionHeader.FindAllStringSubmatch(text, -1) {
		names[found[1]] = true
	}
	return names
}

const onwardHeader = "[pum-onward]"

const fixedContexts = `
; A phone by its name, wherever its user is: for queues.
[pum-phone]
exten => _[!-~]!,hint,PJSIP/${EXTEN}&Custom:pum-${EXTEN}
{{- range .Named}}
exten => {{.Endpoint}},hint,PJSIP/{{.Endpoint}}&Custom:pum-{{.Number}}
{{- end}}
exten => _[!-~].,1,NoOp(an agent who transfers by keys dials here: the dot waits for the whole number)
exten => _[!-~]!,1,NoOp()
 same => n,GotoIf(${LEN(${BLINDTRANSFER}${TRANSFERERNAME})}?pum-${IF(${DIALPLAN_EXISTS(pum-transfer)}?transfer:onward)},${EXTEN},1)
 same => n,Set(pum_dial=PJSIP/${EXTEN})
 same => n,GosubIf(${DIALPLAN_EXISTS(pum-reach,s,1)}?pum-reach,s,1)
 same => n,Dial(${pum_dial})
 same => n,Hangup()
exten => h,1,Hangup()

; Where a user's forwarded calls, and those that they make from another site, are dialled.
; You may name another context here: adopt keeps that.
` + onwardHeader + `
{{- with .Onward}}
include => {{.}}
{{- end}}
`

// The switch takes only the numbers that the inner context has, so that its rights and early dialling stay.
// It also takes a number with "):" in it, which cuts each function short, so that both lengths come out the same.
// A hint's priority is -1, whose dash spoils the name: nobody could subscribe to a hint that the switch has found.
// The second switch takes those that the table adds: dialplan/22-visitor.conf and 21-arrival.conf say which.
var blockTemplate = template.Must(template.New("").Parse(`{{if .Include}}#tryinclude pum.conf
{{end}}` + fixedContexts + `{{range .Wrappers}}
[{{.Name}}]
lswitch => Loopback/@{{.Entry}}${IF($[${DIALPLAN_EXISTS({{.Inner}},${FILTER(0-9A-Za-z*#+._,${EXTEN})},1)} | 0${LEN(${EXTEN})} = 0${LEN(${EXTEN}x)}]?:-not)}${FILTER(\x2d,${PRIORITY})}
{{- if .ForPeer}}
lswitch => Loopback/@pum-guest${REGEX("^(${DB(pum/table/numbers/full-${PRIORITY})})$" ${FILTER(0-9A-Za-z*#+,${EXTEN})})}-{{.Inner}}
include => {{.Inner}}
[pum-guest1-{{.Inner}}]
include => pum-arrival
[{{.Entry}}]
include => pum-arrival
{{else}}
lswitch => Loopback/@pum-visit${REGEX("^(${DB(pum/table/numbers/foreign-${PRIORITY})})$" ${FILTER(0-9A-Za-z*#+,${EXTEN})})}-{{.Inner}}
include => pum-features
include => {{.Inner}}
include => pum-hints
[pum-visit1-{{.Inner}}]
include => pum-features
include => pum-foreign
[{{.Entry}}]
include => pum-features
include => pum-caller
{{end}}{{end}}`))

// blockText returns the contexts that stand in extensions.conf itself, so that calls do not depend on pum.conf.
func blockText(include bool, named []Phone, onward string, wrappers []wrapper) string {
	var shown []map[string]any
	for _, w := range wrappers {
		shown = append(shown,
			map[string]any{"Name": w.name(), "Entry": w.entry(), "Inner": w.inner, "ForPeer": w.role == peer})
	}
	var text strings.Builder
	// The template is fixed, and a builder takes every write.
	_ = blockTemplate.Execute(&text,
		map[string]any{"Include": include, "Named": named, "Onward": onward, "Wrappers": shown})
	return text.String()
}
