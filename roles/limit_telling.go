package roles

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// The standard fixes a session's duration at its registration. Our sites tell each other of a later change by an
// extension of pumInterrog, which any other PINX answers without harm: home gives its limits for the user, and the
// visited site the end that comes of all limits.
//
// The duty is part of the session's terms, and no notice: an earlier release would send any notice as a deletion.

// maxRefusedTries bounds the tries with a PINX that answers, but takes the extension for an error.
const maxRefusedTries = 5

// tellSoon stores the duty, unless a message is on its way or waiting, whose sender will look again.
func (c *change) tellSoon(r record, terms *state.Terms) {
	if terms.TellAt.IsZero() {
		terms.TellAt = c.now
		c.pending = append(c.pending, r.key)
	}
}

// toTell returns what the other side of a record's session needs to know.
func toTell(atHome bool, session state.Session, now time.Time) wireTerms {
	terms, age := termsOf(session), now.Sub(session.Since).Milliseconds()
	if atHome {
		return wireTerms{Age: age, Left: millisUntil(terms.HomeEnd, now), Idle: terms.HomeIdle.Milliseconds()}
	}
	return wireTerms{Age: age, Left: millisUntil(session.Expires, now), Fixed: terms.Fixed}
}

// claimTellings returns the sessions whose other side is due to be told, and keeps other nodes from doing so.
func (c *change) claimTellings(r record) (claimed []state.Session) {
	for i, session := range r.Sessions {
		if terms := termsOf(session); !terms.TellAt.IsZero() && terms.TellAt.UnixMilli() <= c.now.UnixMilli() {
			terms.TellAt = c.now.Add(answerTimer)
			setTerms(&r.Sessions[i], terms)
			claimed = append(claimed, r.Sessions[i])
		}
	}
	return claimed
}

// tell sends a claimed session's terms, and stores the outcome. A failure is stored for another try.
func (s *Site) tell(ctx context.Context, key state.Key, sent state.Session) {
	atHome, began, to := key.Table == state.Users, time.Now(), destination{number: key.ID}
	if atHome {
		to.number = s.plan.Load().visitorAt(sent.Place)
	}
	question := sessionQuestion(key.ID, sent.Place, registeredFor(sent))
	question.Extensions = extensions{toTell(atHome, sent, began).extension()}.field()
	asking, cancel := context.WithDeadline(ctx, sent.Terms.TellAt)
	defer cancel()
	_, _, outcome := invoke(asking, s, to, qsig.PumInterrog, question)
	err := s.update(ctx, func(c *change) error {
		r := c.open(key)
		i := slices.IndexFunc(r.Sessions, func(session state.Session) bool { return session.ID == sent.ID })
		if i < 0 {
			return nil
		}
		terms := termsOf(r.Sessions[i])
		if !final(outcome) && (errors.Is(outcome, ErrNoAnswer) || terms.Tries < maxRefusedTries) {
			terms.TellAt = c.now.Add(min(firstRetry<<min(terms.Tries, 8), maxRetry))
			terms.Tries++
		} else {
			terms.TellAt, terms.Tries = time.Time{}, 0
		}
		if !sameNews(toTell(atHome, r.Sessions[i], began), toTell(atHome, sent, began)) {
			c.tellSoon(r, &terms)
		}
		setTerms(&r.Sessions[i], terms)
		return nil
	})
	if err != nil {
		s.log.Debug("could not store that a site was told of a session's end", "user", key.ID, "why", err)
	}
}

// sameNews allows for the error of a stored time.
func sameNews(a, b wireTerms) bool {
	sameLeft := (a.Left < 0) == (b.Left < 0) && max(a.Left-b.Left, b.Left-a.Left) <= 1
	return sameLeft && a.Idle == b.Idle && a.Fixed == b.Fixed
}

