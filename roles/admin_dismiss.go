package roles

import (
	"context"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// Crowd picks sessions: those at this site's desks, and those of its users anywhere. Its zero value picks all.
// With both lists, a session must match each.
type Crowd struct{ Desks, Users Patterns }

func (w Crowd) has(user string, session state.Session, now time.Time) bool {
	return session.Option != state.Located && session.Live(now) &&
		(len(w.Desks) == 0 || w.Desks.Match(session.Desk)) && (len(w.Users) == 0 || w.Users.Match(user))
}

// Fate is what [Site.Dismiss] does with a session.
type Fate string

// The fates.
const (
	EndsNow       Fate = "ended"
	EndsAfterCall Fate = "after-call"
	Stays         Fate = "fixed" // at a fixed desk
)

// Dismissal is one session of a crowd.
type Dismissal struct {
	User    string
	Session state.Session
	Fate    Fate
}

// Dismiss logs a crowd out, or with dryRun only says what that would do. Other sites are told in the background.
// With an error come the sessions that were dealt with before it.
func (s *Site) Dismiss(ctx context.Context, crowd Crowd, dryRun bool) (done []Dismissal, err error) {
	for _, table := range []state.Table{state.Visits, state.Users} {
		users, err := s.membersOf(ctx, crowd, table)
		if err != nil {
			return done, err
		}
		for batch := range slices.Chunk(users, batchSize) {
			var found []Dismissal
			err := s.updateEach(ctx, table, batch, func(c *change, _ []string) {
				found = nil
				calls := s.calls()
				for _, user := range batch {
					found = append(found, c.dismiss(c.open(state.Key{Table: table, ID: user}), crowd, calls, dryRun)...)
				}
			})
			if err != nil {
				return done, err
			}
			done = append(done, found...)
		}
	}
	var users []string
	for _, dismissal := range done {
		users = append(users, dismissal.User)
	}
	s.hooks.settle(ctx, users...)
	return done, nil
}

// membersOf returns the users in a table who have a session of the crowd.
func (s *Site) membersOf(ctx context.Context, crowd Crowd, table state.Table) ([]string, error) {
	member := func(user string, session state.Session) bool { return crowd.has(user, session, time.Now()) }
	if table == state.Visits {
		return s.visitorsWith(ctx, member)
	}
	return s.usersWith(ctx, func(user *state.User, session state.Session) bool { return member(user.Number, session) })
}

// dismiss takes the sessions at this site from its visitors' records, and those elsewhere from home's.
func (c *change) dismiss(r record, crowd Crowd, calls Calls, dryRun bool) (found []Dismissal) {
	user, why := r.key.ID, because(ReasonLoggedOut)
	for _, session := range slices.Clone(r.Sessions) {
		here := session.Site == c.plan.self.Number
		if !crowd.has(user, session, c.now) || r.atHome() == here {
			continue
		}
		fate := EndsNow
		switch {
		case here && c.plan.FixedDesks[session.Desk] == user, !here && termsOf(session).Fixed:
			fate = Stays
		case here && calls.at(session.Desk):
			fate = EndsAfterCall
		}
		found = append(found, Dismissal{user, session, fate})
		switch {
		case dryRun, fate == Stays:
		case fate == EndsAfterCall:
			c.endAfterCall(c.visit(user), withID(session.ID), calls)
		case here:
			c.endHere(c.visit(user), session, why)
		default:
			c.markDismissed(r, withID(session.ID)) // a visited site then lets a call finish
			c.endAndTell(r, withID(session.ID), why)
		}
	}
	return found
}

func (c *change) markDismissed(r record, selected selector) {
	for i, session := range r.Sessions {
		if selected(session) != 0 {
			terms := termsOf(session)
			terms.Asked, terms.Dismissed = c.now, true
			setTerms(&r.Sessions[i], terms)
		}
	}
}

// endAfterCall leaves sessions only as long as the calls at their desks.
func (c *change) endAfterCall(visit *state.Visit, selected selector, calls Calls) {
	c.markDismissed(visitRecord(visit), selected)
	c.review(visit, calls)
}
