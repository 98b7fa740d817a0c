package display

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// sendLease is how long a node has a phone to itself, so that no text overtakes a newer one.
	sendLease = 10 * time.Second
	// logoutLife is how long a log-out's messages wait for a phone that is out of reach.
	logoutLife = 7 * 24 * time.Hour
	// inDoubt is a [state.Screen.Shown] that no text has. Digests are odd.
	inDoubt = 2
)

// An update is what one switch may have to send to one desk.
type update struct {
	view
	screens  connectors.Screens
	sw       string
	wanted   string       // the text
	before   state.Screen // as it was read
	departed bool         // a log-out's messages are due
}

func newUpdate(screens connectors.Screens, sw string, v view) update {
	u := update{view: v, screens: screens, sw: sw, wanted: v.text(screens), before: v.record.Phone.Screens[sw]}
	departure := v.record.Phone.Departure
	atLogout := func(m connectors.PhoneMessage) bool { return m.When == connectors.OnLogout }
	u.departed = departure.Session != u.before.Departure && time.Since(departure.Time) < logoutLife &&
		slices.ContainsFunc(screens.Messages, atLogout)
	return u
}

func (u update) mayBeDue() bool { return u.wanted != "" || u.before.Shown != 0 || u.departed }

type request struct {
	to   connectors.Contact
	push connectors.Push
}

func (u update) requests(contacts []connectors.Contact, when connectors.Occasion) (requests []request) {
	for _, contact := range contacts {
		for _, template := range u.screens.For(contact.UserAgent, when) {
			requests = append(requests, request{contact, u.render(template, u.wanted)})
		}
	}
	return requests
}

// plan returns the requests that are due, and the record that they will leave. A log-out's go first, since they may
// reset the screen.
func (u update) plan(contacts []connectors.Contact) (due []request, after state.Screen) {
	after.Departure = u.before.Departure
	if u.departed {
		due = u.requests(contacts, connectors.OnLogout)
	}
	if len(due) > 0 {
		after.Departure = u.record.Phone.Departure.Session
	}
	texts := u.requests(contacts, connectors.OnText)
	if u.wanted != "" && len(texts) > 0 {
		digest := fnv.New64a()
		fmt.Fprintf(digest, "%q", texts)
		after.Shown = digest.Sum64() | 1
	}
	if after.Shown != u.before.Shown || after.Shown != 0 && len(due) > 0 {
		due = append(due, texts...)
	}
	return due, after
}

// send takes the lease, sends what is due and records that.
func (s *Service) send(ctx context.Context, pusher connectors.Pusher, u update, contacts []connectors.Contact) error {
	due, after := u.plan(contacts)
	if len(due) == 0 && after.Shown == u.before.Shown || time.Now().Before(u.before.Until) {
		return nil
	}
	lease := state.Screen{Departure: u.before.Departure, Sender: state.NewID(), Until: time.Now().Add(sendLease)}
	if after.Shown != 0 || u.before.Shown != 0 {
		lease.Shown = inDoubt
	}
	var taken bool
	err := s.editScreen(ctx, u, func(screen *state.Screen) {
		taken = screen.Shown == u.before.Shown && screen.Departure == u.before.Departure &&
			screen.Sender == u.before.Sender
		if taken {
			*screen = lease
		}
	})
	if err != nil {
		return err
	}
	if taken {
		failure := s.push(ctx, pusher, due, lease.Until)
		// A node that has stalled past its time has the more reason to say so.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), sendLease)
		defer cancel()
		err = errors.Join(failure, s.editScreen(ctx, u, func(screen *state.Screen) {
			switch {
			case screen.Sender != lease.Sender: // its requests may have followed another node's
				*screen = state.Screen{Shown: inDoubt, Departure: screen.Departure}
			case failure == nil: // otherwise the lease runs out, which paces the tries
				*screen = after
			}
		}))
	}
	if err == nil { // the desk may have changed meanwhile, and other nodes leave a leased phone alone
		s.DeskChanged(u.record.Number)
	}
	return err
}

func (s *Service) push(ctx context.Context, pusher connectors.Pusher, due []request, until time.Time) error {
	ctx, cancel := context.WithDeadline(ctx, until)
	defer cancel()
	for _, r := range due {
		err := pusher.Push(ctx, r.to, r.push)
		if err == nil {
			continue
		}
		if !errors.Is(err, connectors.ErrCannotPush) {
			return err
		}
		if _, told := s.complaints.LoadOrStore(err.Error(), true); !told {
			s.config.Log.Warn("a phone does not get its text or its log-out message", "desk", r.to.Desk, "why", err)
		}
	}
	return nil
}

func (s *Service) editScreen(ctx context.Context, u update, edit func(*state.Screen)) error {
	return state.Update(ctx, s.config.Store, func(tx *state.Tx) error {
		phone := &state.Edit[state.Desk](tx, u.record.Number).Phone
		screen := phone.Screens[u.sw]
		edit(&screen)
		switch {
		case screen == state.Screen{}:
			delete(phone.Screens, u.sw)
		case phone.Screens == nil:
			phone.Screens = map[string]state.Screen{u.sw: screen}
		default:
			phone.Screens[u.sw] = screen
		}
		return nil
	})
}
