package roles_test

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func special(emergency []string, personal ...string) roles.SpecialNumbers {
	return roles.SpecialNumbers{Emergency: patterns(emergency...), Personal: patterns(personal...)}
}

// givenAdaInParis has each site name its special numbers.
func givenAdaInParis(n *network, atHome bool, paris roles.Policy) {
	n.berlin.setPolicy(roles.Policy{Special: special([]string{"110", "112", "2222"}, "*97", "*72X.", "8500")})
	paris.Special = special([]string{"15", "17", "112"}, "*98")
	n.paris.setPolicy(paris)
	n.berlin.save(ada, "", func(p *state.Profile) { p.OutgoingAtHome = atHome })
	n.given(allCall(asAda, "2501"))
}

// dialAdopted is dial for a switch that follows a table. It also tells as whom the call is made.
func (s *site) dialAdopted(dialling roles.Dialling) string {
	dialling.Desk, dialling.Adopted = "2501", true
	decision := s.Outgoing(s.net.t.Context(), dialling)
	if decision.Action == roles.Place || decision.Action == roles.Rescue {
		call := decision.Call
		return fmt.Sprintf("%s: %s %s as %s", s.name, decision.Action, call.Called, call.Calling.Number.Digits)
	}
	return s.obey(decision)
}

func TestAVisitorsCallsAreSortedByTheirNumber(t *testing.T) {
	const home = "berlin places 1001's call to "
	// Each number has its outcome for a visitor, and for one whose calls go home if that differs.
	outcomes := map[string][2]string{
		"2502":       {"paris: place 2502 as 1001"},
		"2222":       {"paris: place 2222 as 1001"}, // an extension here, whatever it is at home
		"701":        {"paris: place 701 as 1001"},
		"**2502":     {"paris: place **2502 as 1001"},
		"*98":        {"paris: place *98 as 1001"},
		"110":        {"paris: rescue 112 as 2501"},
		"*97":        {home + "*97"},
		"*720171555": {home + "*720171555"},
		"8500":       {home + "8500"},
		"1002":       {"paris: place 1002 as 1001", home + "1002"},
		"3502":       {"paris: place 3502 as 1001", home + "3502"},
		"0301":       {"paris: place 0301 as 2501", home + "0301"},
		"95551234":   {"paris: place 95551234 as 2501", home + "95551234"},
		"+4930123":   {"paris: place +4930123 as 2501", home + "+4930123"},
		"*670171555": {"paris: place *670171555 as 2501"},
	}
	cases := map[string]bool{"usually": false, "with her calls handled at home": true}
	eachOnNetwork(t, cases, func(_ *testing.T, n *network, atHome bool) {
		givenAdaInParis(n, atHome, roles.Policy{})
		for number, outcome := range outcomes {
			want := outcome[0]
			if atHome && outcome[1] != "" {
				want = outcome[1]
			}
			n.equal(number, n.paris.dialAdopted(roles.Dialling{Number: number}), want)
		}
	})
}

func TestAVisitorsCallsWhileHomeIsOutOfReach(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenAdaInParis(n, true, roles.Policy{})
		n.berlin.crash()
		n.paris.restart()
		for number, want := range map[string]string{
			"110": "paris: rescue 112 as 2501", "*97": "paris clears with #41", "0301": "paris: place 0301 as 2501",
		} {
			n.equal(number, n.paris.dialAdopted(roles.Dialling{Number: number, Local: true}), want)
		}
	})
}

func TestAnOutsideCallFromAnOwnedDeskShowsTheVisitorsOwnNumber(t *testing.T) {
	eachOnNetwork(t, map[string][2]string{
		"by default":  {"", "berlin places 1001's call to 0301"},
		"as the desk": {"desk", "paris: place 0301 as 2501"},
		"as the user": {"user", "paris: place 0301 as 1001"},
	}, func(_ *testing.T, n *network, c [2]string) {
		n.paris.save("2501", "", nil)
		givenAdaInParis(n, false, roles.Policy{CallOut: roles.CallOut(c[0])})
		n.equal("the call", n.paris.dialAdopted(roles.Dialling{Number: "0301"}), c[1])
		unsendable := n.paris.Outgoing(n.t.Context(), roles.Dialling{Desk: "2501", Number: "0301#", Adopted: true})
		n.equal("one that no pumoCall can hold", unsendable.Action, roles.Place)
	})
}

