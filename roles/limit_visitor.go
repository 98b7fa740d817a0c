package roles

import (
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// The Visitor PINX ends sessions (ISO/IEC 17876 6.5.1.1), since it alone sees the phones. But home and the switches'
// tables also go by a session's end, with no node to ask. So a call does not suspend the end: it moves it, ahead of
// time and a little at a time. If every node dies, the session outlasts its limit by two margins at most.
const (
	minMargin = 3 * time.Second
	maxMargin = time.Minute
	// lateHold lets a call that began in a session's last moment still hold it, though a node learns of it late.
	lateHold = 2 * time.Second
	// blindGrace is left to the nodes that can see the phones, when one that cannot brings an end forward.
	blindGrace = 30 * time.Second
)

// margin is how long before its end a session with a call is extended.
func margin(session state.Session, now time.Time) time.Duration {
	return min(max(now.Sub(session.Since)/10, minMargin), maxMargin)
}

// agreeTerms notes what the end of a session that home has accepted is made of. The session was asked to end at
// asked, and home was offered that or this site's own limit.
func (c *change) agreeTerms(
	session *state.Session, asked time.Time, offered *qsig.SessionParams, result qsig.PumRegistrRes,
) {
	terms := state.Terms{Asked: asked}
	wishes, explained := readTerms(extensionsIn(result.Extensions))
	if explained {
		terms.HomeEnd, terms.HomeIdle = wishes.end(c.now), fromMillis(wishes.Idle)
	}
	granted, offer := orZero(result.Session).Duration, orZero(offered).Duration
	shortened := granted != nil && !explained && (offer == nil || *granted < *offer)
	if shortened || session.CallsLeft != nil && *session.CallsLeft == 0 {
		terms.Asked = session.Expires
	}
	setTerms(session, terms)
}

// review brings the ends of a visitor's sessions into line with the limits and with the calls at their desks, and
// ends those whose time has come. It returns how soon an idle one may have to end, or 0.
func (c *change) review(visit *state.Visit, calls Calls) (soonest time.Duration) {
	class := visit.Class
	if c.plan.goesByClass() && c.plan.ours(visit.Number) {
		class = c.user(visit.Number).Class
	}
	for _, session := range slices.Clone(visit.Sessions) {
		if session.Option == state.Located || !session.Live(c.now.Add(-lateHold)) {
			continue
		}
		limits, terms := c.plan.limitsAt(session.Desk, visit.Number, class), termsOf(session)
		terms.Fixed = c.plan.FixedDesks[session.Desk] == visit.Number
		end := earlier(terms.Asked, limits.endFor(session.Since))
		if !terms.Fixed {
			end, limits.Idle = earlier(end, terms.HomeEnd), shorter(limits.Idle, terms.HomeIdle)
		}
		end, terms.Held = endDespite(calls, session, end, c.now)
		idleLeft := limits.Idle - calls.quietFor(visit, session, c.now)
		switch over := !end.IsZero() && !c.now.Before(end); {
		case over && terms.Dismissed:
			c.endHere(visit, session, because(ReasonLoggedOut))
		case over:
			c.endHere(visit, session, because(ReasonLimitReached))
		case limits.Idle > 0 && idleLeft <= 0 && !calls.at(session.Desk):
			c.endHere(visit, session, because(ReasonIdle))
		default:
			c.moveEnd(visit, session.ID, end, terms)
			if limits.Idle > 0 { // a little late, so that one look serves many sessions
				soonest = shorter(soonest, max(idleLeft, 0)+limits.Idle/60)
			}
		}
	}
	return soonest
}

// endHere ends a session at one of this site's desks. If the user is the site's own, home's record follows at once.
func (c *change) endHere(visit *state.Visit, session state.Session, why grounds) {
	if !c.plan.ours(visit.Number) {
		c.endAndTell(visitRecord(visit), withID(session.ID), why)
		return
	}
	c.end(visitRecord(visit), withID(session.ID), why)
	c.end(homeRecord(c.user(visit.Number)), at(session.Place), why)
}

// endDespite returns the end to store for a session whose limits give end, and since when a call has held it up.
func endDespite(calls Calls, session state.Session, end, now time.Time) (stored, held time.Time) {
	ahead, held := margin(session, now), termsOf(session).Held
	switch {
	case end.IsZero() || end.Sub(now) >= 2*ahead:
	case end.Sub(now) < ahead && holds(calls, session, end):
		if held.IsZero() {
			held = now
		}
		if session.Expires.Sub(now) >= ahead {
			return earlier(session.Expires, now.Add(2*ahead)), held
		}
		return now.Add(2 * ahead), held
	case calls.Sight != Watched && !held.IsZero() && end.Before(session.Expires):
		return session.Expires, held // by a node that sees more
	case calls.Sight == Lost && end.Before(earlier(session.Expires, now.Add(blindGrace))):
		return earlier(session.Expires, now.Add(blindGrace)), time.Time{}
	}
	return end, time.Time{}
}

// holds reports whether the desk has a call that may outlast the session's end. Once the desk has been idle after
// that end, none may: or else a queue that rings it again and again would keep the session for ever.
func holds(calls Calls, session state.Session, end time.Time) bool {
	began, held := calls.Desks[session.Desk].Add(-lateHold), termsOf(session).Held
	return calls.at(session.Desk) && (held.IsZero() || began.Before(end) || began.Before(held))
}

// moveEnd stores a session's end and terms, and with them the duty to tell home.
func (c *change) moveEnd(visit *state.Visit, id uint64, end time.Time, terms state.Terms) {
	session := &visit.Sessions[slices.IndexFunc(visit.Sessions, func(s state.Session) bool { return s.ID == id })]
	news := !sameEnd(end, session.Expires) || terms.Fixed != termsOf(*session).Fixed
	if news {
		session.Expires = end
	}
	switch {
	case news && c.plan.ours(visit.Number):
		user := c.user(visit.Number)
		for i := range user.Sessions {
			if session.Shares(user.Sessions[i].Place) != 0 {
				user.Sessions[i].Expires = end
			}
		}
	case news && !terms.Dismissed:
		c.tellSoon(visitRecord(visit), &terms)
	}
	setTerms(session, terms)
}

// reviewBeforeExpiry gives a call the last word on the sessions of a record that are about to be expired.
func (c *change) reviewBeforeExpiry(r record, calls func() Calls) {
	if slices.ContainsFunc(r.Sessions, func(session state.Session) bool {
		return session.Site == c.plan.self.Number && session.Option != state.Located && !session.Live(c.now)
	}) {
		// Without a call, each record expires by itself, and gives its own reason.
		now, visit := calls(), c.visit(r.key.ID)
		if slices.ContainsFunc(visit.Sessions, func(session state.Session) bool { return now.at(session.Desk) }) {
			c.review(visit, now)
		}
	}
}
