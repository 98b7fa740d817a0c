package plugins

import (
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pluginhost"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

const always = "Mon-Sun 00:00-24:00"

// theseDays are holidays that include today in every time zone.
func theseDays() string {
	var days []string
	for offset := -2; offset <= 2; offset++ {
		days = append(days, time.Now().AddDate(0, 0, offset).Format(time.DateOnly))
	}
	return strings.Join(days, ", ")
}

func hours(t *testing.T, holidays, closedCalls string) *hosted {
	return host(t, pluginhost.Config{
		Name: "hours", Serves: []string{"login_policy", "call_policy"}, TimeZone: "Europe/Berlin",
		Settings: settings{"open": always, "holidays": holidays, "numbers": "1001, 19XX", "closed_calls": closedCalls, "exempt_users": "1005"},
	})
}

func TestHoursRefuseLogInsAtAClosedSite(t *testing.T) {
	open, closed := hours(t, "", "absent").Hooks().Admit, hours(t, theseDays(), "absent").Hooks().Admit
	must(t, open(t.Context(), roles.Admission{User: "1001", Site: "berlin"}))
	wantError(t, closed(t.Context(), roles.Admission{User: "1001", Site: "berlin"}), "plugin hours: outside opening hours")
	must(t, closed(t.Context(), roles.Admission{User: "1005", Site: "berlin"}))
	must(t, closed(t.Context(), roles.Admission{User: "1001", Site: "paris", AtHome: true}))
}

func TestHoursTurnAwayCalls(t *testing.T) {
	for _, test := range []struct{ holidays, closedCalls, number, want string }{
		{"", "reject", "1001", "pass"},
		{theseDays(), "reject", "1001", "reject"},
		{theseDays(), "reject", "1002", "pass"},
		{theseDays(), "absent", "1950", "absent"},
		{theseDays(), "1999", "1001", "route1999"},
		{theseDays(), "1999", "1999", "pass"},
	} {
		h := hours(t, test.holidays, test.closedCalls)
		got := h.Review(t.Context(), connectors.Call{Number: test.number}, connectors.Verdict{Action: connectors.Pass})
		if string(got.Action)+got.Target != test.want || h.Status()[0].Failures > 0 {
			t.Errorf("%+v: got %+v from %+v", test, got, h.Status())
		}
	}
	hours(t, "", "voicemail").untilDown(`closed_calls: "voicemail" is not`)
}
