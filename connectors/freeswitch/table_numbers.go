package freeswitch

import (
	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// numbersPrefix, and a list's name, is the key of a row by which pum-visitor sorts a visitor's calls.
const numbersPrefix = "numbers-"

// addNumberRows keeps only the first of the site's emergency numbers, since a dialplan cannot be asked which it has.
func addNumberRows(rows connectors.Rows, numbers *roles.VisitorNumbers) {
	for name, list := range syntax.NumberLists(numbers) {
		rows[numbersPrefix+name] = list
	}
	rows[numbersPrefix+"rescue"] = ""
	if len(numbers.Rescue) > 0 {
		rows[numbersPrefix+"rescue"] = numbers.Rescue[0]
	}
}
