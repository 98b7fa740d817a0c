package roles

import (
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// Limits bound a session. The zero value is no limit.
type Limits struct {
	// End, if set, gives the latest end of a session that began at since.
	End func(since time.Time) time.Time
	// Idle, if set, ends a session after so long without a call.
	Idle time.Duration
}

func (l Limits) endFor(since time.Time) time.Time {
	if l.End == nil {
		return time.Time{}
	}
	return l.End(since)
}

// UserLimits are the limits of some users: those who match Users, and those who have one of Classes.
type UserLimits struct {
	Users   Patterns
	Classes []string
	// Here holds at this site's desks, in place of [Policy.SessionEnd] and [Policy.IdleLimit].
	Here Limits
	// Away holds for this site's own users at other sites, beside the limits of those sites.
	Away Limits
}

// ruleFor returns the first of the users' limits that matches, or nil.
func (p *plan) ruleFor(user, class string) *UserLimits {
	for i, rule := range p.UserLimits {
		if rule.Users.Match(user) || class != "" && slices.Contains(rule.Classes, class) {
			return &p.UserLimits[i]
		}
	}
	return nil
}

// limitsAt returns this site's limits for a user at one of its desks.
func (p *plan) limitsAt(desk, user, class string) Limits {
	if p.FixedDesks[desk] == user {
		return Limits{}
	}
	if rule := p.ruleFor(user, class); rule != nil {
		return rule.Here
	}
	return Limits{End: p.SessionEnd, Idle: p.IdleLimit}
}

// limitsAway returns this site's limits for one of its users at any other site.
func (p *plan) limitsAway(user *state.User) Limits {
	if rule := p.ruleFor(user.Number, user.Class); rule != nil {
		return rule.Away
	}
	return Limits{}
}

func (p *plan) hasLimits() bool {
	return p.SessionEnd != nil || p.IdleLimit > 0 || len(p.UserLimits) > 0
}

// goesByClass reports whether a change to a user can change their limits.
func (p *plan) goesByClass() bool {
	return slices.ContainsFunc(p.UserLimits, func(rule UserLimits) bool { return len(rule.Classes) > 0 })
}

// shortestIdle returns the least of this site's limits on the time without calls, or 0 if it has none.
func (p *plan) shortestIdle() time.Duration {
	shortest := p.IdleLimit
	for _, rule := range p.UserLimits {
		shortest = shorter(shortest, rule.Here.Idle)
	}
	return shortest
}

// FixedUser returns the user for whom a desk is kept, or "".
func (s *Site) FixedUser(desk string) string { return s.plan.Load().FixedDesks[desk] }

// shorter and earlier take zero for no limit.
func shorter(a, b time.Duration) time.Duration {
	if a == 0 || b != 0 && b < a {
		return b
	}
	return a
}

func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// sameEnd allows for the whole seconds in which the standard gives a duration.
func sameEnd(a, b time.Time) bool { return a.IsZero() == b.IsZero() && a.Sub(b).Abs() <= time.Second }

// termsOf returns a copy of a session's terms.
func termsOf(session state.Session) state.Terms {
	if session.Terms == nil {
		return state.Terms{Asked: session.Expires}
	}
	return *session.Terms
}

// setTerms stores none that the session's end says already, so that most records stay as they always were.
func setTerms(session *state.Session, terms state.Terms) {
	session.Terms = &terms
	if terms == (state.Terms{Asked: terms.Asked}) && sameEnd(terms.Asked, session.Expires) {
		session.Terms = nil
	}
}
