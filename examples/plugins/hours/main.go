// Hours is a plugin that keeps a site's opening hours: while the site is
// closed it refuses log-ins there, and turns away calls to chosen numbers.
// Its settings are in docs/plugins.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pum-sidecar/pum-sidecar/plugins"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

const closed = "outside opening hours"

func main() { plugins.Serve(setUp) }

type policy struct {
	plugins.Setup
	schedule
	numbers, exemptUsers roles.Patterns
	closedCalls          string
	change               plugins.Change
}

func setUp(setup plugins.Setup) (plugins.Plugin, error) {
	p := &policy{Setup: setup, closedCalls: "absent"}
	var open, holidays, numbers, exemptUsers string
	var errs [5]error
	errs[0] = setup.Scan(map[string]*string{
		"open": &open, "holidays": &holidays, "numbers": &numbers, "closed_calls": &p.closedCalls, "exempt_users": &exemptUsers,
	})
	p.schedule, errs[1] = parseSchedule(open, holidays)
	p.numbers, errs[2] = roles.ParsePatterns(list(numbers)...)
	p.exemptUsers, errs[3] = roles.ParsePatterns(list(exemptUsers)...)
	switch {
	case p.closedCalls == "absent":
		p.change = plugins.Absent(closed)
	case p.closedCalls == "reject":
		p.change = plugins.Reject(0, closed)
	case roles.CheckNumber(p.closedCalls) == nil:
		p.change = plugins.Forward(p.closedCalls, closed)
	default:
		errs[4] = fmt.Errorf(`closed_calls: %q is not "absent", "reject" or a number`, p.closedCalls)
	}
	plugin := plugins.Plugin{Admit: p.admit}
	if numbers != "" {
		plugin.Review = p.review
	}
	return plugin, errors.Join(errs[:]...)
}

func (p *policy) isOpen() bool { return p.openAt(time.Now().In(p.Zone)) }

// admit leaves alone a user of this site who logs in at another, which has its own hours.
func (p *policy) admit(_ context.Context, login plugins.Login) error {
	if login.Site != p.Site || p.exemptUsers.Match(login.User) || p.isOpen() {
		return nil
	}
	return plugins.Refusal(closed)
}

func (p *policy) review(_ context.Context, call plugins.Call) (plugins.Change, error) {
	if !p.numbers.Match(call.Number) || call.Number == p.closedCalls || p.isOpen() {
		return plugins.Change{}, nil
	}
	return p.change, nil
}
