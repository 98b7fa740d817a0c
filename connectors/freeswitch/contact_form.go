package freeswitch

import "strings"

// The parts of a contact form. regex gives a row as it is, and sofia_contact's command in place of none.
const (
	formStart  = "${expand(${regex(${hash(select/${" + offVariable + "}" + realm + "/" + ringPrefix
	formMiddle = ")}|^$|sofia_contact "
	formEnd    = ")})}"
)

// ContactForm returns what stands for ${sofia_contact(argument)} in an adopted switch. It gives the phones at which
// the user is logged in, and if the table has no row for them, or is missing, just what sofia_contact gives.
// The argument is [PROFILE/]USER@DOMAIN.
func ContactForm(argument string) string {
	account, depth := argument, 0
	for i, r := range argument {
		switch {
		case r == '{':
			depth++
		case r == '}':
			depth--
		case r == '/' && depth == 0:
			account = argument[i+1:]
		}
	}
	return formStart + account + formMiddle + argument + formEnd
}

// CutContactForm finds the first [ContactForm] in a text, and returns its argument and the text around it.
func CutContactForm(text string) (before, argument, after string, found bool) {
	before, rest, found := strings.Cut(text, formStart)
	if !found {
		return text, "", "", false
	}
	_, rest, _ = strings.Cut(rest, formMiddle)
	depth := 0
	for i, r := range rest {
		switch {
		case depth == 0 && strings.HasPrefix(rest[i:], formEnd):
			return before, rest[:i], rest[i+len(formEnd):], true
		case r == '{':
			depth++
		case r == '}':
			depth--
		}
	}
	return text, "", "", false
}
