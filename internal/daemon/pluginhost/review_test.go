package pluginhost

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// toParis is a verdict with all that a plugin must not be able to send elsewhere.
var toParis = connectors.Verdict{
	Action: connectors.Route, Way: connectors.WayHome, Target: "2101", Peer: "paris", Token: "17", Cached: true,
	User: connectors.Party{Number: "1001", Name: "Ada"}, Caller: connectors.Party{Name: "Bob"}, Class: "internal", LoggedOut: true,
	APDUs: []qsig.APDU{{Component: qsig.Invoke, Opcode: qsig.PumiInform.Code()}},
}

// ordering is a call whose caller tells the puppet what to answer.
func ordering(order string) connectors.Call {
	return connectors.Call{ID: "1", Number: "1001", Caller: order}
}

func TestAChangeKeepsTheCallersRightsAndNoSignalling(t *testing.T) {
	r := start(t, puppet("rules", "call_policy"))
	for order, want := range map[string]connectors.Verdict{
		"reject":       {Action: connectors.Reject, Cause: 21, Reason: "plugin rules: no"},
		"reject 17":    {Action: connectors.Reject, Cause: 17, Reason: "plugin rules: no"},
		"absent \xff":  {Action: connectors.Absent, Cause: 20, Reason: "plugin rules: closed at 1001"},
		"forward +491": {Action: connectors.Route, Way: connectors.WayOnward, Target: "+491", Reason: "plugin rules: night"},
	} {
		want.User, want.Caller, want.Class, want.LoggedOut = toParis.User, toParis.Caller, "internal", true
		if got := r.Review(t.Context(), ordering(order), toParis); !reflect.DeepEqual(got, want) {
			t.Errorf("%q:\n got %+v\nwant %+v", order, got, want)
		}
	}
}

func TestRoutingGoesOnWithoutAFailedPolicy(t *testing.T) {
	impatient := puppet("rules", "call_policy")
	impatient.CallTimeout = 20 * time.Millisecond
	check := func(config Config, orders ...string) {
		r := start(t, config)
		r.untilUp(0)
		for i, order := range orders {
			if got := r.Review(t.Context(), ordering(order), toParis); !reflect.DeepEqual(got, toParis) || r.status().Failures != uint64(i+1) {
				t.Errorf("%q: got %+v from %+v", order, got, r.status())
			}
		}
	}
	check(puppet("rules", "call_policy"), "reject 128", "reject -1", "reject 4294967313", "forward", "forward 112", "forward 1001",
		"forward 1002,b(evil)", "forward ${SHELL(id)}", "forward *11", "fail", "panic", "crash")
	check(puppet("rules", "call_policy").as("bare-v1"), "an action of its own")
	check(impatient, "hang", "wait")
}

func TestTheFirstChangeStands(t *testing.T) {
	r := start(t, puppet("a", "call_policy").with("changes", "fail"), puppet("b", "call_policy"),
		puppet("c", "call_policy").with("changes", "absent"), puppet("d", "call_policy").with("changes", "reject"))
	if got := r.Review(t.Context(), ordering(""), toParis); !strings.HasPrefix(got.Reason, "plugin c:") {
		t.Errorf("got %+v", got)
	}
}

func TestAPolicySeesWhatWasDialledBehindAPumoCall(t *testing.T) {
	r := start(t, puppet("rules", "call_policy").with("changes", "absent"))
	placed := connectors.VerdictOf(roles.Decision{Action: roles.Place, Call: roles.Call{Called: "0301234"}})
	if got := r.Review(t.Context(), connectors.Call{Number: "1001", Peer: "paris"}, placed); got.Reason != "plugin rules: closed at 0301234" {
		t.Errorf("got %+v", got)
	}
}

func TestNoPluginSeesAnEmergencyCall(t *testing.T) {
	b := start(t, puppet("rules", "call_policy", "events").with("changes", "reject")).site("Ada", "")
	if got := b.desks.Route(t.Context(), connectors.Call{ID: "1", Number: "112", Desk: "1101"}); got.Action != connectors.Pass {
		t.Errorf("got %+v", got)
	}
	transit := toParis
	transit.APDUs = []qsig.APDU{{Component: qsig.Invoke, Opcode: qsig.PumoCall.Code()}}
	if got := b.Review(t.Context(), connectors.Call{Number: "2001", Peer: "rome"}, transit); got.Action != connectors.Route {
		t.Errorf("a pumoCall in transit got %+v", got)
	}
	if got := b.desks.Route(t.Context(), connectors.Call{ID: "2", Number: "113", Desk: "1101"}); got.Action != connectors.Reject {
		t.Errorf("an ordinary call got %+v", got)
	}
	if b.stop(); b.status().Calls != 2 {
		t.Errorf("want the ordinary call's review and event alone, got %+v", b.status())
	}
}

// BenchmarkPluginCall times a whole review, from the host through mutual TLS to a process on the SDK and back.
func BenchmarkPluginCall(b *testing.B) {
	r := start(b, puppet("rules", "call_policy"))
	r.untilUp(0)
	var times []time.Duration
	for b.Loop() {
		began := time.Now()
		if got := r.Review(b.Context(), ordering("forward 1999"), toParis); got.Target != "1999" {
			b.Fatalf("got %+v", got)
		}
		times = append(times, time.Since(began))
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2].Microseconds()), "median-µs")
	b.ReportMetric(float64(times[len(times)*99/100].Microseconds()), "p99-µs")
}
