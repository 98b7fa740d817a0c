package syntax

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// Problems collects all that is wrong with a configuration.
type Problems []error

// Require adds a problem unless ok holds.
func (p *Problems) Require(ok bool, format string, args ...any) {
	if !ok {
		*p = append(*p, fmt.Errorf(format, args...))
	}
}

// CheckPrompts checks a site's own sounds, by prompt name. The example is in its switch's terms.
func (p *Problems) CheckPrompts(prompts map[string]string, example string) {
	for _, name := range slices.Sorted(maps.Keys(prompts)) {
		p.Require(slices.Contains(connectors.Prompts(), connectors.Prompt(name)), "prompt %q is not one of %v", name, connectors.Prompts())
		p.Require(IsSounds(prompts[name]), "prompt %s: %q must look like %s", name, prompts[name], example)
	}
}
