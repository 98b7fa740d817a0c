package asterisk

import (
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// numbersPrefix, and a list's name, is the key of a row by which dialplan/22-visitor.conf sorts a visitor's calls.
const numbersPrefix = "pum/table/numbers/"

// firstPriority ends the name of a list that a context's switch reads.
const firstPriority = "-1"

func addNumberRows(rows connectors.Rows, numbers *roles.VisitorNumbers) {
	lists := syntax.NumberLists(numbers)
	lists["rescue"] = strings.Join(numbers.Rescue, "&")
	lists["foreign"+firstPriority] = slices.Concat(numbers.Emergency, numbers.Personal).Regexp()
	lists["prefix"], lists["short"], lists["full"+firstPriority] = numbers.Prefix, numbers.Short.Regexp(), ""
	if numbers.Prefix != "" {
		lists["full"+firstPriority] = lists["own"]
	}
	for name, list := range lists {
		if len("DB()="+numbersPrefix+name+list) > maxVariable { // cut short, it would spoil the rows beside it
			list = ""
		}
		rows[numbersPrefix+name] = list
	}
}

func describeNumbers(name, list string) string {
	return syntax.DescribeNumbers(strings.TrimSuffix(name, firstPriority), list)
}
