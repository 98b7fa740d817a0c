package mirror_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const anna, ben = pbxtest.Anna, pbxtest.Ben

func TestLampsOutliveTheNodeThatOwedThem(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		berlin.FillMailbox(anna, 2)
		paris.LogIn(anna, "2101", qsig.AllCall)
		paris.Monitor.Activity("2101", connectors.Busy)
		paris.WantLamps(map[string]int{"2101": 2})
		paris.WantActivity(connectors.Busy)

		paris.PBX.With(func() { paris.PBX.Away = true })
		berlin.LogIn(anna, "1101", qsig.AllCall)
		paris.Restart()
		paris.PBX.With(func() { paris.PBX.Away = false })
		time.Sleep(5 * time.Second)

		paris.WantLamps(nil)
		paris.WantActivity(connectors.Idle)
		berlin.WantLamps(map[string]int{"1101": 2})
		if desk := pbxtest.Must(state.Get[state.Desk](t.Context(), &paris.Store, "2101")); desk.Stale != nil {
			t.Errorf("paris still has the duty %+v", desk.Stale)
		}
	})
}

func TestSlowNodeDoesNotLeaveAnOldCount(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		slow := paris.StartNode()
		berlin.FillMailbox(anna, 1)
		paris.LogIn(anna, "2101", qsig.AllCall)

		paris.PBX.With(func() { paris.PBX.Delay = time.Second })
		slow.Monitor.LampWanted("2101")
		synctest.Wait()
		berlin.FillMailbox(anna, 0)
		time.Sleep(2 * time.Second)
		paris.WantLamps(nil)
	})
}

func TestSharedDeskAddsUpTheMessagesThatRingThere(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		berlin.FillMailbox(anna, 1)
		berlin.FillMailbox(ben, 2)
		paris.LogIn(anna, "2199", qsig.AllCall)
		paris.LogIn(ben, "2199", qsig.InCall)
		paris.LogIn(ben, "2102", qsig.OutCall)
		paris.WantLamps(map[string]int{"2199": 3})
	})
}

func TestActivityOfAUserAtTwoDesks(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, _, paris *pbxtest.Site) {
		paris.LogIn(anna, "2101", qsig.InCall)
		paris.LogIn(anna, "2102", qsig.OutCall)
		paris.Monitor.Activity("2102", connectors.Ringing)
		paris.WantActivity(connectors.Idle)
		paris.Monitor.Activity("2102", connectors.Busy)
		paris.Monitor.Activity("2101", connectors.Ringing)
		paris.WantActivity(connectors.Ringing)
		paris.Monitor.Activity("2101", connectors.Idle)
		paris.WantActivity(connectors.Busy)
		paris.Monitor.Surveyed(connectors.Survey{}) // the event of the call's end was lost
		paris.WantActivity(connectors.Idle)
	})
}

func TestAKeyAtAnySiteShowsACallAtAnother(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		time.Sleep(time.Second) // for the watches to begin
		paris.LogIn(anna, "2101", qsig.AllCall)
		for _, activity := range []connectors.Activity{connectors.Ringing, connectors.Busy, connectors.Idle} {
			paris.Monitor.Activity("2101", activity)
			time.Sleep(10 * time.Millisecond)
			berlin.WantActivity(activity)
		}

		paris.Monitor.Activity("2101", connectors.Busy)
		berlin.Restart()
		time.Sleep(time.Second)
		berlin.WantActivity(connectors.Busy)
		paris.Restart()
		berlin.WantActivity(connectors.Idle)
	})
}

func TestAKeyElsewhereShowsAUsersOwnPhoneUnlessAGuestHasIt(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		time.Sleep(time.Second)
		berlin.Monitor.Activity(anna, connectors.Busy)
		paris.WantActivity(connectors.Busy)
		berlin.WantActivity(connectors.Idle) // its keys watch the phone itself
		berlin.LogIn(ben, anna, qsig.AllCall)
		berlin.Monitor.Activity(anna, connectors.Ringing)
		time.Sleep(10 * time.Millisecond)
		paris.WantActivity(connectors.Idle)
	})
}
