package adopt

import (
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// closingBrace returns the index of the } that ends the ${ with which text starts, or -1.
// Asterisk counts nothing but braces there.
func closingBrace(text string) int {
	depth := 0
	for i := range len(text) {
		switch {
		case text[i] == '{':
			depth++
		case text[i] == '}' && depth == 1:
			return i
		case text[i] == '}':
			depth--
		}
	}
	return -1
}

// split cuts arguments whose variables are not expanded yet, where Asterisk will once they are:
// outside brackets and quotes, and not after a backslash.
func split(text string, separator byte) (parts []string) {
	from, depth, quoted := 0, 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case strings.HasPrefix(text[i:], "${"):
			i += max(0, closingBrace(text[i:]))
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case c == '(' || c == '[':
			depth++
		case c == ')' || c == ']':
			depth = max(0, depth-1)
		case c == separator && depth == 0 && !quoted:
			parts, from = append(parts, text[from:i]), i+1
		}
	}
	return append(parts, text[from:])
}

// extensible reports whether what is appended to a list will be a part of its own.
func extensible(list string) bool {
	parts := split(list+"&", '&')
	return balanced(list) && parts[len(parts)-1] == ""
}

// balanced reports whether text can stand within ${FUNCTION(...)}.
func balanced(text string) bool {
	for _, pair := range []string{"()", "{}"} {
		depth := 0
		for i := 0; i < len(text) && depth >= 0; i++ {
			switch text[i] {
			case pair[0]:
				depth++
			case pair[1]:
				depth--
			}
		}
		if depth != 0 {
			return false
		}
	}
	return true
}

// within applies edit to text without the space around it, and puts that back.
func within(text string, edit func(string) string) string {
	core := strings.TrimSpace(text)
	before, after, _ := strings.Cut(text, core)
	return before + edit(core) + after
}

// eachPart applies edit to each part of a list.
func eachPart(list string, separator byte, edit func(string) string) string {
	parts := split(list, separator)
	for i := range parts {
		parts[i] = within(parts[i], edit)
	}
	return strings.Join(parts, string(separator))
}

func isVariable(text string) bool {
	return strings.Contains(text, "${") || strings.Contains(text, "$[")
}

// endpointOf returns NAME for the device PJSIP/NAME, which may hold variables, and "" for any other.
func endpointOf(device string) string {
	technology, name, _ := strings.Cut(strings.TrimSpace(device), "/")
	if !strings.EqualFold(technology, "PJSIP") || len(split(name, '/')) > 1 || len(split(name, '@')) > 1 {
		return ""
	}
	return name
}

// A step is a line of the dialplan. Its head and its action together are the statement.
type step struct {
	head      string
	extension string // "" for "same"
	caller    string // the caller ID for which alone the extension holds, if any
	isHint    bool
	action    string // "Dial(PJSIP/100)", or a hint's devices
}

// parseStep follows pbx_load_config in pbx/pbx_config.c.
func parseStep(statement string) (s step, ok bool) {
	a, ok := astconf.ParseAssignment(statement)
	key, rest := strings.ToLower(a.Key), a.Value
	switch {
	case !ok || a.Appends:
		return s, false
	case key == "exten":
		s.extension = split(rest, ',')[0]
		rest = strings.TrimPrefix(rest[len(s.extension):], ",")
	case key == wizardApplication:
		return step{head: a.Head, action: rest}, true
	case !strings.HasPrefix(key, "same"):
		return s, false
	}
	priority, action, ok := strings.Cut(rest, ",")
	s.extension, s.caller, _ = strings.Cut(strings.TrimSpace(s.extension), "/")
	s.isHint, s.action = strings.TrimSpace(priority) == "hint", strings.TrimLeft(action, " \t")
	s.head = statement[:len(statement)-len(s.action)]
	return s, ok
}

// eachApplication applies edit to the arguments of an action such as "Dial(PJSIP/100)", or to those of the
// applications that it runs in turn. It passes their names in lower case.
func eachApplication(action string, edit func(application, arguments string) string) string {
	name, rest, _ := strings.Cut(action, "(")
	if isVariable(name) {
		return action
	}
	end := strings.LastIndexByte(rest, ')')
	application := strings.ToLower(strings.TrimSpace(name))
	if end < 0 {
		// Asterisk runs it even so. The added bracket leaves the arguments unbalanced, and so unchanged.
		edit(application, "("+rest)
		return action
	}
	arguments := rest[:end]
	inner := func(action string) string { return eachApplication(action, edit) }
	switch application {
	case "exec", "tryexec":
		arguments = inner(arguments)
	case "execif", "execiftime":
		if parts := split(arguments, '?'); len(parts) > 1 {
			arguments = parts[0] + "?" + eachPart(arguments[len(parts[0])+1:], ':', inner)
		} else { // the old form, with commas
			arguments = edit(application, arguments)
		}
	default:
		arguments = edit(application, arguments)
	}
	return name + "(" + arguments + rest[end:]
}

// applications calls visit for all that [eachApplication] would edit.
func applications(action string, visit func(application, arguments string)) {
	eachApplication(action, func(application, arguments string) string {
		visit(application, arguments)
		return arguments
	})
}
