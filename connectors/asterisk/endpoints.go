package asterisk

import (
	"fmt"
	"maps"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// endpoints translates between desks or peers and Asterisk's endpoints.
type endpoints struct {
	usual          syntax.Template
	desks, trunks  map[string]string
	deskAt, peerAt map[string]string
}

func newEndpoints(c Config) endpoints {
	e := endpoints{
		usual: syntax.NewTemplate(c.Endpoint, deskPlaceholder),
		desks: maps.Clone(c.Desks), trunks: maps.Clone(c.Trunks),
		deskAt: inverse(c.Desks), peerAt: inverse(c.Trunks),
	}
	maps.DeleteFunc(e.peerAt, func(trunk, _ string) bool { return validSpans.MatchString(trunk) })
	return e
}

func inverse(m map[string]string) map[string]string {
	inverted := make(map[string]string, len(m))
	for key, value := range m {
		inverted[value] = key
	}
	return inverted
}

// identify says whose channel this is. PJSIP names a channel after the endpoint
// that it matched, plus a serial number; unlike caller ID, the caller has no say.
func (e endpoints) identify(channel string) (desk, peer string) {
	return e.owner(channel[:max(0, strings.LastIndexByte(channel, '-'))])
}

func (e endpoints) owner(endpoint string) (desk, peer string) {
	if peer, ok := e.peerAt[endpoint]; ok {
		return "", peer
	}
	if desk, ok := e.deskAt[endpoint]; ok {
		return desk, ""
	}
	if number, ok := e.usual.NumberIn(endpoint); ok && e.desks[number] == "" {
		return number, ""
	}
	return "", ""
}

// dialString is Dial's first argument for a desk here or at a peer. On a span,
// a token travels as keypad digits.
func (e endpoints) dialString(target, peer, token string) (string, error) {
	trunk, known := e.trunks[peer]
	switch {
	case !syntax.IsNumber(target):
		return "", fmt.Errorf("the target %q is not a number", target)
	case !validToken.MatchString(token):
		return "", fmt.Errorf("the token %q is not keypad digits", token)
	case peer == "":
		return e.endpointOf(target)
	case !known:
		return "", fmt.Errorf("no trunk is configured for the peer %q", peer)
	case !e.onSpan(peer):
		return strings.Replace(trunk, "/", "/"+target+"@", 1), nil
	case token != "":
		return trunk + "/" + target + "/K(" + token + ")", nil
	}
	return trunk + "/" + target, nil
}

func (e endpoints) onSpan(peer string) bool { return strings.HasPrefix(e.trunks[peer], "DAHDI/") }

func (e endpoints) endpointOf(desk string) (string, error) {
	if endpoint, ok := e.desks[desk]; ok {
		return endpoint, nil
	}
	endpoint := e.usual.Fill(desk)
	if e.peerAt[endpoint] != "" || e.deskAt[endpoint] != "" {
		return "", fmt.Errorf("%s is not desk %s: it is configured as a trunk or another desk", endpoint, desk)
	}
	return endpoint, nil
}
