package desk

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// caller keys in its entries, and then hangs up.
type caller struct {
	entries []string
	heard   []string
}

func (c *caller) Collect(_ context.Context, prompt connectors.Prompt) (entry string, err error) {
	if c.heard = append(c.heard, string(prompt)); len(c.entries) == 0 {
		return "", connectors.ErrHungUp
	}
	entry, c.entries = c.entries[0], c.entries[1:]
	return entry, nil
}

func (c *caller) Say(_ context.Context, prompts ...connectors.Prompt) error {
	for _, prompt := range prompts {
		c.heard = append(c.heard, string(prompt))
	}
	return nil
}

// dial takes entries with # after each.
func (s *testSite) dial(desk, code, keys, wantHeard string, wantCause int) {
	s.t.Helper()
	entries := strings.Split(keys, "#")
	line := &caller{entries: entries[:len(entries)-1]}
	cause := s.Converse(s.t.Context(), connectors.Call{Number: code, Desk: desk}, line)
	if !slices.Equal(line.heard, strings.Fields(wantHeard)) || cause != wantCause {
		s.t.Errorf("%s %s: heard %v and cause %d, want [%s] and %d", code, keys, line.heard, cause, wantHeard, wantCause)
	}
}

func (s *testSite) wantAt(user, desk string) {
	s.t.Helper()
	if got, _ := s.roles.Locate(s.t.Context(), user); got.Desk != desk {
		s.t.Errorf("%s is at %q, want %q", user, got.Desk, desk)
	}
}

const asked = "ask_number ask_pin "

func TestLogInForATime(t *testing.T) {
	network(t, func(_ *testing.T, berlin, paris *testSite) {
		paris.dial("2101", "*11*8*30", "1001#7391#", asked+"logged_in", 16)
		time.Sleep(8*time.Hour + 30*time.Minute - time.Second)
		berlin.wantAt(anna, "2101")
		time.Sleep(2 * time.Second)
		berlin.wantAt(anna, "")
	})
}

func TestCodesThatMeanNothing(t *testing.T) {
	network(t, func(_ *testing.T, _, paris *testSite) {
		for _, code := range []string{"*19", "*11*", "*11*0", "*11*8*", "*11*1*2*3", "*11*-1", "*11*99999", "*12*8"} {
			paris.dial("2101", code, "", "not_allowed", 21)
		}
		paris.dial("", "*11", "", "not_allowed", 21)
	})
}

func TestSilenceIsNoAttempt(t *testing.T) {
	network(t, func(_ *testing.T, _, paris *testSite) {
		for range 6 {
			paris.dial("2101", "*11", "1001###", asked+"ask_pin goodbye", 16)
		}
		paris.dial("2101", "*11", "#1001##7391#", "ask_number "+asked+"ask_pin logged_in", 16)
	})
}

func TestEntriesThatNameAUser(t *testing.T) {
	network(t, func(_ *testing.T, berlin, paris *testSite) {
		paris.dial("2101", "*11", "990017#7391#", asked+"logged_in", 16)
		berlin.wantAt(anna, "2101")

		berlin.save(ben, func(p *state.Profile) { p.AlternativeID = "1999" })
		paris.dial("2102", "*11", "1999#7391#", asked+"logged_in", 16)
		berlin.wantAt(ben, "2102")

		paris.save("+33001", nil)
		berlin.dial("1101", "*11", "33001#7391#", asked+"logged_in", 16)
		berlin.wantAt("+33001", "1101")

		long := strings.Repeat("9", 40)
		paris.dial("2103", "*11", "1*1#7391#"+long+"#7391#1001#"+long+"#", strings.Repeat(asked+"incorrect ", 3)+"goodbye", 21)
	})
}

func TestIncomingOnlyUserLogsInWithTheUsualCode(t *testing.T) {
	network(t, func(_ *testing.T, berlin, paris *testSite) {
		berlin.save(anna, func(p *state.Profile) { p.IncomingOnly = true })
		paris.dial("2101", "*14", "1001#7391#", asked+"not_allowed", 21)
		paris.dial("2101", "*11", "1001#7391#", asked+"logged_in", 16)
		berlin.wantAt(anna, "2101")
	})
}

func TestLogOutWhileHomeIsOutOfReach(t *testing.T) {
	network(t, func(_ *testing.T, berlin, paris *testSite) {
		paris.logIn(anna, "2101", qsig.AllCall)
		paris.cut.Store(true)
		paris.dial("2101", "*12", "", "logged_out", 16)
		paris.dial("2101", "*12", "", "not_logged_in", 16)
		paris.cut.Store(false)
		time.Sleep(time.Minute)
		berlin.wantAt(anna, "")
	})
}

func TestDialoguesWhileTheStoreIsAway(t *testing.T) {
	network(t, func(_ *testing.T, _, paris *testSite) {
		paris.store.Fail(errAway)
		paris.dial("2101", "*11", "1001#7391#", asked+"unavailable", 41)
		paris.dial("2101", "*12", "", "unavailable", 41)
	})
}

func TestChangeOfPINGoesWrong(t *testing.T) {
	const twice = "ask_new_pin ask_new_pin_again "
	network(t, func(_ *testing.T, berlin, _ *testSite) {
		berlin.dial("1101", "*18", "1001#1#1001#7391#8462#8463#1111#1111#1001#1001#",
			asked+"incorrect "+asked+twice+"pin_mismatch "+twice+"pin_trivial "+twice+"pin_trivial goodbye", 21)
		berlin.dial("1101", "*17", "1001#7391#", asked+"not_logged_in", 16)
	})
}

func TestSettingsAreChecked(t *testing.T) {
	for want, codes := range map[string]map[connectors.Feature]string{
		`there is no feature "logon"`: {"logon": "*5"},
		"keys 0-9":                    {connectors.LogIn: "*1,"},
		"is an emergency number":      {connectors.LogIn: "112"},
		"login and logout":            {connectors.LogIn: "*12"},
		"where and login":             {connectors.Where: "*11*1"},
	} {
		err := connectors.Settings{Codes: codes, Emergency: must(roles.ParsePatterns("112"))}.Validate()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", codes, err, want)
		}
	}
	swapped := connectors.Settings{Codes: map[connectors.Feature]string{connectors.LogIn: "*12", connectors.LogOut: "*11", connectors.Where: ""}}
	if feature, _, _ := featureOf(swapped, "*12"); swapped.Validate() != nil || feature != connectors.LogIn {
		t.Errorf("*12 is %q: %v", feature, swapped.Validate())
	}
	if _, _, ok := featureOf(swapped, "*17"); ok {
		t.Error("a feature that is off still has its code")
	}
}
