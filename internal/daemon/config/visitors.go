package config

import (
	"cmp"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

// usualEmergency are the numbers that the dialplans take for emergency numbers at a site that lists none.
var usualEmergency = []string{"000", "112", "911", "999"}

// callOuts are the values of visitors_call_out.
var callOuts = map[string]roles.CallOut{"auto": "", "as_desk": roles.CallOutAsDesk, "as_user": roles.CallOutAsUser}

// SpecialNumbers returns what the site tells its peers.
func (p Policy) SpecialNumbers() roles.SpecialNumbers {
	emergency := p.EmergencyNumbers
	if len(emergency) == 0 {
		emergency = usualEmergency
	}
	return roles.SpecialNumbers{Emergency: patterns(emergency), Personal: patterns(p.PersonalCodes)}
}

func (r *reader) checkVisitors() {
	policy := r.config.Policy
	err := r.config.Site.PINX().CheckPrefix()
	r.require(err == nil, "site.prefix", "%v", err)
	r.checkPatterns("policy.personal_codes", policy.PersonalCodes)
	r.checkPatterns("policy.outside_numbers", policy.OutsideNumbers)
	r.checkChoice("policy.visitors_call_out", cmp.Or(policy.VisitorsCallOut, "auto"), "auto", "as_desk", "as_user")
	for i, peer := range r.config.Peers {
		r.checkPatterns(fmt.Sprintf("peer[%d].emergency_numbers", i), peer.EmergencyNumbers)
	}
}

// LocalNumbers returns the site's numbers as its switches know them.
func (s Site) LocalNumbers() roles.Patterns {
	if s.Prefix == "" {
		return s.PINX().Numbers
	}
	return s.PINX().ShortNumbers()
}
