package adopt

import (
	"regexp"
	"slices"
	"strings"
)

// hintDevices returns a hint's devices, which come before its presence provider.
func hintDevices(hint string) string { return strings.TrimRight(split(hint, ',')[0], " \t") }

// adoptHint has a hint show the state of each phone's owner too, wherever they sit.
func (a *adoption) adoptHint(s dialplanLine) string {
	if a.hintsRead || !extensible(s.action) {
		return s.action
	}
	devices := hintDevices(s.action)
	present, extra := a.devices.targets(devices), ""
	for _, device := range present {
		number := a.hintedNumber(s, device)
		state := userState(number)
		if number != "" && !slices.Contains(present, state) && !slices.Contains(split(extra, '&'), state) {
			extra += "&" + state
		}
	}
	return devices + extra + s.action[len(devices):]
}

// hintedNumber returns the number whose phone a hint's device is, or "".
func (a *adoption) hintedNumber(s dialplanLine, device string) string {
	name := endpointOf(device)
	technology, _, _ := strings.Cut(device, "/")
	switch e, number := a.endpointNamed[name], a.numberInName(name); {
	case e != nil:
		return e.number
	case strings.HasPrefix(number, "${EXTEN") || a.isOurNumber(number):
		return number
	case strings.Contains(device, "${EXTEN}") && (isVariable(technology) || name != ""):
		return "${EXTEN}" // as in PJSIP/${DB(phone/${EXTEN})}
	case isVariable(technology) && a.isOurNumber(s.extension):
		return s.extension
	}
	return ""
}

var (
	hintUse = regexp.MustCompile(`\$\{HINT[(}:]`)
	// hintByName matches a function that takes a variable's name, as in ${CUT(HINT(1001@office),/,2)}.
	hintByName = regexp.MustCompile(`(\$\{(?:CUT|FIELDQTY|FIELDNUM|LISTFILTER|REPLACE|STRREPLACE)\()` +
		`(HINT(?:\((?:[^(),]|\([^()]*\))*\))?),`)
	namedHint = regexp.MustCompile(regexp.QuoteMeta(namedStart) + `\$\{(HINT.*?)\}` + regexp.QuoteMeta(namedEnd))
)

// adoptHintUses has a step that reads a hint, as Dial(${HINT}) does, get the devices that it always got.
func adoptHintUses(action string) string {
	action = hintByName.ReplaceAllStringFunc(action, func(use string) string {
		found := hintByName.FindStringSubmatch(use)
		if !balanced(found[2]) {
			return use
		}
		return found[1] + namedStart + "${" + found[2] + "}" + namedEnd + ","
	})
	for _, at := range slices.Backward(hintUse.FindAllStringIndex(action, -1)) {
		before, rest := action[:at[0]], action[at[0]:]
		end := closingBrace(rest) + 1
		use := rest[:end]
		if end > 0 && balanced(use) && !strings.HasSuffix(before, hintStart) && !strings.HasSuffix(use, ",n)}") {
			action = before + hintStart + use + hintEnd + rest[end:]
		}
	}
	return action
}

func undoHintUses(action string) string {
	if strings.Count(action, hintStart+"${HINT") != strings.Count(action, hintEnd) {
		return action
	}
	action = strings.ReplaceAll(strings.ReplaceAll(action, hintEnd, ""), hintStart, "")
	return namedHint.ReplaceAllString(action, "$1")
}

func undoHint(hint string) string {
	devices := hintDevices(hint)
	parts := split(devices, '&')
	others := slices.DeleteFunc(slices.Clone(parts), func(device string) bool {
		return strings.HasPrefix(device, userState(""))
	})
	if len(others) == 0 {
		return hint
	}
	return strings.Join(others, "&") + hint[len(devices):]
}
