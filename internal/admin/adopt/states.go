package adopt

import (
	"regexp"
	"slices"
	"strings"
)

var stateUse = regexp.MustCompile(`\$\{DEVICE_STATE\(`)

// adoptStates has a step that asks whether a phone is free ask that of the phone that Dial would ring.
func (a *adoption) adoptStates(s dialplanLine, action string) string {
	for _, at := range slices.Backward(stateUse.FindAllStringIndex(action, -1)) {
		end := at[0] + closingBrace(action[at[0]:]) - len(")")
		if end < at[1] || action[end] != ')' {
			continue
		}
		device := action[at[1]:end]
		switch {
		case strings.HasPrefix(device, stateStart) || namesOwnPhone(device):
		case !balanced(device) || !a.devices.mayBePhone(a.devices.expand(device)):
		case a.modules.has("func_evalexten"):
			action = action[:at[1]] + stateStart + device + stateEnd + action[end:]
		default:
			a.report(s.Line, "without func_evalexten, this is the state of "+device+", wherever its owner is",
				"if the person is meant, write EXTENSION_STATE(NAME@pum-phone) for DEVICE_STATE(PJSIP/NAME)")
		}
	}
	return action
}

func undoStates(action string) string {
	if strings.Count(action, stateStart) != strings.Count(action, stateEnd) {
		return action
	}
	return strings.ReplaceAll(strings.ReplaceAll(action, stateEnd, ""), stateStart, "")
}

var ownPhone = regexp.MustCompile(`CHANNEL\(endpoint\)|CUT\(CHANNEL(\(name\))?,`)

// namesOwnPhone reports whether text takes a name from the caller's channel, which no log-in changes.
func namesOwnPhone(text string) bool { return ownPhone.MatchString(text) }
