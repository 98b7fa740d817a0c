package roles

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/index"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// updateLimit bounds a write, so that a request takes effect within its sender's timer or never.
	updateLimit = 5 * time.Second
	// holdLimit is how long a registration waits for a deletion that is in flight.
	holdLimit = 3 * time.Second
	holdPoll  = 20 * time.Millisecond
)

// errHeld makes an update wait, and run again.
var errHeld = errors.New("held")

// change is one attempt at an atomic update. It keeps the indexes true, and
// holds events back until the update is durable.
type change struct {
	tx      *state.Tx
	plan    *plan
	now     time.Time
	index   *index.Tx // opens users and visits
	events  []Event
	by      string // the authorised user who acts
	pending []state.Key
	outside *consultation
}

// update runs edit atomically. A refusal is committed too, since a wrong PIN
// must count, so edit makes its checks before its changes.
func (s *Site) update(ctx context.Context, edit func(*change) error) error {
	ctx, cancel := context.WithTimeout(ctx, updateLimit)
	defer cancel()
	outside := consultation{ctx: ctx, hooks: s.hooks}
	for giveUp := time.Now().Add(holdLimit); ; time.Sleep(holdPoll) {
		err := s.tryUpdate(ctx, &outside, edit)
		if !errors.Is(err, errHeld) {
			return err
		}
		if time.Now().After(giveUp) {
			return refuse(qsig.ErrTemporarilyUnavailable, "an earlier message about this session has not been answered yet")
		}
	}
}

func (s *Site) tryUpdate(ctx context.Context, outside *consultation, edit func(*change) error) error {
	var c *change
	var refused error
	var marked index.Marked
	watchers := s.watchers()
	err := state.Update(ctx, s.store, func(tx *state.Tx) (err error) {
		c = &change{tx: tx, plan: s.plan.Load(), now: time.Now(), outside: outside}
		c.index = index.Track(tx, watchers.watched())
		refused = edit(c)
		if _, ok := errors.AsType[*refusal](refused); !ok && refused != nil {
			return refused
		}
		c.tidyVisits()
		marked, err = c.index.Reindex(c.now)
		return err
	})
	if err != nil {
		return err
	}
	for _, event := range c.events {
		s.report(event)
	}
	watchers.tell(marked)
	for _, key := range c.pending {
		select {
		case s.urgent <- key:
		default: // the next poll finds it
		}
	}
	return refused
}

// record is a user's presence in the HDB or in the VDB.
type record struct {
	*state.Presence
	key state.Key
}

func homeRecord(user *state.User) record {
	return record{&user.Presence, state.Key{Table: state.Users, ID: user.Number}}
}

func visitRecord(visit *state.Visit) record {
	return record{&visit.Presence, state.Key{Table: state.Visits, ID: visit.Number}}
}

func (r record) atHome() bool { return r.key.Table == state.Users }

func (c *change) open(key state.Key) record {
	if key.Table == state.Users {
		return homeRecord(c.user(key.ID))
	}
	return visitRecord(c.visit(key.ID))
}

func (c *change) user(number string) *state.User   { return c.index.User(number) }
func (c *change) visit(number string) *state.Visit { return c.index.Visit(number) }
func (c *change) desk(number string) *state.Desk   { return state.Edit[state.Desk](c.tx, number) }
func (c *change) alias(id string) *state.Alias     { return state.Edit[state.Alias](c.tx, id) }

// A selector returns the services of a session to which something applies.
type selector func(state.Session) state.Services

func everySession(session state.Session) state.Services { return session.Services }

func at(place state.Place) selector {
	return func(session state.Session) state.Services { return place.Shares(session.Place) }
}

func withID(id uint64) selector {
	return where(func(session state.Session) bool { return session.ID == id }, state.AllServices)
}

func where(wanted func(state.Session) bool, services state.Services) selector {
	return func(session state.Session) state.Services {
		if wanted(session) {
			return session.Services & services
		}
		return 0
	}
}

// from returns the selected sessions, each narrowed to its selected services.
func (selected selector) from(sessions []state.Session) []state.Session {
	var found []state.Session
	for _, session := range sessions {
		if session.Services = selected(session); session.Services != 0 {
			found = append(found, session)
		}
	}
	return found
}

// remove takes the selected services from each session, and drops a session that has none left.
func (r record) remove(selected selector) []state.Session {
	removed := selected.from(r.Sessions)
	for i, session := range r.Sessions {
		r.Sessions[i].Services &^= selected(session)
	}
	r.Sessions = slices.DeleteFunc(r.Sessions, func(session state.Session) bool { return session.Services == 0 })
	return removed
}

// begin adds a session, in place of any that was at the same place.
func (c *change) begin(r record, session state.Session, why grounds) {
	r.remove(at(session.Place))
	r.Sessions = append(r.Sessions, session)
	c.note(SessionBegan, r, session, why)
}

// end ends sessions of which the other side already knows that they are over.
func (c *change) end(r record, selected selector, why grounds) []state.Session {
	ended := r.remove(selected)
	for _, session := range ended {
		c.note(SessionEnded, r, session, why)
	}
	return ended
}

// endAndTell ends sessions, and stores with that the duty to tell the other side.
func (c *change) endAndTell(r record, selected selector, why grounds) []state.Session {
	ended := c.end(r, selected, why)
	for _, session := range ended {
		c.queue(r, state.Ended, session)
	}
	return ended
}

func (c *change) note(kind EventKind, r record, session state.Session, why grounds) {
	event := Event{
		Kind: kind, AtHome: r.atHome(), User: r.key.ID, Site: session.Site, Desk: session.Desk, Option: session.Option,
		Reason: why.reason, NewDesk: why.newDesk, Newcomer: why.newcomer, Why: why.String(), By: c.by,
	}
	if site := c.plan.numbered(session.Site); site != nil {
		event.Site = site.Name
	}
	c.events = append(c.events, event)
}

// tidyVisits drops from the opened visits what only a session or a notice needs.
func (c *change) tidyVisits() {
	for visit := range c.index.Visits() {
		_, incoming := incomingSession(visit.Sessions, state.AllServices, time.Time{})
		if !incoming && !anyInFlight(visit.Notices) {
			visit.Messages = nil
		}
		if len(visit.Sessions) == 0 && len(visit.Notices) == 0 {
			visit.AlternativeID = ""
		}
	}
}

func atDesk(desk string) selector {
	return where(func(session state.Session) bool {
		return session.Option != state.Located && session.Desk == desk
	}, state.AllServices)
}
