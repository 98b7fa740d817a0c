package routing_test

import (
	"context"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/routing"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const anna, ben = pbxtest.Anna, pbxtest.Ben

func wantVerdict(t *testing.T, got, want connectors.Verdict) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(connectors.Verdict{}, "Reason", "StoreAway", "APDUs", "Elements")); diff != "" {
		t.Errorf("verdict (-want +got):\n%sbecause %s", diff, got.Reason)
	}
}

func TestRecentAnswersRouteCallsWhileTheStoreIsAway(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		paris.LogIn(anna, "2101", qsig.AllCall)
		healthy := berlin.Ask(connectors.Call{Number: anna})
		berlin.Store.Fail(pbxtest.ErrAway)

		time.Sleep(routing.MaxCachedAge)
		cached := berlin.Ask(connectors.Call{Number: anna, Desk: "1101"})
		wantVerdict(t, cached, connectors.Verdict{Action: connectors.Route, Way: connectors.WayPeer, Target: "2101", Peer: "paris", User: connectors.Party{Number: anna}, Cached: true})
		if headerOf(cached) != headerOf(healthy) || headerOf(cached) == "" {
			t.Errorf("the header is %q, want %q", headerOf(cached), headerOf(healthy))
		}
		wantVerdict(t, berlin.Ask(connectors.Call{Number: ben}), connectors.Verdict{Action: connectors.Pass})
		wantVerdict(t, berlin.Ask(connectors.Call{Number: anna, Peer: "paris"}), connectors.Verdict{Action: connectors.Pass}) // not back to where it came from

		time.Sleep(time.Second)
		wantVerdict(t, berlin.Ask(connectors.Call{Number: anna}), connectors.Verdict{Action: connectors.Pass})
	})
}

func TestRecentAnswersAreNotUsedOnceKnownToBeOld(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		berlin.LogIn(anna, "1101", qsig.AllCall)
		berlin.Ask(connectors.Call{Number: anna})
		paris.Ask(connectors.Call{Number: anna})
		berlin.LogIn(anna, "1102", qsig.AllCall)

		berlin.Store.Fail(pbxtest.ErrAway)
		wantVerdict(t, berlin.Ask(connectors.Call{Number: anna}), connectors.Verdict{Action: connectors.Pass})
		wantVerdict(t, paris.Ask(connectors.Call{Number: anna}), connectors.Verdict{Action: connectors.Pass}) // its own store is healthy
	})
}

func TestCallHandledAtHome(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		berlin.Save(anna, func(p *state.Profile) { p.OutgoingAtHome, p.Class = true, "gold" })
		paris.LogIn(anna, "2101", qsig.AllCall)
		caller, call := connectors.Party{Number: anna, Name: "Anna"}, connectors.Call{ID: "1", Number: "0301234", Desk: "2101"}

		sent := paris.Ask(call)
		wantVerdict(t, sent, connectors.Verdict{Action: connectors.Route, Way: connectors.WayHome, Target: anna, Peer: "berlin", Caller: caller, Class: "gold"})
		arrived := connectors.Call{Number: sent.Target, Peer: "paris", Facility: headerOf(sent), Caller: "anonymous", Withheld: true}
		wantVerdict(t, berlin.Ask(arrived), connectors.Verdict{Action: connectors.Route, Way: connectors.WayOnward, Target: "0301234", Placed: true, Caller: caller, Class: "gold"})
		arrived.Number, arrived.Again = "0301234", true
		wantVerdict(t, berlin.Ask(arrived), connectors.Verdict{Action: connectors.Pass})

		call.Again = true
		wantVerdict(t, paris.Ask(call), connectors.Verdict{Action: connectors.Pass, Caller: caller, Class: "gold"})
		call.Again = false
		berlin.Cut.Store(true)
		wantVerdict(t, paris.Ask(call), connectors.Verdict{Action: connectors.Pass, Caller: caller, Class: "gold"})
	})
}

func TestPeerCannotReachTheDialplanWithPumiInform(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		paris.LogIn(anna, "2101", qsig.AllCall)
		header := headerOf(berlin.Ask(connectors.Call{Number: anna}))
		wantVerdict(t, paris.Ask(connectors.Call{Number: "00900123", Peer: "berlin", Facility: header}), connectors.Verdict{Action: connectors.Pass})
	})
}

func TestACallCountsOnceAndAnExplanationNever(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, _, paris *pbxtest.Site) {
		pbxtest.Must(paris.Roles.Login(t.Context(), roles.Login{Who: roles.Who{User: anna, PIN: pbxtest.PIN}, Desk: "2101", Option: qsig.AllCall, Calls: 2}))
		asAnna := connectors.Verdict{Action: connectors.Pass, Caller: connectors.Party{Number: anna, Name: "Anna"}}
		for _, id := range []string{"a", "a", "a", "b"} {
			wantVerdict(t, paris.Explain(t.Context(), connectors.Call{ID: "x", Number: "0", Desk: "2101"}), asAnna)
			wantVerdict(t, paris.Ask(connectors.Call{ID: id, Number: "0", Desk: "2101"}), asAnna)
		}
		wantVerdict(t, paris.Ask(connectors.Call{ID: "c", Number: "0", Desk: "2101"}), connectors.Verdict{Action: connectors.Pass, LoggedOut: true})
	})
}

func TestEmergencyCallIsNeverReviewed(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, _, paris *pbxtest.Site) {
		paris.Review = func(context.Context, connectors.Call, connectors.Verdict) connectors.Verdict {
			return connectors.Verdict{Action: connectors.Reject, Cause: 21}
		}
		paris.Restart()
		paris.LogIn(anna, "2101", qsig.AllCall)
		wantVerdict(t, paris.Ask(connectors.Call{Number: "112", Desk: "2101"}), connectors.Verdict{Action: connectors.Pass})
		wantVerdict(t, paris.Ask(connectors.Call{Number: "113", Desk: "2101"}), connectors.Verdict{Action: connectors.Reject, Cause: 21})
	})
}

func TestBrokenHeaderIsIgnored(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, _ *pbxtest.Site) {
		berlin.LogIn(anna, "1101", qsig.AllCall)
		for _, header := range []string{"zz", "1c", "1c05", "9f", "1c029fa1"} {
			got := berlin.Ask(connectors.Call{Number: anna, Peer: "paris", Facility: header})
			wantVerdict(t, got, connectors.Verdict{Action: connectors.Route, Way: connectors.WayDesk, Target: "1101", User: connectors.Party{Number: anna, Name: "Anna"}})
		}
	})
}

func headerOf(v connectors.Verdict) string { return pbxtest.Must(connectors.EncodeFacility(v.APDUs)) }

func TestOnlyAStoreThatIsKnownToBeAwayIsStoodInFor(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, _ *pbxtest.Site) {
		var health error
		berlin.StoreHealth = func() error { return health }
		berlin.Restart()
		berlin.LogIn(anna, "1101", qsig.AllCall)
		berlin.Ask(connectors.Call{Number: anna})
		berlin.Store.Fail(context.DeadlineExceeded)
		wantVerdict(t, berlin.Ask(connectors.Call{Number: anna}), connectors.Verdict{Action: connectors.Pass})

		health = pbxtest.ErrAway
		if verdict := berlin.Ask(connectors.Call{Number: anna}); !verdict.Cached {
			t.Errorf("a call got %+v", verdict)
		}
	})
}
