package freeswitch

import (
	"cmp"
	"errors"
	"maps"
	"net"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// Config says how to reach one FreeSWITCH and what its users and gateways are.
type Config struct {
	Name     string // the same on every node of the site; "freeswitch" by default
	Address  string // of its event socket; "127.0.0.1:8021" by default
	Password string

	Domain   string            // the directory's domain that has the desks
	DeskUser string            // a desk's user in that domain; "{desk}" by default
	Desks    map[string]string // exceptions to DeskUser, by desk number
	Trunks   map[string]Trunk  // by peer name
	// VoicemailProfile is the profile of mod_voicemail that has the users' mailboxes, if their lamps are to follow them.
	VoicemailProfile string
	// Prompts replaces stock sounds, by prompt name. Join several sounds with "&".
	Prompts map[string]string
	// Languages has the folder of sounds, such as fr/ca/june, for each language that users may have.
	Languages map[string]string
}

// Trunk is the SIP trunk to a peer.
type Trunk struct {
	Gateway string // by which calls leave
	// Sources are where the peer's calls come from: each an address, an address
	// and port, or a network. A gateway's name proves nothing, as any caller can claim it.
	Sources []string
}

// What these allow has no meaning in a command, a dial string or an expansion.
var (
	isName   = regexp.MustCompile(`^[\w.+-]{1,128}$`).MatchString
	isCallID = regexp.MustCompile(`^[\w.@:+-]{1,128}$`).MatchString // a profile can let the caller choose it
)

const deskPlaceholder = "{desk}"

func (c Config) withDefaults() Config {
	c.Name = cmp.Or(c.Name, "freeswitch")
	c.Address = cmp.Or(c.Address, "127.0.0.1:8021")
	c.DeskUser = cmp.Or(c.DeskUser, deskPlaceholder)
	return c
}

// Validate reports everything that is wrong with the configuration.
func (c Config) Validate() error {
	c = c.withDefaults()
	var p syntax.Problems
	host, port, _ := net.SplitHostPort(c.Address)
	p.Require(host != "" && syntax.IsNumber(port) && !strings.ContainsAny(host, "@/"), "address must look like 127.0.0.1:8021")
	p.Require(c.Password != "", "password is missing")
	p.Require(!strings.ContainsFunc(c.Password, unicode.IsControl), "password must not hold line breaks or other control characters")
	p.Require(isName(c.Domain), "domain %q must be the desks' domain in the directory, such as pbx.example.com", c.Domain)
	p.Require(strings.Contains(c.DeskUser, deskPlaceholder) && isName(strings.Replace(c.DeskUser, deskPlaceholder, "0", 1)),
		"desk_user %q must look like {desk} or phone-{desk}", c.DeskUser)
	p.Require(c.VoicemailProfile == "" || isName(c.VoicemailProfile), "voicemail_profile %q must name a profile in voicemail.conf.xml, such as default", c.VoicemailProfile)

	deskOf := map[string]string{}
	for _, number := range slices.Sorted(maps.Keys(c.Desks)) {
		user := c.Desks[number]
		p.Require(syntax.IsNumber(number), "desk %q is not a number", number)
		p.Require(isName(user), "desk %s: %q is not the id of a user in the directory", number, user)
		p.Require(deskOf[user] == "", "desks %s and %s have the same user, %s", deskOf[user], number, user)
		deskOf[user] = number
	}
	p = slices.Concat(p, c.trunkProblems(), c.languageProblems())
	p.CheckPrompts(c.Prompts, "custom/hello.wav or first.wav&second.wav")
	return errors.Join(p...)
}

func (c Config) trunkProblems() (p syntax.Problems) {
	var seen []source
	for _, peer := range slices.Sorted(maps.Keys(c.Trunks)) {
		trunk := c.Trunks[peer]
		p.Require(isName(trunk.Gateway), "trunk %s: gateway %q must name a gateway of a SIP profile", peer, trunk.Gateway)
		p.Require(len(trunk.Sources) > 0, "trunk %s: sources must list the addresses from which the peer's calls come", peer)
		for _, text := range trunk.Sources {
			s, ok := parseSource(peer, text)
			p.Require(ok, "trunk %s: source %q must look like 192.0.2.1, 192.0.2.1:5080 or 192.0.2.0/28", peer, text)
			p.Require(!ok || s.network.Bits() > 0, "trunk %s: source %s would make every caller a peer", peer, text)
			for _, other := range seen {
				p.Require(other.peer == peer || !s.overlaps(other), "trunk %s: source %s overlaps one of %s", peer, text, other.peer)
			}
			seen = append(seen, s)
		}
	}
	return p
}
