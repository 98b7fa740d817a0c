package desk

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestLampsOutliveTheNodeThatOwedThem(t *testing.T) {
	network(t, func(t *testing.T, berlin, paris *testSite) {
		berlin.fillMailbox(anna, 2)
		paris.logIn(anna, "2101", qsig.AllCall)
		paris.monitor.Activity("2101", connectors.Busy)
		paris.wantLamps(map[string]int{"2101": 2})
		paris.wantActivity(connectors.Busy)

		paris.pbx.with(func() { paris.pbx.away = true })
		berlin.logIn(anna, "1101", qsig.AllCall)
		paris.restart()
		paris.pbx.with(func() { paris.pbx.away = false })
		time.Sleep(5 * time.Second)

		paris.wantLamps(nil)
		paris.wantActivity(connectors.Idle)
		berlin.wantLamps(map[string]int{"1101": 2})
		if desks := must(state.List[state.Desk](t.Context(), &paris.store, "", 10)); len(desks) != 0 {
			t.Errorf("paris still has the record %+v", desks[0])
		}
	})
}

func TestSlowNodeDoesNotLeaveAnOldCount(t *testing.T) {
	network(t, func(_ *testing.T, berlin, paris *testSite) {
		slow := paris.startNode()
		berlin.fillMailbox(anna, 1)
		paris.logIn(anna, "2101", qsig.AllCall)

		paris.pbx.with(func() { paris.pbx.delay = time.Second })
		slow.monitor.LampWanted("2101")
		synctest.Wait()
		berlin.fillMailbox(anna, 0)
		time.Sleep(2 * time.Second)
		paris.wantLamps(nil)
	})
}

func TestMessagesLeftWhileNoNodeListened(t *testing.T) {
	network(t, func(_ *testing.T, berlin, paris *testSite) {
		paris.logIn(anna, "2101", qsig.AllCall)
		berlin.pbx.with(func() { berlin.pbx.mailboxes[anna], berlin.pbx.mailboxes[ben] = 3, 4 })
		berlin.monitor.Connected(connectors.Survey{})
		paris.logIn(ben, "2102", qsig.InCall)
		paris.wantLamps(map[string]int{"2101": 3, "2102": 4})
	})
}

func TestAnotherMessageCentreIsNotOverruled(t *testing.T) {
	network(t, func(t *testing.T, berlin, paris *testSite) {
		if err := paris.roles.SetMessages(t.Context(), anna, qsig.Speech, 5); err != nil {
			t.Fatal(err)
		}
		paris.logIn(anna, "2101", qsig.AllCall)
		berlin.monitor.Connected(connectors.Survey{})
		paris.wantLamps(map[string]int{"2101": 5})
	})
}

func TestSharedDeskAddsUpTheMessagesThatRingThere(t *testing.T) {
	network(t, func(_ *testing.T, berlin, paris *testSite) {
		berlin.fillMailbox(anna, 1)
		berlin.fillMailbox(ben, 2)
		paris.logIn(anna, "2199", qsig.AllCall)
		paris.logIn(ben, "2199", qsig.InCall)
		paris.logIn(ben, "2102", qsig.OutCall)
		paris.wantLamps(map[string]int{"2199": 3})
	})
}

func TestActivityOfAUserAtTwoDesks(t *testing.T) {
	network(t, func(_ *testing.T, _, paris *testSite) {
		paris.logIn(anna, "2101", qsig.InCall)
		paris.logIn(anna, "2102", qsig.OutCall)
		paris.monitor.Activity("2102", connectors.Ringing)
		paris.wantActivity(connectors.Idle)
		paris.monitor.Activity("2102", connectors.Busy)
		paris.monitor.Activity("2101", connectors.Ringing)
		paris.wantActivity(connectors.Ringing)
		paris.monitor.Activity("2101", connectors.Idle)
		paris.wantActivity(connectors.Busy)
		paris.monitor.Surveyed(connectors.Survey{}) // the event of the call's end was lost
		paris.wantActivity(connectors.Idle)
	})
}

func (s *testSite) wantHandsetAt(want string) {
	s.t.Helper()
	synctest.Wait()
	if got, _ := s.roles.Locate(s.t.Context(), handset); got.Site != want {
		s.t.Errorf("the handset is at %q, want %q", got.Site, want)
	}
}

func TestLingeringRegistrationDoesNotTakeAHandsetBack(t *testing.T) {
	network(t, func(_ *testing.T, berlin, paris *testSite) {
		berlin.monitor.Registration(handset, "first")
		berlin.wantHandsetAt("berlin")
		paris.monitor.Registration(handset, "second")
		berlin.wantHandsetAt("paris")

		berlin.restart()
		berlin.monitor.Connected(connectors.Survey{Registrations: map[string]string{handset: "first"}})
		berlin.wantHandsetAt("paris")

		berlin.monitor.Surveyed(connectors.Survey{Registrations: map[string]string{handset: "refreshed"}})
		berlin.wantHandsetAt("berlin")
	})
}

func TestRegistrationIsReportedOnceAndRefreshesAreQuiet(t *testing.T) {
	network(t, func(t *testing.T, berlin, paris *testSite) {
		second := paris.startNode()
		for _, stamp := range []string{"registered", "refreshed"} {
			paris.monitor.Registration(handset, stamp)
			second.monitor.Registration(handset, stamp)
			time.Sleep(time.Second)
		}
		berlin.wantHandsetAt("paris")
		if got := berlin.events.Load(); got != 1 {
			t.Errorf("home had %d events, want 1", got)
		}
	})
}

func TestRegistrationDuringAPartitionIsReportedAfterIt(t *testing.T) {
	network(t, func(_ *testing.T, berlin, paris *testSite) {
		paris.cut.Store(true)
		paris.monitor.Registration(handset, "registered")
		time.Sleep(time.Hour)
		paris.cut.Store(false)
		time.Sleep(maxRetry)
		berlin.wantHandsetAt("paris")
	})
}

func TestHandsetIsLostWithItsLastSwitch(t *testing.T) {
	network(t, func(t *testing.T, berlin, paris *testSite) {
		other := paris.Attach("other", new(fakeSwitch))
		paris.monitor.Registration(handset, "a")
		other.Registration(handset, "b")
		time.Sleep(time.Second)
		paris.monitor.Registration(handset, "")
		berlin.wantHandsetAt("paris")

		paris.restart()
		paris.Attach("other", new(fakeSwitch)).Connected(connectors.Survey{})
		berlin.wantHandsetAt("")
		if _, err := berlin.roles.Attach(t.Context(), roles.Handset{Number: handset}); err != nil {
			t.Error(err)
		}
	})
}

func TestHandsetLeavesAfterANodeDiedWhileReportingIt(t *testing.T) {
	network(t, func(t *testing.T, berlin, paris *testSite) {
		must(paris.roles.Attach(t.Context(), roles.Handset{Number: handset}))
		err := state.Update(t.Context(), &paris.store, func(tx *state.Tx) error {
			state.Edit[state.Desk](tx, handset).Reporting = time.Now().Add(reportLease)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		paris.restart()
		paris.monitor.Connected(connectors.Survey{})
		time.Sleep(reportLease + time.Second)
		berlin.wantHandsetAt("")
	})
}
