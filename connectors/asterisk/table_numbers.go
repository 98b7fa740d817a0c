package asterisk

import (
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// numbersPrefix, and a list's name, is the key of a row by which dialplan/22-visitor.conf sorts a visitor's calls.
const numbersPrefix = "pum/table/numbers/"

func addNumberRows(rows connectors.Rows, numbers *roles.VisitorNumbers) {
	if len(numbers.Rescue) == 0 { // there is nothing to dial in their place
		numbers = new(*numbers)
		numbers.Emergency = nil
	}
	var full roles.Patterns
	if numbers.Prefix != "" {
		full = numbers.Own
	}
	for name, value := range map[string]string{
		"own": numbers.Own.Regexp(), "emergency": numbers.Emergency.Regexp(), "personal": numbers.Personal.Regexp(),
		"network": numbers.Network.Regexp(), "outside": numbers.Outside.Regexp(),
		"foreign-1": slices.Concat(numbers.Emergency, numbers.Personal).Regexp(),
		"rescue":    strings.Join(numbers.Rescue, "&"),
		"prefix":    numbers.Prefix, "short": numbers.Short.Regexp(), "full-1": full.Regexp(),
	} {
		if len(value) > maxVariable-len(numbersPrefix+name) { // cut short, it would spoil the rows beside it
			value = ""
		}
		rows[numbersPrefix+name] = value
	}
}

var numberRowMeanings = map[string]string{
	"own":       "a visitor's call stays here if it is to",
	"emergency": "a visitor's call is an emergency call if it is to",
	"personal":  "a visitor's call may be for their home if it is to",
	"network":   "a visitor's call is to another site if it is to",
	"outside":   "a visitor's call is an outside call if it is to",
	"foreign-1": "a visitor may dial, whatever the phone's context has,",
	"rescue":    "in place of another site's emergency number, a visitor dials the first that exists of",
	"full-1":    "a peer's node may call, whatever the trunk's context has,",
	"prefix":    "the site's prefix is",
	"short":     "a caller gets that prefix on the way to another site if their number is",
}

func describeNumbers(name, value string) string {
	return numberRowMeanings[name] + " " + strings.NewReplacer("[0-9]", "X", "|", ", ", "&", ", ", ".+", ".", ".*", "!",
		"[*]", "*", "[#]", "#", "[+]", "+").Replace(value)
}
