package config

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pki"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// checks are the rules that a key's type does not express.
var checks = []func(*reader){
	(*reader).checkSite,
	(*reader).checkState,
	(*reader).checkQSIG,
	(*reader).checkAPI,
	(*reader).checkPeers,
	(*reader).checkAsterisk,
	(*reader).checkFreeSWITCH,
	(*reader).checkPRI,
	(*reader).checkPlugins,
	(*reader).checkPolicy,
	(*reader).checkVisitors,
	(*reader).checkLimits,
	(*reader).checkCodes,
	(*reader).checkDisplay,
	(*reader).checkAudit,
	(*reader).checkHistory,
	(*reader).checkLog,
}

// A name has to fit a Redis key and a dialplan variable.
var validName = regexp.MustCompile(`^[\pL\pN]([\pL\pN_. -]{0,61}[\pL\pN])?$`)

func (r *reader) checkName(key, name string) {
	r.require(name != "", key, "is missing")
	r.require(validName.MatchString(name), key, "%q must be up to 63 letters and digits, with only spaces, _, . or - between them", name)
}

func (r *reader) checkNumber(key, number string) {
	r.require(number != "", key, "is missing")
	err := roles.CheckNumber(number)
	r.require(err == nil, key, "%v", err)
}

func (r *reader) checkPatterns(key string, patterns []string) {
	for i, pattern := range patterns {
		_, err := roles.ParsePatterns(pattern)
		r.require(err == nil, fmt.Sprintf("%s[%d]", key, i), "%v", err)
	}
}

func (r *reader) checkChoice(key, value string, choices ...string) {
	r.require(slices.Contains(choices, value), key, "%q is not one of %s", value, strings.Join(choices, ", "))
}

func (r *reader) checkPINX(key, name, number string, numbers, mobile []string) {
	r.checkName(key+".name", name)
	if err := pki.CheckName(name); r.config.QSIG.CertFile != "" {
		r.require(err == nil, key+".name", "to fit a certificate, %v", err)
	}
	r.checkNumber(key+".number", number)
	r.require(len(numbers) > 0, key+".numbers", `is missing: list the site's numbers, such as ["1XXX"]`)
	r.checkPatterns(key+".numbers", numbers)
	r.checkPatterns(key+".mobile_numbers", mobile)
}

func (r *reader) checkSite() {
	site := r.config.Site
	r.checkPINX("site", site.Name, site.Number, site.Numbers, site.MobileNumbers)
	_, err := time.LoadLocation(site.TimeZone)
	r.require(err == nil, "site.time_zone", "%q is not a zone such as Europe/Berlin", site.TimeZone)
	if site.Key != "" {
		_, err := ParseKey(site.Key)
		r.require(err == nil, secretKey("site.key", site.KeyFile, site.KeyEnv), "%v", err)
	}
	if site.Directory != "" {
		owned := site.Directory == site.Number || patterns(site.Numbers).Match(site.Directory)
		for _, peer := range r.config.Peers {
			owned = owned || site.Directory == peer.Number || patterns(peer.Numbers).Match(site.Directory)
		}
		r.require(owned, "site.directory", "%q is not the number of this site or of a peer", site.Directory)
	}
}

func (r *reader) checkPeers() {
	site := r.config.Site
	names, numbers := map[string]bool{site.Name: true}, map[string]bool{site.Number: true}
	claims := map[string]string{}
	for _, pattern := range site.Numbers {
		claims[pattern] = site.Name
	}
	for i, peer := range r.config.Peers {
		key := fmt.Sprintf("peer[%d]", i)
		r.checkPINX(key, peer.Name, peer.Number, peer.Numbers, peer.MobileNumbers)
		r.require(!names[peer.Name], key+".name", "another site is called %q", peer.Name)
		r.require(!numbers[peer.Number], key+".number", "another site has the number %s", peer.Number)
		names[peer.Name], numbers[peer.Number] = true, true
		for _, pattern := range peer.Numbers {
			r.require(claims[pattern] == "" || claims[pattern] == peer.Name, key+".numbers", "%s belongs to %s already", pattern, claims[pattern])
			claims[pattern] = peer.Name
		}
		r.require(slices.Contains([]int{0, 1998, 2001}, peer.PumoEdition), key+".pumo_edition", "must be 1998 or 2001")
		r.checkRoute(key, peer)
	}
}

func (r *reader) checkRoute(key string, peer Peer) {
	for _, address := range peer.Addresses {
		r.checkPeerAddress(key+".addresses", address)
	}
	if peer.Via == "" {
		r.require(len(peer.Addresses)+len(peer.Spans) > 0, key+".addresses", `is missing: give addresses such as ["127.0.0.1:4030"], or via, or spans`)
		return
	}
	r.require(len(peer.Addresses) == 0, key+".via", "a peer has either addresses or via")
	for range r.config.Peers {
		next, known := r.config.Peer(peer.Via)
		r.require(known, key+".via", "there is no peer %q", peer.Via)
		if peer = next; peer.Via == "" {
			return
		}
	}
	r.require(false, key+".via", "the peers relay to each other in a circle")
}

// checkSwitch takes what a connector found wrong with its own settings, and
// adds what is the same for every kind of switch.
func (r *reader) checkSwitch(key, name string, trunks map[string]string, invalid error) {
	r.checkName(key+".name", name)
	r.require(!r.switches[name], key+".name", "another switch is called %q: give each a name", name)
	r.switches[name] = true
	for _, peer := range slices.Sorted(maps.Keys(trunks)) {
		_, known := r.config.Peer(peer)
		r.require(known, key+".trunks."+peer, "there is no such peer")
	}
	r.failEach(key, invalid)
}

// failEach notes each line of err as a problem of its own.
func (r *reader) failEach(key string, err error) {
	if err != nil {
		for line := range strings.SplitSeq(err.Error(), "\n") {
			r.fail(key, "%s", line)
		}
	}
}

func (r *reader) checkPolicy() {
	policy := r.config.Policy
	r.checkChoice("policy.second_login", policy.SecondLogin, "move", "refuse")
	r.checkPatterns("policy.shared_desks", policy.SharedDesks)
	r.checkPatterns("policy.outgoing_at_home", policy.OutgoingAtHome)
	r.checkPatterns("policy.destinations", policy.Destinations)
	r.checkPatterns("policy.emergency_numbers", policy.EmergencyNumbers)
	r.checkPatterns("policy.handsets", policy.Handsets)
	for _, desk := range slices.Sorted(maps.Keys(policy.FixedDesks)) {
		r.checkNumber("policy.fixed_desks."+desk, desk)
		r.checkNumber("policy.fixed_desks."+desk, policy.FixedDesks[desk])
	}
}

func (r *reader) checkLog() {
	r.checkChoice("log.level", r.config.Log.Level, "debug", "info", "warn", "error")
	r.checkChoice("log.format", r.config.Log.Format, "text", "json")
}
