package freeswitch

import (
	"fmt"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// An answer is the variables that pum.xml is to set, as multiset takes them.
type answer []string

// set adds a variable, unless it has no value. The value must be free of $, \ and |.
func (a *answer) set(name, value string) {
	if value != "" {
		*a = append(*a, name+"="+strings.ReplaceAll(value, "'", `\'`))
	}
}

// replace is set, but without a value it unsets the variable.
func (a *answer) replace(name, value string) {
	if value == "" {
		*a = append(*a, name+"=")
	}
	a.set(name, value)
}

func (a *answer) flag(name string, on bool) {
	if on {
		a.set(name, "true")
	}
}

// end has the dialplan hang up.
func (a *answer) end(cause int, fallback qsig.Cause) {
	a.set("pum_act", "end")
	a.set("pum_cause", syntax.Cause(cause, fallback))
}

// encode leaves nothing that a command or an expansion would act on.
func (a answer) encode() string {
	var text strings.Builder
	for _, b := range []byte(strings.Join(a, "|")) {
		if b <= ' ' || b > '~' || strings.IndexByte(`%$\'(){}[]:`, b) >= 0 {
			fmt.Fprintf(&text, "%%%02X", b)
		} else {
			text.WriteByte(b)
		}
	}
	return text.String()
}