// onTerms takes what the other side of a session tells.
func (s *Site) onTerms(
	ctx context.Context, req *request, option state.Option, told wireTerms,
) (qsig.PumInterrogRes, error) {
	place := state.Place{Site: req.from.Number, Desk: req.desk, Option: option, Services: state.AllServices}
	fromHome, calls := req.plan.owner(req.user) == req.from, s.calls()
	if fromHome {
		place.Site = req.plan.self.Number
	}
	var found []state.Session
	err := s.update(ctx, func(c *change) error {
		// The two sides began the session within T1 of each other.
		meant := where(func(session state.Session) bool {
			return at(place)(session) != 0 && c.now.Sub(session.Since)+answerTimer >= fromMillis(told.Age)
		}, state.AllServices)
		if fromHome {
			found = c.takeHomeLimits(c.visit(req.user), meant, told, calls)
		} else {
			found = c.takeEnd(c.user(req.user), meant, told)
		}
		if len(found) == 0 {
			return refuse(qsig.ErrUserNotRegistered, "%s has no such session", req.user)
		}
		return nil
	})
	return describe(found), err
}

func (c *change) takeHomeLimits(visit *state.Visit, meant selector, told wireTerms, calls Calls) []state.Session {
	found := meant.from(visit.Sessions)
	for i, session := range visit.Sessions {
		if meant(session) != 0 {
			terms := termsOf(session)
			terms.HomeEnd, terms.HomeIdle = told.end(c.now), fromMillis(told.Idle)
			setTerms(&visit.Sessions[i], terms)
		}
	}
	c.review(visit, calls)
	return found
}

func (c *change) takeEnd(user *state.User, meant selector, told wireTerms) []state.Session {
	c.reinstateExpired(user, meant)
	for i, session := range user.Sessions {
		if meant(session) != 0 {
			terms := termsOf(session)
			user.Sessions[i].Expires = told.end(c.now)
			terms.Asked, terms.Fixed = user.Sessions[i].Expires, told.Fixed
			setTerms(&user.Sessions[i], terms)
		}
	}
	return meant.from(user.Sessions)
}

// reinstateExpired brings back a session that home expired just before the visited site's word came, as long as
// its deletion has not been sent and the user has not logged in since.
func (c *change) reinstateExpired(user *state.User, meant selector) {
	if !user.Exists() || user.Disabled {
		return
	}
	r := homeRecord(user)
	for _, notice := range slices.Clone(r.Notices) {
		waiting := notice.Purpose == state.Ended && !notice.InFlight && notice.Attempts == 0 && c.now.Before(notice.Due)
		overtaken := slices.ContainsFunc(r.Sessions, func(s state.Session) bool {
			return s.Since.After(notice.Expires)
		})
		if waiting && !notice.Live(c.now) && meant(notice.Session) != 0 && !overtaken {
			r.takeNotice(notice.Serial)
			c.begin(r, notice.Session, because(ReasonExtended))
		}
	}
}

// applyAwayLimits gives a new session at another site the limits that home has for its user, and returns them as an
// extension for the result. A site that ignores that gets the end in the result's duration.
func (c *change) applyAwayLimits(user *state.User, session *state.Session) extensions {
	limits := c.plan.limitsAway(user)
	if session.Site == c.plan.self.Number || limits.End == nil && limits.Idle == 0 {
		return nil
	}
	end := limits.endFor(session.Since)
	endBy(session, end)
	setTerms(session, state.Terms{Asked: session.Expires, HomeEnd: end, HomeIdle: limits.Idle})
	return extensions{toTell(true, *session, c.now).extension()}
}

// reviseAwayLimits has the visited sites told if home's limits for a user are not those that they were given.
func (c *change) reviseAwayLimits(user *state.User) {
	for i, session := range user.Sessions {
		if terms, stale := c.plan.awayTerms(user, session); stale {
			c.tellSoon(homeRecord(user), &terms)
			setTerms(&user.Sessions[i], terms)
		}
	}
}

// awayTerms returns the terms that home should have for a session, and whether it has others.
func (p *plan) awayTerms(user *state.User, session state.Session) (terms state.Terms, stale bool) {
	terms = termsOf(session)
	if session.Site == p.self.Number || session.Option == state.Located {
		return terms, false
	}
	limits := p.limitsAway(user)
	end := limits.endFor(session.Since)
	stale = !sameEnd(end, terms.HomeEnd) || limits.Idle != terms.HomeIdle
	terms.HomeEnd, terms.HomeIdle = end, limits.Idle
	return terms, stale
}
