package freeswitch

import (
	_ "embed"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Dialplan is the file to include in each context, for the default feature
// codes and the emergency numbers 000, 112, 911 and 999.
//
//go:embed pum.xml
var Dialplan string

// RenderDialplan returns [Dialplan] for a site's own codes and emergency
// numbers. Without any emergency numbers, the default ones stay.
func RenderDialplan(settings connectors.Settings) (string, error) {
	if err := settings.Validate(); err != nil {
		return "", err
	}
	text := replaceChoices(Dialplan, "Feature codes", codeChoices(settings))
	if len(settings.Emergency) > 0 {
		text = replaceChoices(text, "Emergency numbers", patternChoices(settings.Emergency))
	}
	return text, nil
}

// replaceChoices rewrites the alternatives in the condition below a comment.
func replaceChoices(text, comment, choices string) string {
	at := regexp.MustCompile(`<!-- ` + comment + ` -->\n.*expression="\^\(\?:([^"]*)\)[^"]*"`).FindStringSubmatchIndex(text)
	return text[:at[2]] + choices + text[at[3]:]
}

func codeChoices(settings connectors.Settings) string {
	var choices []string
	for feature, code := range settings.ActiveCodes() {
		behind := `#?`
		if feature.TakesEntries() {
			behind = `(?:[*#][0-9*#]*)?`
		}
		choices = append(choices, regexp.QuoteMeta(code)+behind)
	}
	if len(choices) == 0 {
		return "none"
	}
	slices.Sort(choices)
	return strings.Join(choices, "|")
}

// patternChoices writes patterns as a regular expression.
func patternChoices(patterns roles.Patterns) string {
	choices := make([]string, len(patterns))
	for i, places := range syntax.Places(patterns) {
		for _, keys := range places {
			choices[i] += placeExpression(keys)
		}
	}
	return strings.Join(choices, "|")
}

func placeExpression(keys string) string {
	switch {
	case keys == syntax.OneOrMore:
		return ".+"
	case keys == syntax.NoneOrMore:
		return ".*"
	case len(keys) == 1:
		return regexp.QuoteMeta(keys)
	}
	return "[" + keys + "]"
}
