package config

import (
	"cmp"
	"fmt"
	"time"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

const clockTime = "15:04"

// Limit gives some users other limits than those of [Policy]. A key that it leaves out is as it is there.
type Limit struct {
	Users       []string       `toml:"users"`
	Classes     []string       `toml:"classes"`
	MaxDuration *time.Duration `toml:"max_duration"`
	LogoutAt    *string        `toml:"logout_at"`
	MaxIdle     *time.Duration `toml:"max_idle"`
}

// sessionLimits are the three keys, each of which is zero for no limit.
type sessionLimits struct {
	maxDuration time.Duration
	logoutAt    string
	maxIdle     time.Duration
}

func (l Limit) over(base sessionLimits) sessionLimits {
	return sessionLimits{
		maxDuration: *cmp.Or(l.MaxDuration, &base.maxDuration),
		logoutAt:    *cmp.Or(l.LogoutAt, &base.logoutAt),
		maxIdle:     *cmp.Or(l.MaxIdle, &base.maxIdle),
	}
}

// addLimits puts the site's limits and those of its users into a policy.
func (c *Config) addLimits(policy *roles.Policy) {
	zone, site := c.Site.Zone(), sessionLimits{c.Policy.MaxDuration, c.Policy.LogoutAt, c.Policy.MaxIdle}
	policy.SessionEnd, policy.IdleLimit = site.in(zone).End, site.maxIdle
	for _, limit := range c.Limits {
		policy.UserLimits = append(policy.UserLimits, roles.UserLimits{
			Users: patterns(limit.Users), Classes: limit.Classes,
			Here: limit.over(site).in(zone), Away: limit.over(sessionLimits{}).in(zone),
		})
	}
}

func (l sessionLimits) in(zone *time.Location) roles.Limits {
	limits := roles.Limits{Idle: l.maxIdle}
	if l.maxDuration > 0 || l.logoutAt != "" {
		limits.End = func(since time.Time) time.Time { return l.end(since.In(zone)) }
	}
	return limits
}

// end returns the earlier of max_duration after since and the next logout_at.
func (l sessionLimits) end(since time.Time) time.Time {
	limit := since.Add(l.maxDuration)
	clock, err := time.Parse(clockTime, l.logoutAt)
	if err != nil {
		return limit
	}
	// Days are counted on the calendar, since one may have 23 or 25 hours.
	var next time.Time
	for day := since.Day(); !next.After(since); day++ {
		next = time.Date(since.Year(), since.Month(), day, clock.Hour(), clock.Minute(), 0, 0, since.Location())
	}
	if l.maxDuration > 0 && limit.Before(next) {
		return limit
	}
	return next
}

func (r *reader) checkLimits() {
	r.checkTimeOfDay("policy.logout_at", r.config.Policy.LogoutAt)
	for i, limit := range r.config.Limits {
		key := fmt.Sprintf("limit[%d]", i)
		r.require(len(limit.Users)+len(limit.Classes) > 0, key, "has neither users nor classes, so it is for nobody")
		r.require(limit.MaxDuration != nil || limit.LogoutAt != nil || limit.MaxIdle != nil, key,
			"has none of max_duration, logout_at and max_idle")
		r.checkPatterns(key+".users", limit.Users)
		r.checkTimeOfDay(key+".logout_at", limit.over(sessionLimits{}).logoutAt)
	}
}

func (r *reader) checkTimeOfDay(key, value string) {
	_, err := time.Parse(clockTime, value)
	r.require(value == "" || err == nil, key, `%q is not a time of day such as "03:00"`, value)
}
