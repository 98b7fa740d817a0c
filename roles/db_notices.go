package roles

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// No APDU carries a version, so a deletion that arrives late would remove a
// newer session at the same desk. Two rules order them, at home and at the
// visited site alike:
//
//   - a notice that a session has ended leaves out whatever has begun again by the time it is sent;
//   - while it is in flight, nothing begins again at that place.
//
// A notice stays in flight until it is answered or its operation's timer has run out.

const (
	pollInterval = 500 * time.Millisecond
	maxAttending = 256 // records that one node works on at a time
	pollBatch    = 4 * maxAttending
	firstRetry   = time.Second
	maxRetry     = 10 * time.Second
	// homeExpiryDelay leaves conditional de-registration to the Visitor PINX
	// (ISO/IEC 17876 6.5.1.1). Home steps in only if that has not happened.
	homeExpiryDelay = 30 * time.Second
)

// queue stores a notice for any node to send, hurries this node to it, and returns it.
func (c *change) queue(r record, purpose state.Purpose, session state.Session) *state.Notice {
	c.pending = append(c.pending, r.key)
	for i, waiting := range r.Notices {
		if waiting.Purpose == purpose && !waiting.InFlight && waiting.Place == session.Place {
			r.Notices[i].Session, r.Notices[i].Due = session, c.now
			return &r.Notices[i]
		}
	}
	r.Notices = append(r.Notices, state.Notice{Session: session, Purpose: purpose, Serial: state.NewID(), Due: c.now})
	return &r.Notices[len(r.Notices)-1]
}

// queueLater stores a notice that a session has ended, to be sent after a delay.
func (c *change) queueLater(r record, session state.Session, delay time.Duration) {
	r.Notices = append(r.Notices, state.Notice{Session: session, Purpose: state.Ended, Serial: state.NewID(), Due: c.now.Add(delay)})
}

// excuse drops the selected services from the deletions that wait to go to a site, and reports whether there were any.
func (r record) excuse(site string, selected selector) (found bool) {
	for i, notice := range r.Notices {
		if services := selected(notice.Session); services != 0 && notice.Purpose == state.Ended && notice.Site == site && !notice.InFlight {
			r.Notices[i].Services, found = notice.Services&^services, true
		}
	}
	r.Notices = slices.DeleteFunc(r.Notices, func(n state.Notice) bool { return found && n.Services == 0 })
	return found
}

// inFlight reports whether a message for this purpose may be on its way about place.
func (r record) inFlight(purpose state.Purpose, place state.Place, now time.Time) bool {
	return slices.ContainsFunc(r.Notices, func(n state.Notice) bool {
		return n.Purpose == purpose && n.InFlight && now.Before(n.Due) && n.Shares(place) != 0
	})
}

func anyInFlight(notices []state.Notice) bool {
	return slices.ContainsFunc(notices, func(n state.Notice) bool { return n.Purpose == state.Ended && n.InFlight })
}

// takeNotice removes a notice and returns it.
func (r record) takeNotice(serial uint64) (state.Notice, bool) {
	i := slices.IndexFunc(r.Notices, func(n state.Notice) bool { return n.Serial == serial })
	if i < 0 {
		return state.Notice{}, false
	}
	notice := r.Notices[i]
	r.Notices = slices.Delete(r.Notices, i, i+1)
	return notice, true
}

// claim puts in flight the wanted notices that are due, and returns them.
func (c *change) claim(r record, wanted func(state.Notice) bool) []state.Notice {
	var claimed []state.Notice
	for _, notice := range slices.Clone(r.Notices) {
		if notice.Due.UnixMilli() > c.now.UnixMilli() || !wanted(notice) { // as exact as the store
			continue
		}
		r.takeNotice(notice.Serial)
		if notice.Roaming {
			notice.Purpose, notice.Roaming = state.Handover, false
		}
		if notice.Services = c.stillOwed(r, notice); notice.Services == 0 {
			continue
		}
		// A new serial keeps a node that outlived its claim from settling this one.
		notice.Serial, notice.Crossed = state.NewID(), false
		if r.inFlight(notice.Purpose, notice.Place, c.now) {
			notice.InFlight, notice.Due = false, c.now.Add(pollInterval)
		} else {
			notice.InFlight, notice.Due = true, c.now.Add(answerTimer)
			claimed = append(claimed, notice)
		}
		r.Notices = append(r.Notices, notice)
	}
	return claimed
}

func (c *change) stillOwed(r record, notice state.Notice) state.Services {
	var live state.Services
	for _, session := range r.Sessions {
		if session.Live(c.now) {
			live |= notice.Shares(session.Place)
		}
	}
	switch notice.Purpose {
	case state.Ended:
		return notice.Services &^ live
	case state.Waiting:
		return live
	default:
		return notice.Services
	}
}

