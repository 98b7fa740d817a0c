package connectors

import (
	"strings"
)

// separators stand between a code and each entry behind it.
const separators = "*#"

// TakesEntries reports whether a number and a PIN may be dialled behind the feature's code.
func (f Feature) TakesEntries() bool { return f != Who }

// FeatureOf reads what was dialled as a code and the entries behind it, as in *11*1002*7391. A last # is ignored.
func (s Settings) FeatureOf(dialled string) (feature Feature, entries []string, ok bool) {
	longest, rest := 0, ""
	for candidate, code := range s.ActiveCodes() {
		behind, begins := strings.CutPrefix(dialled, code)
		behind = strings.TrimSuffix(behind, "#")
		fits := behind == "" || candidate.TakesEntries() && strings.IndexAny(behind, separators) == 0
		if begins && fits && len(code) > longest {
			feature, longest, rest = candidate, len(code), behind
		}
	}
	if rest != "" {
		entries = strings.Split(strings.ReplaceAll(rest[1:], "#", "*"), "*")
	}
	return feature, entries, longest > 0
}

// WithoutEntries returns the code alone if entries were dialled behind it, and anything else as it is.
func (s Settings) WithoutEntries(dialled string) string {
	if !strings.ContainsAny(dialled, separators) {
		return dialled
	}
	if feature, entries, _ := s.FeatureOf(dialled); len(entries) > 0 {
		return s.ActiveCodes()[feature]
	}
	return dialled
}

// Logged returns what a log or a trace may show of the dialled number. Of anything with * or # in it, that is only
// the start: a PIN may follow one of our codes, a mistyped one, or one of the PBX's own.
func (c Call) Logged() string {
	const shown = 3
	if len(c.Number) <= shown || !strings.ContainsAny(c.Number, separators) {
		return c.Number
	}
	return strings.ToValidUTF8(c.Number[:shown], "") + "..."
}
