package roles

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// Sight says how much a node sees of its site's phones.
type Sight uint8

// The degrees of sight.
const (
	NoSwitches Sight = iota // the node has none
	Lost                    // one of them is out of reach
	Watched                 // it follows them all
)

// Calls is what a node sees of the calls at its site's desks. Every node follows every switch, so nothing of this
// is stored, and a call costs the store nothing.
type Calls struct {
	Sight Sight
	// Desks have a call, ringing or answered, or talked a moment ago. Each comes with the time at which it was
	// last idle before that, which is zero if the node did not see it.
	Desks map[string]time.Time
	// QuietSince returns since when the node knows that a desk has neither made nor answered a call.
	// It is asked only with the sight [Watched].
	QuietSince func(desk string) time.Time
}

func (calls Calls) at(desk string) bool {
	_, inCall := calls.Desks[desk]
	return inCall
}

// quietFor returns how long a session has gone without a call at any of its user's desks here.
// Time in which the node was not watching may have had one.
func (calls Calls) quietFor(visit *state.Visit, session state.Session, now time.Time) time.Duration {
	if calls.Sight != Watched {
		return 0
	}
	quiet := now.Sub(session.Since)
	for _, other := range visit.Sessions {
		quiet = min(quiet, now.Sub(calls.QuietSince(other.Desk)))
	}
	return quiet
}

// WatchCalls lets sessions outlast their limits during a call, and end after a time without one. calls must not block.
func (s *Site) WatchCalls(calls func() Calls) { s.watchCalls.Store(&calls) }

func (s *Site) calls() Calls {
	if calls := s.watchCalls.Load(); calls != nil {
		return (*calls)()
	}
	return Calls{}
}

const (
	// sweepInterval is how long a change of class, or a limit that another site has set, may go unnoticed.
	sweepInterval = time.Minute
	// sweepRest keeps sweeps to a twentieth of a node's time on a very large site.
	sweepRest  = 20
	sweepRetry = 5 * time.Second
)

// holdForCalls extends the sessions that would end during a call, and lets them end once it is over.
func (s *Site) holdForCalls(ctx context.Context) {
	var holding map[string]time.Time // the desks that had a call at the last look
	for ticks := time.NewTicker(pollInterval); awaitTick(ctx, ticks); {
		calls := s.calls()
		desks := slices.AppendSeq(slices.Collect(maps.Keys(holding)), maps.Keys(calls.Desks))
		looked, err := s.reviewDesks(ctx, slices.Compact(slices.Sorted(slices.Values(desks))))
		switch {
		case err != nil:
			s.log.Debug("could not look at the sessions of desks in a call", "why", err)
		case looked:
			holding = calls.Desks
		default:
			holding = nil
		}
	}
}

func awaitTick(ctx context.Context, ticks *time.Ticker) bool {
	select {
	case <-ticks.C:
		return true
	case <-ctx.Done():
		ticks.Stop()
		return false
	}
}

// reviewDesks reviews the sessions at some desks, unless no session of the site is near its end, as is usual.
func (s *Site) reviewDesks(ctx context.Context, numbers []string) (looked bool, err error) {
	if len(numbers) == 0 {
		return false, nil
	}
	ctx, cancel := context.WithTimeout(ctx, updateLimit)
	defer cancel()
	horizon := time.Now().Add(2 * maxMargin)
	near, err := s.store.Due(ctx, state.Visits, horizon, 1)
	if len(near) == 0 {
		return false, err
	}
	desks, err := state.GetMany[state.Desk](ctx, s.store, numbers)
	if err != nil {
		return false, err
	}
	var users []string
	for _, desk := range desks {
		users = append(users, desk.Users...)
	}
	visits, err := state.GetMany[state.Visit](ctx, s.store, users)
	if err != nil {
		return false, err
	}
	users = users[:0]
	for _, visit := range visits {
		if slices.ContainsFunc(visit.Sessions, func(session state.Session) bool { return !session.Live(horizon) }) {
			users = append(users, visit.Number)
		}
	}
	_, err = s.reviewVisits(ctx, users)
	return true, err
}

func (s *Site) reviewVisits(ctx context.Context, users []string) (soonest time.Duration, err error) {
	err = s.updateEach(ctx, state.Visits, users, func(c *change, batch []string) {
		calls := s.calls()
		for _, user := range batch {
			soonest = shorter(soonest, c.review(c.visit(user), calls))
		}
	})
	return soonest, err
}

// sweepSessions applies the limits to every session when the policy is new or the phones have come into sight.
// In between, it looks only at what can change by itself.
func (s *Site) sweepSessions(ctx context.Context) {
	var swept *plan
	var sight Sight
	var due, rested time.Time
	for ticks := time.NewTicker(pollInterval); awaitTick(ctx, ticks); {
		p, seen, began := s.plan.Load(), s.calls().Sight, time.Now()
		thorough := p != swept || seen == Watched && sight != Watched
		if sight = min(sight, seen); began.Before(rested) || !thorough && began.Before(due) {
			continue
		}
		soonest, err := s.sweep(ctx, p, thorough)
		if err != nil {
			s.log.Debug("could not apply the limits to the sessions", "why", err)
			rested = time.Now().Add(sweepRetry)
			continue
		}
		swept, sight = p, seen
		due = began.Add(max(shorter(shorter(soonest, p.shortestIdle()), sweepInterval), sweepRest*time.Since(began)))
	}
}

func (s *Site) sweep(ctx context.Context, p *plan, thorough bool) (soonest time.Duration, err error) {
	everyone := thorough && p.hasLimits() || p.shortestIdle() > 0 || p.goesByClass()
	visitors, err := s.visitorsWith(ctx, func(_ string, session state.Session) bool {
		special := session.Terms != nil || p.FixedDesks[session.Desk] != ""
		return everyone || thorough && special || termsOf(session).HomeIdle > 0
	})
	if err == nil {
		soonest, err = s.reviewVisits(ctx, visitors)
	}
	if err != nil || !thorough && !p.goesByClass() {
		return soonest, err
	}
	away, err := s.usersWith(ctx, func(user *state.User, session state.Session) bool {
		_, stale := p.awayTerms(user, session)
		return stale
	})
	if err != nil {
		return 0, err
	}
	return soonest, s.updateEach(ctx, state.Users, away, func(c *change, batch []string) {
		for _, user := range batch {
			c.reviseAwayLimits(c.user(user))
		}
	})
}
