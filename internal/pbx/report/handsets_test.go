package report_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/report"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const handset = pbxtest.Handset

func wantHandsetAt(s *pbxtest.Site, want string) {
	s.T.Helper()
	synctest.Wait()
	if got, _ := s.Roles.Locate(s.T.Context(), handset); got.Site != want {
		s.T.Errorf("the handset is at %q, want %q", got.Site, want)
	}
}

var oldBase, newBase = connectors.Stamp("old base"), connectors.Stamp("new base")

// leaveBehind moves the handset to the site to, while the site from keeps its registration.
func leaveBehind(from, to *pbxtest.Site) {
	from.Monitor.Registration(handset, oldBase)
	wantHandsetAt(from, from.Roles.Name())
	to.Monitor.Registration(handset, newBase)
	wantHandsetAt(from, to.Roles.Name())
}

func TestLingeringRegistrationDoesNotTakeAHandsetBack(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		leaveBehind(berlin, paris)
		berlin.Restart()
		berlin.Monitor.Connected(connectors.Survey{Registrations: map[string]string{handset: oldBase}})
		berlin.Monitor.Activity(handset, connectors.Ringing)
		time.Sleep(10 * time.Minute)
		wantHandsetAt(berlin, "paris")

		berlin.Monitor.Registration(handset, connectors.Stamp("old base", "a third base"))
		wantHandsetAt(berlin, "berlin")
	})
}

func TestLosingOneRegistrationFallsBackToTheOther(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		for _, way := range [][2]*pbxtest.Site{{berlin, paris}, {paris, berlin}} {
			from, to := way[0], way[1]
			leaveBehind(from, to)
			to.Monitor.Registration(handset, "")
			wantHandsetAt(berlin, from.Roles.Name())
			from.Monitor.Registration(handset, "")
			wantHandsetAt(berlin, "")
		}
	})
}

func TestTheFallBackNeedsNoWordFromHome(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		leaveBehind(paris, berlin)
		berlin.Save(handset, func(p *state.Profile) { p.Voicemail = "1900" }) // which hides that it is lost
		paris.Cut.Store(true)
		berlin.Monitor.Registration(handset, "")
		time.Sleep(time.Minute)
		paris.Cut.Store(false)
		time.Sleep(30 * time.Second)
		wantHandsetAt(berlin, "paris")
	})
}

func TestAHandsetThatIsUsedHasComeBack(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		leaveBehind(paris, berlin)
		paris.Monitor.Activity(handset, connectors.Busy)
		wantHandsetAt(berlin, "paris")
		time.Sleep(10 * time.Minute)
		wantHandsetAt(berlin, "paris")
	})
}

func TestRegistrationIsReportedOnceAndAMoveWithinTheSiteIsQuiet(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		second := paris.StartNode()
		for _, stamp := range []string{oldBase, newBase} {
			paris.Monitor.Registration(handset, stamp)
			second.Monitor.Registration(handset, stamp)
			time.Sleep(time.Second)
		}
		wantHandsetAt(berlin, "paris")
		if got := berlin.Events.Load(); got != 1 {
			t.Errorf("home had %d events, want 1", got)
		}
	})
}

func TestRegistrationDuringAPartitionIsReportedAfterIt(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		paris.Cut.Store(true)
		paris.Monitor.Registration(handset, "registered")
		time.Sleep(time.Hour)
		paris.Cut.Store(false)
		time.Sleep(queue.MaxRetry)
		wantHandsetAt(berlin, "paris")
	})
}

func TestHandsetIsLostWithItsLastSwitch(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		other := paris.Attach("other", new(pbxtest.Switch))
		paris.Monitor.Registration(handset, "a")
		other.Registration(handset, "b")
		time.Sleep(time.Second)
		paris.Monitor.Registration(handset, "")
		wantHandsetAt(berlin, "paris")

		paris.Restart()
		paris.Attach("other", new(pbxtest.Switch)).Connected(connectors.Survey{})
		wantHandsetAt(berlin, "")
		if _, err := berlin.Roles.Attach(t.Context(), roles.Handset{Number: handset}); err != nil {
			t.Error(err)
		}
	})
}

func TestHandsetLeavesAfterANodeDiedWhileReportingIt(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		pbxtest.Must(paris.Roles.Attach(t.Context(), roles.Handset{Number: handset}))
		err := state.Update(t.Context(), &paris.Store, func(tx *state.Tx) error {
			state.Edit[state.Desk](tx, handset).Reporting = time.Now().Add(report.Lease)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		paris.Restart()
		paris.Monitor.Connected(connectors.Survey{})
		time.Sleep(report.Lease + time.Second)
		wantHandsetAt(berlin, "")
	})
}
