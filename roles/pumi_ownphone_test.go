package roles_test

import (
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// onOwnPhones gives Ada, but not Ben, a phone with her number.
func onOwnPhones(t *testing.T, test func(*network)) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.berlin.setHooks(roles.Hooks{HasPhone: func(number string) bool { return number == ada }})
		n.berlin.save(ada, "", func(p *state.Profile) { p.Class = "national" })
		test(n)
	})
}

func (s *site) foresee(number string) roles.Forecast {
	return must(s.Foresee(s.net.t.Context(), []string{number}))[0]
}

func TestAnOwnerWhoNeverLogsInKeepsHerPhone(t *testing.T) {
	onOwnPhones(t, func(n *network) {
		n.equal("a call to Ada", n.berlin.call(ada), "berlin: pass")
		n.equal("a call to Ada from Paris", n.paris.call(ada), "berlin: pass")
		n.equal("a call to Ben", n.berlin.call(ben), "berlin clears with #20")
		own := n.berlin.Outgoing(n.t.Context(), roles.Dialling{Desk: ada, Number: "030555"})
		n.equal("her phone's call", []any{own.Action, own.OwnPhone, own.Class}, []any{roles.Pass, true, "national"})
	})
}

func TestAnOwnersCallsLeaveHerPhoneWithHer(t *testing.T) {
	onOwnPhones(t, func(n *network) {
		n.given(allCall(asAda, "2501"))
		n.equal("a call to Ada", n.berlin.call(ada), "paris rings 2501 for 1001")
	})
}

func TestAGuestHasAPhoneUntilHisSessionEnds(t *testing.T) {
	onOwnPhones(t, func(n *network) {
		login := allCall(asBen, ada)
		login.Duration = time.Hour
		n.given(login)
		n.equal("a call to Ada", n.berlin.call(ada), "berlin clears with #20")
		n.equal("a call to Ben", n.berlin.call(ben), "berlin rings 1001 for 1002")
		taken, end := n.berlin.foresee(ada), n.berlin.visit(ben).Sessions[0].Expires
		n.equal("Ada's calls", []any{taken.To.Action, taken.To.Until}, []any{roles.Absent, end})
		n.equal("the phone's calls", []any{taken.From.User, taken.From.Until}, []any{ben, end})
		n.equal("its class afterwards", taken.Idle.Class, "national")

		time.Sleep(2 * time.Hour)
		n.equal("a call to Ada afterwards", n.berlin.call(ada), "berlin: pass")
		n.equal("the phone's calls afterwards", n.berlin.foresee(ada).From.Action, roles.Action(""))
	})
}