func TestAHomeWithoutTheExtensionsIsSentNoCallUnasked(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.paris.save("2501", "", nil)
		n.paris.setPolicy(roles.Policy{Special: special([]string{"15", "17"}, "*97")})
		n.paris.editPeer(n.berlin, func(p *roles.Peer) { p.Emergency = patterns("110") })
		n.given(allCall(asAda, "2501"))
		for number, want := range map[string]string{
			"0301": "paris: place 0301 as 2501", "*97": "paris: place *97 as 1001", "110": "paris: rescue 15 as 2501",
		} {
			n.equal(number, n.paris.dialAdopted(roles.Dialling{Number: number}), want)
		}
	})
}

func TestAHookedSiteSortsOutsideCallsOnlyIfItListsThem(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenAdaInParis(n, true, roles.Policy{})
		n.equal("a short number", n.paris.dial("2501", "600"), "berlin places 1001's call to 600")
		n.equal("an extension", n.paris.dial("2501", "2502"), "paris places 1001's call to 2502")
		givenAdaInParis(n, true, roles.Policy{Outside: patterns("9X.")})
		n.equal("a short number", n.paris.dial("2501", "600"), "paris places 1001's call to 600")
		n.equal("a listed one", n.paris.dial("2501", "9411"), "berlin places 1001's call to 9411")
	})
}

func TestHomePlacesNoEmergencyCallAndNoOtherCode(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		givenAdaInParis(n, true, roles.Policy{})
		n.berlin.editPeer(n.rome, func(p *roles.Peer) { p.Emergency = patterns("118") })
		call := n.paris.Outgoing(t.Context(), roles.Dialling{Desk: "2501", Number: "*97"}).Call
		n.berlin.setPolicy(roles.Policy{Special: special([]string{"110"}, "*96")})
		n.equal("a code that is personal no more", n.paris.span(n.berlin).offer(call), "berlin clears with #21")
		for _, number := range []string{"110", "118"} {
			arg := qsig.PumoCallArg{Destination: qsig.Number(number), SendingComplete: true}
			call.APDUs = []qsig.APDU{must(qsig.PumoCall.Invoke(1, arg))}
			n.equal(number, n.paris.span(n.berlin).offer(call), "berlin clears with #41")
		}
	})
}

func TestAnEmergencyCallSpendsNoCall(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenAdaInParis(n, false, roles.Policy{})
		n.given(roles.Login{Who: asAda, Desk: "2501", Option: qsig.AllCall, Calls: 1})
		n.equal("the call", n.paris.dial("2501", "110"), "paris: rescue")
		n.equal("the calls left", *n.paris.visit(ada).Sessions[0].CallsLeft, 1)
	})
}

func TestARegularExpressionTakesWhatItsPatternsTake(t *testing.T) {
	keys := []string{""}
	for i := 0; len(keys[i]) < 4; i++ {
		for _, key := range "0129+*#" {
			keys = append(keys, keys[i]+string(key))
		}
	}
	for _, set := range []roles.Patterns{
		patterns("112", "*9[1-7]"), patterns("_0X.", "+Z!"), patterns("[*#]N-X", "1[0-2#]"), patterns("X!"),
	} {
		expression := regexp.MustCompilePOSIX("^(" + set.Regexp() + ")$")
		for _, number := range keys {
			if expression.MatchString(number) != set.Match(number) {
				t.Errorf("%v and %v disagree about %q", set, expression, number)
			}
		}
		for _, example := range set.Examples() {
			if !set.Match(example) {
				t.Errorf("%s is no example of %v", example, set)
			}
		}
	}
}
