package pluginhost

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// received waits until the puppet has printed an event that contains last, and returns all.
func (r *rig) received(last string) (events []string) {
	r.Helper()
	r.untilLogged(last)
	for _, match := range regexp.MustCompile(`line="\\"(.*)\\""`).FindAllStringSubmatch(r.logged(), -1) {
		events = append(events, match[1])
	}
	return events
}

func (r *rig) logsIn(users ...string) {
	for _, user := range users {
		r.OnEvent(roles.Event{Kind: roles.SessionBegan, User: user})
	}
}

func TestEventsOfADay(t *testing.T) {
	b := start(t, puppet("audit", "events")).site("Ada", "")
	wantError(t, b.logIn(byPIN("1"), "1101"), "wrong PIN")
	b.must(b.logIn(byPIN("7391"), "1101"))
	b.must(b.logIn(byPIN("7391"), "1102"))
	b.desks.Route(t.Context(), connectors.Call{ID: "a", Number: "1001", Caller: "+4930"})
	b.desks.Route(t.Context(), connectors.Call{ID: "b", Number: "1001", Caller: "1103", Desk: "1103", Withheld: true})
	b.must(b.site.Logout(t.Context(), byPIN("7391"), roles.Filter{}))
	var got []string
	for _, event := range b.received("logout [1001 berlin 1102 allcall true") {
		if !strings.HasSuffix(event, "allcall false ]") { // the same again, as the visited site
			got = append(got, event)
		}
	}
	want := []string{
		"refusal [1001 berlin 1101  false ]",
		"login [1001 berlin 1101 allcall true ]",
		"move [1001 berlin 1101 allcall true 1102]",
		"login [1001 berlin 1102 allcall true ]",
		"call {ID:a Number:1001 Caller:+4930 Withheld:false FromDesk: FromPeer: Class: Again:false Verdict:route User:1001 Target:1102 ToPeer: Cause:0}",
		"call {ID:b Number:1001 Caller: Withheld:true FromDesk: FromPeer: Class: Again:false Verdict:route User:1001 Target:1102 ToPeer: Cause:0}",
		"logout [1001 berlin 1102 allcall true ]",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestEventsWaitForTheirPluginAndAFullQueueCountsItsDrops(t *testing.T) {
	config := puppet("audit", "events")
	config.EventQueue, config.EventKinds = 2, []string{"login"}
	r := prepare(t, config)
	r.OnVerdict(connectors.Call{}, connectors.Verdict{})
	r.logsIn("1", "2", "3", "4", "5")
	if status := r.status(); status.QueuedEvents != 2 || status.DroppedEvents != 3 {
		t.Errorf("got %+v", status)
	}
	if diff := cmp.Diff([]string{"login [1   incall false ]", "login [2   incall false ]"}, r.run().received("login [2")); diff != "" {
		t.Error(diff)
	}
}

func TestABadEventHoldsUpNoOther(t *testing.T) {
	r := start(t, puppet("audit", "events"))
	r.logsIn("crash", "fail", "1001")
	r.stop() // which delivers what is queued
	if got := r.status(); got.Calls != maxDeliveries+2 || got.Failures != maxDeliveries+1 || got.DroppedEvents != 2 || got.Restarts != maxDeliveries {
		t.Errorf("got %+v", got)
	}
}

func TestAStopCountsTheEventsThatItCannotDeliver(t *testing.T) {
	r := prepare(t, puppet("audit", "events"))
	r.plugins[0].pace.drain = time.Millisecond
	r.run().logsIn("hang", "1", "2")
	r.received("login [hang")
	if r.stop(); r.status().DroppedEvents != 3 {
		t.Errorf("got %+v", r.status())
	}
}
