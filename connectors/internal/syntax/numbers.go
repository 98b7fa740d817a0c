package syntax

import (
	"strings"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

// NumberLists returns, by name, the regular expressions by which a dialplan sorts a visitor's calls.
func NumberLists(numbers *roles.VisitorNumbers) map[string]string {
	return map[string]string{
		"own": numbers.Own.Regexp(), "emergency": numbers.Emergency.Regexp(), "personal": numbers.Personal.Regexp(),
		"network": numbers.Network.Regexp(), "outside": numbers.Outside.Regexp(),
	}
}

var listMeanings = map[string]string{
	"own":       "a visitor's call stays here if it is to",
	"emergency": "a visitor's call is an emergency call if it is to",
	"personal":  "a visitor's call may be for their home if it is to",
	"network":   "a visitor's call is to another site if it is to",
	"outside":   "a visitor's call is an outside call if it is to",
	"rescue":    "in place of another site's emergency number, a visitor dials",
	"foreign":   "a visitor may dial, whatever the phone's context has,",
	"full":      "a peer's node may call, whatever the trunk's context has,",
	"prefix":    "the site's prefix is",
	"short":     "a caller gets that prefix on the way to another site if their number is",
}

var asPatterns = strings.NewReplacer(
	"[0-9]", "X", "|", ", ", "&", " or else ", ".+", ".", ".*", "!", "[*]", "*", "[#]", "#", "[+]", "+")

// DescribeNumbers says in an administrator's words what a table's list of numbers is for.
func DescribeNumbers(name, list string) string {
	return listMeanings[name] + " " + asPatterns.Replace(list)
}
