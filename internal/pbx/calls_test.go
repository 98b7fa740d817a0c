package pbx_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

const desk = "2101"

// onIdleLimit has Anna log in at paris, which allows ten minutes without a call.
func onIdleLimit(t *testing.T, test func(paris *pbxtest.Site, wantIn func(after time.Duration, want bool))) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		paris.Policy = roles.Policy{IdleLimit: 10 * time.Minute}
		paris.Restart()
		paris.Monitor.Connected(connectors.Survey{})
		paris.LogIn(pbxtest.Anna, desk, qsig.AllCall)
		test(paris, func(after time.Duration, want bool) {
			t.Helper()
			time.Sleep(after)
			synctest.Wait()
			if at, _ := berlin.Roles.Locate(t.Context(), pbxtest.Anna); (at.Desk == desk) != want {
				t.Fatalf("%v later, logged in is not %v", after, want)
			}
		})
	})
}

func TestOnlyACallThatIsMadeOrAnsweredCountsAsUse(t *testing.T) {
	onIdleLimit(t, func(paris *pbxtest.Site, wantIn func(time.Duration, bool)) {
		wantIn(9*time.Minute, true)
		paris.Monitor.Activity(desk, connectors.Busy)
		wantIn(time.Hour, true)
		paris.Monitor.Activity(desk, connectors.Idle)
		wantIn(9*time.Minute, true)
		paris.Monitor.Activity(desk, connectors.Ringing)
		wantIn(2*time.Minute, true)
		paris.Monitor.Activity(desk, connectors.Idle)
		wantIn(15*time.Second, false)
	})
}

func TestCallsThatBeginAfterItsEndDoNotKeepASession(t *testing.T) {
	for _, activity := range []connectors.Activity{connectors.Ringing, connectors.Busy} {
		pbxtest.Network(t, func(t *testing.T, _, paris *pbxtest.Site) {
			paris.Policy.SessionEnd = func(since time.Time) time.Time { return since.Add(time.Minute) }
			paris.Restart()
			paris.Monitor.Connected(connectors.Survey{})
			paris.LogIn(pbxtest.Anna, desk, qsig.AllCall)
			for _, stillIn := range []bool{true, true, false} { // the second call spans the end
				paris.Monitor.Activity(desk, activity)
				time.Sleep(40 * time.Second)
				if _, err := paris.Roles.Locate(t.Context(), pbxtest.Anna); (err == nil) != stillIn {
					t.Errorf("activity %v: logged in is not %v: %v", activity, stillIn, err)
				}
				paris.Monitor.Activity(desk, connectors.Idle)
			}
		})
	}
}

func TestTimeThatNoNodeWatchedIsNotIdle(t *testing.T) {
	onIdleLimit(t, func(paris *pbxtest.Site, wantIn func(time.Duration, bool)) {
		wantIn(9*time.Minute, true)
		paris.Restart()
		wantIn(time.Hour, true)
		paris.Monitor.Connected(connectors.Survey{Blind: true})
		wantIn(time.Hour, true)
		paris.Monitor.Connected(connectors.Survey{})
		paris.Disconnected.Store(true)
		wantIn(time.Hour, true)
		paris.Disconnected.Store(false)
		wantIn(9*time.Minute, true)
		wantIn(90*time.Second, false)
	})
}

func TestANodeThatMissedACallEndsNoSessionEarly(t *testing.T) {
	onIdleLimit(t, func(paris *pbxtest.Site, wantIn func(time.Duration, bool)) {
		wantIn(5*time.Minute, true)
		paris.Monitor.Activity(desk, connectors.Busy)
		paris.Monitor.Activity(desk, connectors.Idle)
		wantIn(4*time.Minute, true)
		paris.StartNode().Monitor.Connected(connectors.Survey{})
		wantIn(5*time.Minute+50*time.Second, true)
		wantIn(30*time.Second, false) // by the node that has watched throughout
	})
}
