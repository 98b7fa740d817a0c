package asterisk

import (
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// Dialplan is the file that extensions.conf must include, with the default
// feature codes and emergency numbers.
//
//go:embed pum.conf
var Dialplan string

// RenderDialplan returns [Dialplan] with a site's own feature codes and, if it names any, emergency numbers.
func RenderDialplan(settings connectors.Settings) (string, error) {
	if err := settings.Validate(); err != nil {
		return "", err
	}
	const dialogue = "1,Gosub(pum-dialogue,s,1(${EXTEN}))"
	var features, emergency []string
	codes := settings.ActiveCodes()
	for _, feature := range slices.SortedFunc(maps.Keys(codes), func(a, b connectors.Feature) int { return strings.Compare(codes[a], codes[b]) }) {
		features = append(features, fmt.Sprintf("exten => %s,%s ; %s\n", codes[feature], dialogue, feature))
		if feature.TakesTime() {
			features = append(features, fmt.Sprintf("exten => _%s*.,%s\n", codes[feature], dialogue))
		}
	}
	dialplan := replaceContext(Dialplan, "pum-features", features)
	for i := range settings.Emergency {
		emergency = append(emergency, fmt.Sprintf("exten => _%s,1,NoOp()\n", strings.ToUpper(strings.TrimPrefix(settings.Emergency[i:i+1].String(), "_"))))
	}
	if len(emergency) > 0 {
		dialplan = replaceContext(dialplan, "pum-emergency", slices.Compact(slices.Sorted(slices.Values(emergency))))
	}
	return dialplan, nil
}

// replaceContext relies on the context ending at the first empty line.
func replaceContext(dialplan, name string, lines []string) string {
	heading := "\n[" + name + "]\n"
	before, rest, _ := strings.Cut(dialplan, heading)
	_, after, _ := strings.Cut(rest, "\n\n")
	return before + heading + strings.Join(lines, "") + "\n" + after
}
