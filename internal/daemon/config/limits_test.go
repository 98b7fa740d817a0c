package config

import (
	"strings"
	"testing"
	"time"
)

const limitsSite = "site = { name = \"berlin\", number = \"1000\", numbers = [\"1XXX\"], time_zone = \"UTC\" }\n"

func TestALimitChangesOnlyTheKeysThatItHas(t *testing.T) {
	policy := mustLoad(t, limitsSite+`
[policy]
logout_at = "18:00"
max_idle = "4h"
[[limit]]
classes = ["temp"]
max_idle = "1h"
[[limit]]
users = ["14XX"]
logout_at = ""
max_duration = "12h"
`).RolesPolicy()
	since := time.Date(2027, 1, 4, 9, 0, 0, 0, time.UTC)
	temps, night := policy.UserLimits[0], policy.UserLimits[1]
	if temps.Here.End(since).Hour() != 18 || temps.Here.Idle != time.Hour {
		t.Errorf("here, temporary staff have until %v, and %v idle", temps.Here.End(since), temps.Here.Idle)
	}
	if night.Here.End(since).Hour() != 21 || night.Here.Idle != 4*time.Hour {
		t.Errorf("here, the night shift has until %v, and %v idle", night.Here.End(since), night.Here.Idle)
	}
	if temps.Away.End != nil || temps.Away.Idle != time.Hour || night.Away.Idle != 0 {
		t.Errorf("the site's own limits go along to other sites: %+v, %+v", temps.Away, night.Away)
	}
}

func TestLimitsAreChecked(t *testing.T) {
	for keys, want := range map[string]string{
		`max_idle = "1h"`:                        "is for nobody",
		`users = ["1001"]`:                       "has none of",
		"users = [\"1A\"]\nmax_idle = \"1h\"":    "limit.users: pattern",
		"classes = [\"a\"]\nmax_idle = 5":        "a length of time",
		"classes = [\"a\"]\nlogout_at = 3":       "text in quotes",
		"classes = [\"a\"]\nlogout_at = \"3pm\"": "not a time of day",
	} {
		if _, err := Load(write(t, limitsSite+"[[limit]]\n"+keys)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}
