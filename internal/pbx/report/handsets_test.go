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

func TestLingeringRegistrationDoesNotTakeAHandsetBack(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		berlin.Monitor.Registration(handset, "first")
		wantHandsetAt(berlin, "berlin")
		paris.Monitor.Registration(handset, "second")
		wantHandsetAt(berlin, "paris")

		berlin.Restart()
		berlin.Monitor.Connected(connectors.Survey{Registrations: map[string]string{handset: "first"}})
		wantHandsetAt(berlin, "paris")

		berlin.Monitor.Surveyed(connectors.Survey{Registrations: map[string]string{handset: "refreshed"}})
		wantHandsetAt(berlin, "berlin")
	})
}

func TestRegistrationIsReportedOnceAndRefreshesAreQuiet(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		second := paris.StartNode()
		for _, stamp := range []string{"registered", "refreshed"} {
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
