package mirror_test

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// summingSwitch is like Asterisk: its phones have mailboxes of their own, and its queues have agents.
type summingSwitch struct {
	t     *testing.T
	own   map[string][]string
	shown sync.Map
}

// attachSumming gives a node such a switch, beside the site's usual one.
func attachSumming(n *pbxtest.Node, s *summingSwitch) connectors.Monitor {
	n.Roles.WatchNumbers(n.NumbersChanged)
	return n.Attach("summing", s)
}

func (s *summingSwitch) show(what, value string) error {
	s.shown.Store(what, value)
	return nil
}

func (s *summingSwitch) want(what string, value any) {
	s.t.Helper()
	synctest.Wait()
	if got, _ := s.shown.Load(what); got != value {
		s.t.Errorf("%s is %v, want %v", what, got, value)
	}
}

func (s *summingSwitch) ShowLamp(_ context.Context, desk string, messages int) error {
	return s.show("lamp "+desk, fmt.Sprint("own + ", messages))
}

func (s *summingSwitch) ShowLampAlone(_ context.Context, desk string, messages int) error {
	return s.show("lamp "+desk, fmt.Sprint("only ", messages))
}

func (s *summingSwitch) OwnMailboxes(_ context.Context, desk string) ([]string, error) {
	return s.own[desk], nil
}

func (s *summingSwitch) ShowActivity(_ context.Context, user string, activity connectors.Activity) error {
	return s.show("agent "+user, []string{"idle", "busy", "ringing"}[activity])
}

func (s *summingSwitch) ShowAbsent(_ context.Context, user string) error {
	return s.show("agent "+user, "absent")
}

func (s *summingSwitch) CountMessages(context.Context, string) (int, error) {
	return 0, connectors.ErrNoMailbox
}

func logOut(s *pbxtest.Site, n *pbxtest.Node, desk string) {
	pbxtest.Must(n.Roles.ClearDesk(s.T.Context(), desk))
	synctest.Wait()
}

func TestLampOfAnOwnersPhone(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, _ *pbxtest.Site) {
		s := &summingSwitch{t: t, own: map[string][]string{anna: {anna, ""}, "1101": {anna}, "1102": {"", anna}}}
		attachSumming(berlin.Node, s)
		berlin.FillMailbox(anna, 2)
		berlin.FillMailbox(ben, 3)

		berlin.LogIn(anna, anna, qsig.AllCall)
		s.want("lamp "+anna, "own + 0")
		if err := berlin.Roles.SetMessages(t.Context(), anna, qsig.Audio3100Hz, 1); err != nil {
			t.Fatal(err)
		}
		s.want("lamp "+anna, "own + 1")

		berlin.LogIn(ben, anna, qsig.AllCall)
		s.want("lamp "+anna, "only 3")
		berlin.LogIn(ben, ben, qsig.AllCall) // his phone has the pseudo mailbox alone
		s.want("lamp "+anna, "own + 0")
		s.want("lamp "+ben, "own + 3")

		berlin.LogIn(anna, "1101", qsig.AllCall) // hers, by its first mailbox
		s.want("lamp 1101", "own + 1")
		berlin.LogIn(anna, "1102", qsig.AllCall) // her assistant's
		s.want("lamp 1102", "only 3")
	})
}

func TestOnlyASummedLampIsPutOutOnRequest(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, _ *pbxtest.Site) {
		s := &summingSwitch{t: t}
		monitor := attachSumming(berlin.Node, s)
		if err := berlin.PBX.ShowLamp(t.Context(), "1101", 4); err != nil { // as the phone's own mailbox would
			t.Fatal(err)
		}
		monitor.LampWanted("1101")
		s.want("lamp 1101", "own + 0")
		berlin.WantLamps(map[string]int{"1101": 4})
	})
}

func TestAgentFollowsLogInsAtEverySite(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		home, away := &summingSwitch{t: t}, &summingSwitch{t: t}
		monitor := attachSumming(berlin.Node, home)
		attachSumming(paris.Node, away)
		const agent = "agent " + anna

		monitor.Connected(connectors.Survey{})
		home.want(agent, "absent")
		berlin.Save("1003", func(*state.Profile) {})
		home.want("agent 1003", "absent")

		berlin.LogIn(anna, "1101", qsig.AllCall)
		home.want(agent, "idle")
		home.want("agent 1101", nil)
		monitor.Activity("1101", connectors.Busy)
		home.want(agent, "busy")

		paris.LogIn(anna, "2101", qsig.AllCall)
		home.want(agent, "idle")
		away.want(agent, "idle")
		logOut(paris, paris.Node, "2101")
		home.want(agent, "absent")
		away.want(agent, "absent")

		berlin.LogIn(anna, "1102", qsig.OutCall)
		home.want(agent, "absent")
		paris.LogIn(anna, "2101", qsig.InCall)
		home.want(agent, "idle")

		berlin.Save(ben, func(p *state.Profile) { p.DefaultDesk = "1103" })
		home.want("agent "+ben, "idle")
		if err := berlin.Roles.DeleteUser(t.Context(), ben); err != nil {
			t.Fatal(err)
		}
		home.want("agent "+ben, "absent")
	})
}

func TestKeyGoesOutOnANodeThatMissedTheLogOut(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, _ *pbxtest.Site) {
		s := &summingSwitch{t: t}
		monitor := attachSumming(berlin.StartNode(), s)
		berlin.LogIn(anna, "1101", qsig.AllCall)
		monitor.Activity("1101", connectors.Busy) // she dials the code to log out
		s.want("agent "+anna, "busy")
		logOut(berlin, berlin.Node, "1101")
		monitor.Activity("1101", connectors.Idle)
		s.want("agent "+anna, "absent")
	})
}
