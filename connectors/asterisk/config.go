package asterisk

import (
	"cmp"
	"errors"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// Config says how to reach one Asterisk and what its endpoints are.
type Config struct {
	Name     string // the switch's, the same on every node; "asterisk" by default
	URL      string // of its HTTP server, such as "http://127.0.0.1:8088"
	Username string // a user in ari.conf
	Password string
	App      string // this node's name in PUM_NODES, different on each node; "pum" by default

	Endpoint string            // a desk's endpoint; "PJSIP/{desk}" by default
	Desks    map[string]string // exceptions to Endpoint, by desk number
	Trunks   map[string]string // the endpoint that leads to each peer, by its name
	// Prompts replaces stock sounds, by prompt name. Join several sounds with "&".
	Prompts map[string]string

	// Mailbox, such as "{user}@default", makes this Asterisk its users' message centre.
	Mailbox string
	// BusyLamps feeds the hints in pum-hints, at the cost of a few requests a call.
	BusyLamps bool
	// HookSecret turns on the HTTP form of the routing hook: see [HookHandler].
	HookSecret string
}

// What these allow has no meaning to the dialplan or to Dial. Endpoints are
// PJSIP's alone, because other drivers let a caller choose the channel's name.
var (
	validApp      = regexp.MustCompile(`^[\w-]{1,64}$`)
	validPeer     = regexp.MustCompile(`^[\pL\pN_. -]{1,64}$`)
	validEndpoint = regexp.MustCompile(`^PJSIP/[\w.+-]{1,80}$`)
	validSpans    = regexp.MustCompile(`^DAHDI/[gGrRi][0-9]{1,3}$`)
	validToken    = regexp.MustCompile(`^[0-9*#]{0,32}$`)
	validMailbox  = regexp.MustCompile(`^[\w.+-]{1,80}@[\w.-]{1,80}$`)
	validSecret   = regexp.MustCompile(`^[\w+/=.-]{16,128}$`)
)

const deskPlaceholder, userPlaceholder = "{desk}", "{user}"

func (c Config) withDefaults() Config {
	c.Name = cmp.Or(c.Name, "asterisk")
	c.App = cmp.Or(c.App, "pum")
	c.Endpoint = cmp.Or(c.Endpoint, "PJSIP/"+deskPlaceholder)
	return c
}

// Validate reports everything that is wrong with the configuration.
func (c Config) Validate() error {
	c = c.withDefaults()
	var problems syntax.Problems
	require := problems.Require
	// The URL is never quoted: it might hold a password.
	u, err := url.Parse(c.URL)
	require(err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" && !strings.ContainsAny(c.URL, "?#"),
		"url must look like http://127.0.0.1:8088")
	require(err != nil || u.User == nil, "url must not hold credentials: use username and password")
	require(c.Username != "" && !strings.Contains(c.Username, ":"), "username must name a user in ari.conf")
	require(c.Password != "", "password is missing")
	require(validApp.MatchString(c.App), "app %q may have only letters, digits, _ and -", c.App)
	require(strings.Contains(c.Endpoint, deskPlaceholder) && validEndpoint.MatchString(strings.Replace(c.Endpoint, deskPlaceholder, "0", 1)),
		"endpoint %q must look like PJSIP/{desk}", c.Endpoint)
	require(c.Mailbox == "" || strings.Contains(c.Mailbox, userPlaceholder) && validMailbox.MatchString(strings.Replace(c.Mailbox, userPlaceholder, "0", 1)),
		"mailbox %q must look like {user}@default", c.Mailbox)
	require(!strings.HasSuffix(c.Mailbox, "@pum"), "mailbox %q is in the context pum, which is for the desks' lamps", c.Mailbox)
	require(c.HookSecret == "" || validSecret.MatchString(c.HookSecret), "hook_secret must have 16 to 128 letters, digits or any of _+/=.-")

	owners := map[string]string{}
	claim := func(owner, endpoint string) {
		require(validEndpoint.MatchString(endpoint), "%s: endpoint %q must look like PJSIP/name", owner, endpoint)
		require(owners[endpoint] == "", "%s and %s have the same endpoint, %s", owners[endpoint], owner, endpoint)
		owners[endpoint] = owner
	}
	for _, number := range slices.Sorted(maps.Keys(c.Desks)) {
		require(syntax.IsNumber(number), "desk %q is not a number", number)
		claim("desk "+number, c.Desks[number])
	}
	for _, peer := range slices.Sorted(maps.Keys(c.Trunks)) {
		require(validPeer.MatchString(peer), "trunk %q: a peer's name may have only letters, digits, spaces, _, . and -", peer)
		if trunk := c.Trunks[peer]; strings.HasPrefix(trunk, "DAHDI/") { // several peers may be behind one span
			require(validSpans.MatchString(trunk), "trunk %s: %q must look like DAHDI/g1", peer, trunk)
		} else {
			claim("trunk "+peer, trunk)
		}
	}
	problems.CheckPrompts(c.Prompts, "custom/hello or first&second")
	return errors.Join(problems...)
}
