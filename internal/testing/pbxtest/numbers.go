package pbxtest

import "github.com/pum-sidecar/pum-sidecar/roles"

// NameSpecialNumbers holds for the nodes that start after it.
func (s *Site) NameSpecialNumbers(emergency, personal []string) {
	s.Policy.Special = roles.SpecialNumbers{Emergency: patterns(emergency...), Personal: patterns(personal...)}
}
