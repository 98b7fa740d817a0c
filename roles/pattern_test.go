package roles_test

import (
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

func TestPatterns(t *testing.T) {
	for pattern, numbers := range map[string][2]string{ // those that match, and those that do not
		"1XXX":      {"1000 1999", "100 10000 2000 1a00"},
		"_2[1-35]n": {"212 239 252", "242 211"},
		"Z-X":       {"10 99", "09 1"},
		"+4930.":    {"+49301 +4930123", "+4930 49301"},
		"0!":        {"0 0301", "1"},
		"*1[12]":    {"*11 *12", "*13 #11"},
	} {
		for i, want := range []bool{true, false} {
			for number := range strings.FieldsSeq(numbers[i]) {
				if patterns(pattern).Match(number) != want {
					t.Errorf("%s matches %s: %v", pattern, number, !want)
				}
			}
		}
	}
	for _, bad := range []string{"", "_", "1[2", "1[]", "1[9-1]", "1.2", "1Y", "1 X"} {
		if _, err := roles.ParsePatterns(bad); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func TestTheNarrowestPatternOwnsANumber(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.berlin.editPeer(n.paris, func(p *roles.Peer) { p.Numbers = patterns("17XX", "X.") })
		n.berlin.editPeer(n.rome, func(p *roles.Peer) { p.Numbers = patterns("177X") })
		for number, want := range map[string]string{"1001": "berlin", "1701": "paris", "1771": "rome", "3000": "rome", "0301": "paris", "+1": ""} {
			n.equal("the site of "+number, n.berlin.SiteOf(number), want)
		}
	})
}
