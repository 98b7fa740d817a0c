package freeswitch

import (
	"slices"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

func TestOnlyAForwardedCallIsDivertedUnconditionally(t *testing.T) {
	config := Config{Domain: "pbx.example", Trunks: map[string]Trunk{"paris": {Gateway: "paris"}}}.withDefaults()
	for way, reason := range map[connectors.Way]string{
		connectors.WayDesk: "follow-me", connectors.WayPeer: "follow-me", connectors.WayOnward: "unconditional",
	} {
		verdict := connectors.Verdict{
			Action: connectors.Route, Way: way, Target: "2001", User: connectors.Party{Number: "1001"},
		}
		if way == connectors.WayPeer {
			verdict.Peer = "paris"
		}
		got, err := newDirectory(config).encodeVerdict(question{}, verdict)
		want := "sip_h_Diversion=<sip:1001@pbx.example>;reason=" + reason + ";counter=1"
		if err != nil || !slices.Contains(got, want) {
			t.Errorf("%s: got %q, %v; want %s", way, got, err, want)
		}
	}
}
