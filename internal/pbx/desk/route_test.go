package desk

import (
	"context"
	"encoding/hex"
	"strconv"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func wantVerdict(t *testing.T, got, want Verdict) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(Verdict{}, "Reason", "Decision", "Facility")); diff != "" {
		t.Errorf("verdict (-want +got):\n%sbecause %s", diff, got.Reason)
	}
}

func TestRecentAnswersRouteCallsWhileTheStoreIsAway(t *testing.T) {
	network(t, func(t *testing.T, berlin, paris *testSite) {
		paris.logIn(anna, "2101", qsig.AllCall)
		healthy := berlin.route(Call{Number: anna})
		berlin.store.Fail(errAway)

		time.Sleep(maxCachedAge)
		cached := berlin.route(Call{Number: anna, Desk: "1101"})
		wantVerdict(t, cached, Verdict{Action: Route, Target: "2101", Peer: "paris", User: Party{Number: anna}, Cached: true})
		if cached.Facility != healthy.Facility || cached.Facility == "" {
			t.Errorf("the header is %q, want %q", cached.Facility, healthy.Facility)
		}
		wantVerdict(t, berlin.route(Call{Number: ben}), Verdict{Action: Pass})
		wantVerdict(t, berlin.route(Call{Number: anna, Peer: "paris"}), Verdict{Action: Pass}) // not back to where it came from

		time.Sleep(time.Second)
		wantVerdict(t, berlin.route(Call{Number: anna}), Verdict{Action: Pass})
	})
}

func TestRecentAnswersAreNotUsedOnceKnownToBeOld(t *testing.T) {
	network(t, func(t *testing.T, berlin, paris *testSite) {
		berlin.logIn(anna, "1101", qsig.AllCall)
		berlin.route(Call{Number: anna})
		paris.route(Call{Number: anna})
		berlin.logIn(anna, "1102", qsig.AllCall)

		berlin.store.Fail(errAway)
		wantVerdict(t, berlin.route(Call{Number: anna}), Verdict{Action: Pass})
		wantVerdict(t, paris.route(Call{Number: anna}), Verdict{Action: Pass}) // its own store is healthy
	})
}

func TestRecentAnswersAreBounded(t *testing.T) {
	var recent recentRoutes
	for i := range 3 * maxCachedRoutes {
		recent.remember(strconv.Itoa(i), Verdict{})
	}
	_, latestKept := recent.recall(strconv.Itoa(3*maxCachedRoutes - maxCachedRoutes/2))
	if kept := len(recent.young) + len(recent.old); kept > maxCachedRoutes || !latestKept {
		t.Errorf("%d answers are kept, the latest among them: %v", kept, latestKept)
	}
}

func TestCallHandledAtHome(t *testing.T) {
	network(t, func(t *testing.T, berlin, paris *testSite) {
		berlin.save(anna, func(p *state.Profile) { p.OutgoingAtHome, p.Class = true, "gold" })
		paris.logIn(anna, "2101", qsig.AllCall)
		caller, call := Party{anna, "Anna"}, Call{ID: "1", Number: "0301234", Desk: "2101"}

		sent := paris.route(call)
		wantVerdict(t, sent, Verdict{Action: Route, Target: anna, Peer: "berlin", AtHome: true, Caller: caller})
		arrived := Call{Number: sent.Target, Peer: "paris", Facility: sent.Facility, Caller: "anonymous", Withheld: true}
		wantVerdict(t, berlin.route(arrived), Verdict{Action: Route, Target: "0301234", Onward: true, Caller: caller, Class: "gold"})
		arrived.Number, arrived.Again = "0301234", true
		wantVerdict(t, berlin.route(arrived), Verdict{Action: Pass})

		call.Again = true
		wantVerdict(t, paris.route(call), Verdict{Action: Pass, Caller: caller})
		call.Again = false
		berlin.cut.Store(true)
		wantVerdict(t, paris.route(call), Verdict{Action: Pass, Caller: caller})
	})
}

func TestPeerCannotReachTheDialplanWithPumiInform(t *testing.T) {
	network(t, func(t *testing.T, berlin, paris *testSite) {
		paris.logIn(anna, "2101", qsig.AllCall)
		header := berlin.route(Call{Number: anna}).Facility
		wantVerdict(t, paris.route(Call{Number: "00900123", Peer: "berlin", Facility: header}), Verdict{Action: Pass})
	})
}

func TestACallCountsOnceAndAnExplanationNever(t *testing.T) {
	network(t, func(t *testing.T, _, paris *testSite) {
		must(paris.roles.Login(t.Context(), roles.Login{Who: roles.Who{User: anna, PIN: pin}, Desk: "2101", Option: qsig.AllCall, Calls: 2}))
		asAnna := Verdict{Action: Pass, Caller: Party{anna, "Anna"}}
		for _, id := range []string{"a", "a", "a", "b"} {
			wantVerdict(t, paris.Explain(t.Context(), Call{ID: "x", Number: "0", Desk: "2101"}), asAnna)
			wantVerdict(t, paris.route(Call{ID: id, Number: "0", Desk: "2101"}), asAnna)
		}
		wantVerdict(t, paris.route(Call{ID: "c", Number: "0", Desk: "2101"}), Verdict{Action: Pass, LoggedOut: true})
	})
}

func TestEmergencyCallIsNeverReviewed(t *testing.T) {
	network(t, func(t *testing.T, _, paris *testSite) {
		paris.review = func(context.Context, Call, Verdict) Verdict { return Verdict{Action: Reject, Cause: 21} }
		paris.restart()
		paris.logIn(anna, "2101", qsig.AllCall)
		wantVerdict(t, paris.route(Call{Number: "112", Desk: "2101"}), Verdict{Action: Pass})
		wantVerdict(t, paris.route(Call{Number: "113", Desk: "2101"}), Verdict{Action: Reject, Cause: 21})
	})
}

func TestBrokenHeaderIsIgnored(t *testing.T) {
	network(t, func(t *testing.T, berlin, _ *testSite) {
		berlin.logIn(anna, "1101", qsig.AllCall)
		for _, header := range []string{"zz", "1c", "1c05", "9f", "1c029fa1"} {
			got := berlin.route(Call{Number: anna, Peer: "paris", Facility: header})
			wantVerdict(t, got, Verdict{Action: Route, Target: "1101", User: Party{anna, "Anna"}})
		}
	})
}

func FuzzFacilityHeader(f *testing.F) {
	inform := must(qsig.PumiInform.Invoke(1, qsig.PumiInformArg{Identity: qsig.PumIdentity{Number: qsig.Number(anna)}}))
	whole := must(hex.DecodeString(must(encodeFacility([]qsig.APDU{inform}))))
	f.Add(whole)
	f.Add(whole[2:])
	f.Fuzz(func(t *testing.T, octets []byte) {
		apdus, err := decodeFacility(hex.EncodeToString(octets))
		if err != nil {
			return
		}
		if header, err := encodeFacility(apdus); err == nil {
			if again, err := decodeFacility(header); err != nil || len(again) > len(apdus) {
				t.Errorf("%x became %s, with %d APDUs for %d: %v", octets, header, len(again), len(apdus), err)
			}
		}
	})
}
