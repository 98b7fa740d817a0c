package freeswitch

import (
	"cmp"
	"context"
	"strings"
)

// Every node of every site on a switch hears every question. A site takes only those of its own domain.

// sitesRealm has a key in mod_hash for each domain that a node has served since FreeSWITCH started.
const sitesRealm = "pum-site"

func (s *session) announce(ctx context.Context) error {
	_, err := s.calls.API(ctx, "hash insert/"+sitesRealm+"/"+strings.ToLower(s.config.Domain)+"/true")
	return err
}

// otherTenant returns the domain that a question is about, unless that is this site's or the call has none.
func (c *Connector) otherTenant(q question) string {
	if !q.fromTable && q.call.Facility != "" { // this site's peer has said whom the call is for
		return ""
	}
	domain := cmp.Or(q.channel["variable_pum_domain"], q.channel["variable_domain_name"])
	if strings.EqualFold(domain, c.config.Domain) {
		return ""
	}
	return domain
}

// standAside leaves a question to its own site. If the routing hook asks for a tenant that has none, as it does in a
// context that all share, the call goes on at once, as if there were no hook.
func (s *session) standAside(q question) {
	if q.fromTable || q.kind == askTurn {
		return
	}
	if domain := strings.ToLower(s.otherTenant(q)); isName(domain) {
		if served, err := s.calls.API(s.linked, "hash select/"+sitesRealm+"/"+domain); err != nil || served != "" {
			return
		}
	}
	if s.takeTicket(q) {
		s.reply(q, answer{"pum_verdict=pass", "pum_question="})
	}
}