func (s *Site) dueRecords(ctx context.Context) []state.Key {
	ctx, cancel := context.WithTimeout(ctx, updateLimit)
	defer cancel()
	var due []state.Key
	for _, table := range []state.Table{state.Users, state.Visits} {
		keys, err := s.store.Due(ctx, table, time.Now(), pollBatch)
		if err != nil {
			s.log.Debug("could not look for stored work", "why", err)
		}
		due = append(due, keys...)
	}
	return due
}

// attend does whatever is due in one record.
func (s *Site) attend(ctx context.Context, key state.Key) {
	var claimed []state.Notice
	var messages []state.Message
	var changed []state.Session
	err := s.update(ctx, func(c *change) error {
		r := c.open(key)
		c.reviewBeforeExpiry(r, s.calls)
		c.expire(r)
		changed = c.claimTellings(r)
		claimed, messages = c.claim(r, func(state.Notice) bool { return true }), r.Messages
		return nil
	})
	if err != nil {
		s.log.Debug("could not attend to stored work", "user", key.ID, "why", err)
		return
	}
	var deliveries sync.WaitGroup
	for _, notice := range claimed {
		deliveries.Go(func() { _ = s.deliver(ctx, key, notice, messages) }) // a failure is stored for another try
	}
	for _, session := range changed {
		deliveries.Go(func() { s.tell(ctx, key, session) })
	}
	deliveries.Wait()
}

func (c *change) expire(r record) {
	expired := where(func(session state.Session) bool {
		return !session.Expires.IsZero() && !c.now.Before(session.Expires)
	}, state.AllServices)
	if !r.atHome() {
		c.endAndTell(r, expired, because(ReasonLimitReached))
		return
	}
	for _, session := range c.end(r, expired, because(ReasonTimeRanOut)) {
		c.queueLater(r, session, homeExpiryDelay)
	}
}

// deliver sends a claimed notice and stores the outcome.
func (s *Site) deliver(ctx context.Context, key state.Key, notice state.Notice, messages []state.Message) error {
	handedBack, outcome := s.send(ctx, key, notice, messages)
	if !final(outcome) && notice.Attempts == 0 {
		s.log.Warn("another site could not be told, and will be tried again", "user", key.ID, "desk", notice.Desk, "why", outcome)
	}
	err := s.update(ctx, func(c *change) error {
		c.settle(c.open(key), notice.Serial, outcome)
		if len(handedBack) > 0 {
			c.adoptMessages(c.user(key.ID), notice.Session, handedBack)
		}
		return nil
	})
	if err != nil {
		s.log.Warn("could not store that a site was told", "user", key.ID, "why", err)
	}
	return outcome
}

func (s *Site) send(ctx context.Context, key state.Key, notice state.Notice, messages []state.Message) (handedBack []qsig.APDU, err error) {
	// Nothing may leave once the claim has lapsed, however long this node was paused.
	ctx, cancel := context.WithDeadline(ctx, notice.Due)
	defer cancel()
	if notice.Purpose == state.Waiting {
		if notice.Profile {
			err = s.sendProfile(ctx, key.ID, notice.Place)
		}
		if final(err) && notice.Option.Incoming() {
			err = s.sendMessages(ctx, key.ID, notice.Place, messages)
		}
		return nil, err
	}
	for _, service := range ServiceList(notice.Services) {
		var with []qsig.APDU
		switch {
		case notice.Purpose == state.Handover:
			err = s.sendHandover(ctx, key.ID, notice.Session, service)
		case key.Table == state.Users:
			with, err = s.sendDeletion(ctx, key.ID, notice, service)
		default:
			err = s.sendDeregistration(ctx, key.ID, notice.Place, service)
		}
		if handedBack = append(handedBack, with...); !final(err) {
			break
		}
	}
	return handedBack, err
}

// settle stores what became of a notice that was in flight.
func (c *change) settle(r record, serial uint64, outcome error) {
	notice, ok := r.takeNotice(serial)
	if !ok {
		return
	}
	// A handset that is switched off can turn up anywhere, and its user's session must then follow.
	waitsForHandset := notice.Purpose == state.Handover && errors.Is(outcome, qsig.ErrNotAvailable)
	switch {
	case waitsForHandset && len(withID(notice.ID).from(r.Sessions)) == 0:
		c.queue(r, state.Ended, notice.Session)
	case waitsForHandset || !final(outcome):
		if !mayYetArrive(outcome) {
			notice.InFlight, notice.Due = false, c.now.Add(min(firstRetry<<min(notice.Attempts, 8), maxRetry))
		}
		notice.Attempts++
		r.Notices = append(r.Notices, notice)
	case notice.Purpose == state.Handover && outcome != nil:
		c.end(r, withID(notice.ID), because(ReasonNotHandedOver))
		c.queue(r, state.Ended, notice.Session)
	}
}
