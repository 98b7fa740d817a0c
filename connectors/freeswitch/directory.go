package freeswitch

import (
	"fmt"
	"maps"
	"net/netip"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch/internal/esl"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// A source is where a peer's calls come from.
type source struct {
	peer    string
	network netip.Prefix
	port    uint16 // 0 for any
}

func parseSource(peer, text string) (source, bool) {
	if network, err := netip.ParsePrefix(text); err == nil {
		return source{peer: peer, network: network}, true
	}
	if address, err := netip.ParseAddr(text); err == nil {
		return sourceAt(peer, netip.AddrPortFrom(address, 0)), true
	}
	at, err := netip.ParseAddrPort(text)
	return sourceAt(peer, at), err == nil && at.Port() != 0
}

func sourceAt(peer string, at netip.AddrPort) source {
	address := at.Addr().Unmap()
	return source{peer, netip.PrefixFrom(address, address.BitLen()), at.Port()}
}

func (s source) overlaps(other source) bool {
	return s.network.Overlaps(other.network) && (s.port == 0 || other.port == 0 || s.port == other.port)
}

// directory translates between desks or peers and FreeSWITCH's users, gateways and addresses.
type directory struct {
	domain       string
	usual        syntax.Template   // a desk's user
	users, desks map[string]string // the exceptions, by desk and by user
	gateways     map[string]string
	sources      []source
	voices       map[string]string // by language
}

func newDirectory(c Config) directory {
	d := directory{domain: c.Domain, users: map[string]string{}, desks: map[string]string{}, gateways: map[string]string{}}
	d.voices = maps.Clone(c.Languages)
	d.usual = syntax.NewTemplate(c.DeskUser, deskPlaceholder)
	for desk, user := range c.Desks {
		d.users[desk], d.desks[user] = user, desk
	}
	for peer, trunk := range c.Trunks {
		d.gateways[peer] = trunk.Gateway
		for _, text := range trunk.Sources {
			s, _ := parseSource(peer, text)
			d.sources = append(d.sources, s)
		}
	}
	return d
}

// userIn returns the user of an account, such as sip:1001@example.com, in the desks' domain.
func (d directory) userIn(account string) string {
	user, domain, _ := strings.Cut(account, "@")
	if !strings.EqualFold(domain, d.domain) {
		return ""
	}
	return user[strings.IndexByte(user, ':')+1:]
}

// deskOf returns the desk that an account is, or "".
func (d directory) deskOf(account string) string {
	user := d.userIn(account)
	if desk, ok := d.desks[user]; ok {
		return desk
	}
	number, ok := d.usual.NumberIn(user)
	if !ok || d.users[number] != "" {
		return ""
	}
	return number
}

// accountOf undoes deskOf.
func (d directory) accountOf(desk string) (string, error) {
	user, listed := d.users[desk]
	if !listed {
		user = d.usual.Fill(desk)
	}
	if account := user + "@" + d.domain; syntax.IsNumber(desk) && d.deskOf(account) == desk {
		return account, nil
	}
	return "", fmt.Errorf("%q is no desk: it is not a number, or its user is another desk's", desk)
}

// idsOf returns the ids in the directory by which a dialplan may mean a number. That of its own phone is first.
func (d directory) idsOf(number string) (ids []string) {
	if account, err := d.accountOf(number); err == nil {
		ids = append(ids, d.userIn(account))
	}
	if syntax.IsNumber(number) && d.deskOf(number+"@"+d.domain) == "" {
		ids = append(ids, number)
	}
	return ids
}

// identify says who made a call, by the address that it came from or the
// account that FreeSWITCH authenticated. A caller has a say in nothing else here.
func (d directory) identify(channel esl.Event, account string) (desk, peer string) {
	if channel["Call-Direction"] != "inbound" || channel["Caller-Source"] != "mod_sofia" {
		return "", ""
	}
	host := channel["variable_sip_network_ip"]
	if strings.Contains(host, ":") {
		host = "[" + host + "]"
	}
	if from, ok := parseSource("", host+":"+channel["variable_sip_network_port"]); ok {
		for _, s := range d.sources {
			if s.overlaps(from) {
				return "", s.peer
			}
		}
	}
	if channel["variable_sip_authorized"] != "true" {
		return "", ""
	}
	return d.deskOf(account), ""
}
