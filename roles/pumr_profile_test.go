package roles_test

import (
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func (n *network) expectProfile(desk string, want ...any) {
	n.t.Helper()
	n.settle()
	visit := n.owner(desk).visit(ada)
	n.equal("her profile at "+desk, []any{visit.Name, visit.Class, visit.Language, visit.OutgoingAtHome}, want)
}

func TestAChangedProfileReachesEachDesk(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.berlin.save(ada, "", func(p *state.Profile) { p.Language = "de" })
		n.given(roles.Login{Who: asAda, Desk: "1501", Option: qsig.OutCall})
		n.given(roles.Login{Who: asAda, Desk: "3501", Option: qsig.OutCall})
		n.given(allCall(asAda, "2501"))
		n.expectProfile("2501", "Ada", "", "de", false)
		for _, want := range []state.Profile{
			{ // the longest of each
				Name: strings.Repeat("Ж", 25), Class: strings.Repeat("c", 40), Language: "en_US_f_Allison_Smit",
				OutgoingAtHome: true,
			},
			{},
		} {
			n.berlin.save(ada, "", func(p *state.Profile) { *p = want })
			for _, desk := range []string{"1501", "2501", "3501"} {
				n.expectProfile(desk, want.Name, want.Class, want.Language, want.OutgoingAtHome)
			}
		}
		n.expectSessions(ada, "1501 OutCall", "2501 AllCall", "3501 OutCall")
	})
}

func TestAChangedProfileOutlastsAnOutageAndARestart(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.setCut(n.berlin, n.paris, true)
		n.berlin.save(ada, "", func(p *state.Profile) { p.Class = "first" })
		n.settle()
		n.berlin.save(ada, "", func(p *state.Profile) { p.Class = "second" })
		n.berlin.restart()
		n.setCut(n.berlin, n.paris, false)
		time.Sleep(time.Minute)
		n.expectProfile("2501", "Ada", "second", "", false)
		n.expectSessions(ada, "2501 AllCall")
	})
}

func TestASlowLogInDoesNotBringAnOldProfileBack(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.reorders = true
		n.setFate(once("pumRegistr.res", 2*time.Second))
		go func() {
			time.Sleep(time.Second)
			n.berlin.save(ada, "", func(p *state.Profile) { p.Name = "Ada King" })
		}()
		n.ok(n.paris.tryLogin(allCall(asAda, "2501")))
		time.Sleep(time.Minute)
		n.expectProfile("2501", "Ada King", "", "", false)
	})
}

func TestAPINXThatRefusesTheProfileKeepsTheSession(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.paris.script(rejecting)
		n.berlin.save(ada, "", func(p *state.Profile) { p.Name = "Ada King" })
		n.expectSessions(ada, "2501 AllCall")
	})
}

func TestALanguageThatAnEarlierReleaseDropsIsRestored(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		for _, user := range []string{ada, ben} {
			n.berlin.save(user, "", func(p *state.Profile) { p.Language = "de" })
		}
		n.berlin.save(ben, "", func(p *state.Profile) { p.Language = "" })
		n.ok(state.Update(t.Context(), &n.berlin.store, func(tx *state.Tx) error {
			state.Edit[state.User](tx, ada).Language = ""
			return nil
		}))
		n.given(allCall(asAda, "2501"))
		n.ok(n.berlin.RestoreLanguages(t.Context()))
		n.expectProfile("2501", "Ada", "", "de", false)
		n.equal("a language that was taken away", n.berlin.user(ben).Language, "")
	})
}

func TestALanguageMustBeAName(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		for _, language := range []string{"German", "d", "de/../x", "de,x", "en_", "en_US_f_Allison_Smith"} {
			n.fails(n.berlin.CheckProfile(state.Profile{Number: ada, Language: language}), roles.ErrInvalid)
		}
	})
}
