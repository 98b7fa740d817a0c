package dialogue_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/dialogue"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const anna, ben = pbxtest.Anna, pbxtest.Ben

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
func dial(s *pbxtest.Site, desk, code, keys, wantHeard string, wantCause int) {
	s.T.Helper()
	entries := strings.Split(keys, "#")
	line := &caller{entries: entries[:len(entries)-1]}
	cause := s.Converse(s.T.Context(), connectors.Call{Number: code, Desk: desk}, line)
	if !slices.Equal(line.heard, strings.Fields(wantHeard)) || cause != wantCause {
		s.T.Errorf("%s %s: heard %v and cause %d, want [%s] and %d", code, keys, line.heard, cause, wantHeard, wantCause)
	}
}

func wantAt(s *pbxtest.Site, user, desk string) {
	s.T.Helper()
	if got, _ := s.Roles.Locate(s.T.Context(), user); got.Desk != desk {
		s.T.Errorf("%s is at %q, want %q", user, got.Desk, desk)
	}
}

const asked = "ask_number ask_pin "

func TestLogInForATime(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		dial(paris, "2101", "*11*8*30", "1001#7391#", asked+"logged_in", 16)
		time.Sleep(8*time.Hour + 30*time.Minute - time.Second)
		wantAt(berlin, anna, "2101")
		time.Sleep(2 * time.Second)
		wantAt(berlin, anna, "")
	})
}

func TestCodesThatMeanNothing(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, _, paris *pbxtest.Site) {
		for _, code := range []string{"*19", "*11*", "*11*0*0", "*11*8*", "*11*-1", "*111001", "*17*1001*7391*8"} {
			dial(paris, "2101", code, "", "not_allowed", 21)
		}
		dial(paris, "", "*11", "", "not_allowed", 21)
	})
}

func TestEntriesBehindACodeAreNotAskedFor(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		dial(paris, "2101", "*11*1001*7391", "", "logged_in", 16)
		dial(paris, "2102", "*17*1001*7391#", "", "logged_in_at digits:2101", 16)
		dial(paris, "2102", "*11*990017", "7391#", "ask_pin logged_in", 16)
		dial(paris, "2102", "*12*1002", "", "not_logged_in", 16)
		wantAt(berlin, anna, "2102")
		dial(paris, "2102", "*12#", "", "logged_out", 16)

		dial(paris, "2101", "*11*1001*8462*2", "7391#", "incorrect ask_pin logged_in", 16)
		time.Sleep(2*time.Hour - time.Second)
		wantAt(berlin, anna, "2101")
		time.Sleep(2 * time.Second)
		wantAt(berlin, anna, "")
	})
}

func TestADeskSaysWhoIsLoggedIn(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, _, paris *pbxtest.Site) {
		dial(paris, "2199", "*11*0", "", "not_logged_in", 16)
		paris.LogIn(anna, "2199", qsig.AllCall)
		paris.LogIn(ben, "2199", qsig.InCall)
		paris.Cut.Store(true)
		dial(paris, "2199", "*11*0", "", "logged_in_here digits:1002 logged_in_here digits:1001", 16)
	})
}

func TestSilenceIsNoAttempt(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, _, paris *pbxtest.Site) {
		for range 6 {
			dial(paris, "2101", "*11", "1001###", asked+"ask_pin goodbye", 16)
		}
		dial(paris, "2101", "*11", "#1001##7391#", "ask_number "+asked+"ask_pin logged_in", 16)
	})
}

func TestEntriesThatNameAUser(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		dial(paris, "2101", "*11", "990017#7391#", asked+"logged_in", 16)
		wantAt(berlin, anna, "2101")

		berlin.Save(ben, func(p *state.Profile) { p.AlternativeID = "1999" })
		dial(paris, "2102", "*11", "1999#7391#", asked+"logged_in", 16)
		wantAt(berlin, ben, "2102")

		paris.Save("+33001", nil)
		dial(berlin, "1101", "*11", "33001#7391#", asked+"logged_in", 16)
		wantAt(berlin, "+33001", "1101")

		long := strings.Repeat("9", 40)
		dial(paris, "2103", "*11", "1*1#7391#"+long+"#7391#1001#"+long+"#", strings.Repeat(asked+"incorrect ", 3)+"goodbye", 21)
	})
}

func TestIncomingOnlyUserLogsInWithTheUsualCode(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		berlin.Save(anna, func(p *state.Profile) { p.IncomingOnly = true })
		dial(paris, "2101", "*14", "1001#7391#", asked+"not_allowed", 21)
		dial(paris, "2101", "*11", "1001#7391#", asked+"logged_in", 16)
		wantAt(berlin, anna, "2101")
	})
}

func TestLogOutWhileHomeIsOutOfReach(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		paris.LogIn(anna, "2101", qsig.AllCall)
		paris.Cut.Store(true)
		dial(paris, "2101", "*12", "", "logged_out", 16)
		dial(paris, "2101", "*12", "", "not_logged_in", 16)
		paris.Cut.Store(false)
		time.Sleep(time.Minute)
		wantAt(berlin, anna, "")
	})
}

func TestDialoguesWhileTheStoreIsAway(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, _, paris *pbxtest.Site) {
		paris.Store.Fail(pbxtest.ErrAway)
		dial(paris, "2101", "*11", "1001#7391#", asked+"unavailable", 41)
		dial(paris, "2101", "*12", "", "unavailable", 41)
	})
}

func TestChangeOfPINGoesWrong(t *testing.T) {
	const twice = "ask_new_pin ask_new_pin_again "
	pbxtest.Network(t, func(_ *testing.T, berlin, _ *pbxtest.Site) {
		dial(berlin, "1101", "*18", "1001#1#1001#7391#8462#8463#1111#1111#1001#1001#",
			asked+"incorrect "+asked+twice+"pin_mismatch "+twice+"pin_trivial "+twice+"pin_trivial goodbye", 21)
		dial(berlin, "1101", "*17", "1001#7391#", asked+"not_logged_in", 16)
	})
}

// ditherer keys nothing in until it hangs up.
type ditherer struct {
	caller
	hangUp <-chan struct{}
}

func (d *ditherer) Collect(context.Context, connectors.Prompt) (string, error) {
	<-d.hangUp
	return "", connectors.ErrHungUp
}

func TestTooManyDialoguesAreShedAndHoldUpNoCall(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, _ *pbxtest.Site) {
		berlin.LogIn(anna, "1101", qsig.AllCall)
		hangUp := make(chan struct{})
		for range dialogue.MaxDialogues {
			go berlin.Converse(t.Context(), connectors.Call{Number: "*11", Desk: "1103"}, &ditherer{hangUp: hangUp})
		}
		synctest.Wait()
		dial(berlin, "1102", "*11", "1002#7391#", "", 41)
		if verdict := berlin.Ask(connectors.Call{Number: anna}); verdict.Target != "1101" {
			t.Errorf("a call got %+v", verdict)
		}
		close(hangUp)
		synctest.Wait()
		dial(berlin, "1102", "*11", "1002#7391#", asked+"logged_in", 16)
	})
}

func TestNoPINIsAskedForWhileTheStoreIsKnownToBeAway(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, _ *pbxtest.Site) {
		berlin.StoreHealth = func() error { return pbxtest.ErrAway }
		berlin.Restart()
		dial(berlin, "1102", "*11", "1002#7391#", "unavailable", 41)
	})
}
