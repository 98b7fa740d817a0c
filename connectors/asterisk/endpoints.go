package asterisk

import (
	"fmt"
	"maps"
	"strings"
)

// endpoints translates between desks or peers and Asterisk's endpoints.
type endpoints struct {
	prefix, suffix string // the template, either side of the desk's number
	desks, trunks  map[string]string
	deskAt, peerAt map[string]string
}

func newEndpoints(c Config) endpoints {
	prefix, suffix, _ := strings.Cut(c.Endpoint, deskPlaceholder)
	return endpoints{
		prefix: prefix, suffix: suffix,
		desks: maps.Clone(c.Desks), trunks: maps.Clone(c.Trunks),
		deskAt: inverse(c.Desks), peerAt: inverse(c.Trunks),
	}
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
	endpoint := channel[:max(0, strings.LastIndexByte(channel, '-'))]
	if peer, ok := e.peerAt[endpoint]; ok {
		return "", peer
	}
	if desk, ok := e.deskAt[endpoint]; ok {
		return desk, ""
	}
	number, hasPrefix := strings.CutPrefix(endpoint, e.prefix)
	number, hasSuffix := strings.CutSuffix(number, e.suffix)
	if hasPrefix && hasSuffix && validNumber.MatchString(number) && e.desks[number] == "" {
		return number, ""
	}
	return "", ""
}

// dialString is Dial's first argument for a desk here or at a peer.
func (e endpoints) dialString(target, peer string) (string, error) {
	if !validNumber.MatchString(target) {
		return "", fmt.Errorf("the target %q is not a number", target)
	}
	if peer != "" {
		trunk, ok := e.trunks[peer]
		if !ok {
			return "", fmt.Errorf("no trunk is configured for the peer %q", peer)
		}
		return strings.Replace(trunk, "/", "/"+target+"@", 1), nil
	}
	if endpoint, ok := e.desks[target]; ok {
		return endpoint, nil
	}
	endpoint := e.prefix + target + e.suffix
	if e.peerAt[endpoint] != "" || e.deskAt[endpoint] != "" {
		return "", fmt.Errorf("%s is not desk %s: it is configured as a trunk or another desk", endpoint, target)
	}
	return endpoint, nil
}
