// Package syntax has the forms of text that both connectors accept. What these
// allow has no meaning to either switch's dialplan, so it can be passed on as it is.
package syntax

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const maxKeys = 32

var (
	sounds  = regexp.MustCompile(`^[\w./-]+(&[\w./-]+)*$`)
	ownText = regexp.MustCompile(`^[*#A-Za-z]`)
)

// IsNumber reports whether text is 1 to 32 of a phone's keys, after an optional +.
func IsNumber(text string) bool {
	keys := strings.TrimPrefix(text, "+")
	return keys != "" && len(keys) <= maxKeys && strings.Trim(keys, "0123456789*#") == ""
}

// IsSounds reports whether text names sound files, with & between.
func IsSounds(text string) bool { return sounds.MatchString(text) }

// IsOwnText reports whether what was dialled is a name or a feature of this
// switch, which no caller's home could place.
func IsOwnText(dialled string) bool { return ownText.MatchString(dialled) }

// Cause writes a handler's Q.850 cause, or the fallback if it is none.
func Cause(cause int, fallback qsig.Cause) string {
	if cause < 1 || cause > 127 {
		cause = int(fallback)
	}
	return strconv.Itoa(cause)
}

// A Template is a name with a number in it, such as "PJSIP/{desk}".
type Template struct{ Prefix, Suffix string }

// NewTemplate divides text at its placeholder.
func NewTemplate(text, placeholder string) Template {
	prefix, suffix, _ := strings.Cut(text, placeholder)
	return Template{prefix, suffix}
}

// Fill returns the name for a number.
func (t Template) Fill(number string) string { return t.Prefix + number + t.Suffix }

// NumberIn undoes Fill.
func (t Template) NumberIn(name string) (number string, ok bool) {
	number, hasPrefix := strings.CutPrefix(name, t.Prefix)
	number, hasSuffix := strings.CutSuffix(number, t.Suffix)
	return number, hasPrefix && hasSuffix && IsNumber(number)
}
