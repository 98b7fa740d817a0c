package asterisk

import (
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// forwardsPrefix and a phone's endpoint are the key of a row that pum-forwarded reads.
const forwardsPrefix = "pum/table/forwards/"

const anyNumber = "any"

func forwardsRow(watch *roles.ForwardWatch) string {
	if watch == nil {
		return ""
	}
	fields := []string{""}
	for _, number := range watch.Numbers() {
		if syntax.IsNumber(number) {
			fields = append(fields, "x"+number)
		} else { // the dialplan cannot compare a name
			fields[0] = anyNumber
		}
	}
	if watch.Any {
		fields[0] = anyNumber
	}
	return joinRow(watch.Until, fields...)
}

func describeForwards(fields []string) string {
	const asked = "has its forwarding put to a node"
	refused := strings.Fields(strings.ReplaceAll(strings.Join(fields[fieldHow+1:], " "), "x", ""))
	switch {
	case fields[fieldHow] == anyNumber:
		return asked + ", and without one forwards nothing"
	case len(refused) > 0:
		return asked + ", and without one does not forward to " + strings.Join(refused, " or ")
	}
	return asked
}
