package desk

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	stalePoll  = time.Second
	staleBatch = 1000
	// staleLease is how long a node has a stale desk to itself once it has taken it on.
	staleLease = 10 * time.Second
)

// adoptStaleDesks finishes what a node that died, or could not reach a switch, has left.
func (s *Service) adoptStaleDesks(ctx context.Context) {
	for wait.Pause(ctx, stalePoll) {
		if len(s.attached()) > 0 {
			if err := s.claimStaleDesks(ctx); err != nil {
				s.log.Debug("could not look for stale lamps", "why", err)
			}
		}
	}
}

// claimStaleDesks takes a lease on each desk whose lamps are overdue, and queues its refresh.
func (s *Service) claimStaleDesks(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, staleLease)
	defer cancel()
	keys, err := s.store.Due(ctx, state.Desks, time.Now(), staleBatch)
	if err != nil {
		return err
	}
	for _, key := range keys {
		var claimed bool
		err := state.Update(ctx, s.store, func(tx *state.Tx) error {
			stale := state.Edit[state.Desk](tx, key.ID).Stale
			if claimed = stale != nil && !stale.Due.After(time.Now()); claimed {
				stale.Due = time.Now().Add(staleLease)
			}
			return nil
		})
		if err != nil {
			return err
		}
		if claimed {
			s.refreshLater(key.ID)
		}
	}
	return nil
}

func (s *Service) refreshLater(desk string) {
	s.lampTasks.add(task{what: "update a desk's lamps", subject: desk}, func(ctx context.Context) error { return s.refresh(ctx, desk) })
}

// refresh shows a desk's lamp and its users' activity, and then marks it as fresh.
func (s *Service) refresh(ctx context.Context, number string) error {
	desk, err := state.Get[state.Desk](ctx, s.store, number)
	if err != nil {
		return err
	}
	users := desk.Users
	if desk.Stale != nil {
		users = slices.Concat(users, desk.Stale.Left)
	}
	err = s.relight(ctx, number)
	for _, user := range slices.Compact(slices.Sorted(slices.Values(users))) {
		err = errors.Join(err, s.reshow(ctx, user))
	}
	if err != nil || desk.Stale == nil {
		return err
	}
	return state.Update(ctx, s.store, func(tx *state.Tx) error {
		if now := state.Edit[state.Desk](tx, number); now.Stale != nil && now.Stale.Serial == desk.Stale.Serial {
			now.Stale = nil
		}
		return nil
	})
}

// converge shows a value on every switch, and again if it has changed meanwhile.
// Whichever node's command reaches a switch last, that node looks once more.
func converge[V comparable](s *Service, current func() (V, error), show func(connectors.Switch, V) error) error {
	value, err := current()
	for err == nil {
		for _, m := range s.attached() {
			err = errors.Join(err, show(m.pbx, value))
		}
		shown := value
		if err != nil {
			break
		}
		if value, err = current(); value == shown {
			break
		}
	}
	return err
}

func (s *Service) relightLater(desk string) {
	s.lampTasks.add(task{what: "set a message-waiting lamp", subject: desk}, func(ctx context.Context) error {
		// A phone that nobody is logged in at may have a mailbox of its own, whose lamp is not ours.
		if messages, err := s.messagesAt(ctx, desk); err != nil || messages == 0 {
			return err
		}
		return s.relight(ctx, desk)
	})
}

func (s *Service) relight(ctx context.Context, desk string) error {
	return converge(s,
		func() (int, error) { return s.messagesAt(ctx, desk) },
		func(pbx connectors.Switch, messages int) error { return pbx.ShowLamp(ctx, desk, messages) })
}

// messagesAt counts the messages of all whose calls ring at a desk, which may itself be a handset.
func (s *Service) messagesAt(ctx context.Context, number string) (int, error) {
	desk, err := state.Get[state.Desk](ctx, s.store, number)
	if err != nil {
		return 0, err
	}
	total := 0
	for _, user := range slices.Compact(slices.Sorted(slices.Values(append(desk.Users, number)))) {
		visit, err := state.Get[state.Visit](ctx, s.store, user)
		if err != nil {
			return 0, err
		}
		ringsHere := slices.ContainsFunc(visit.Sessions, func(session state.Session) bool {
			if session.Option == state.Located {
				return user == number
			}
			return session.Desk == number && session.Option.Incoming()
		})
		for _, message := range visit.Messages {
			if ringsHere && message.Waiting {
				total += max(message.Count, 1)
			}
		}
	}
	return total, nil
}

// spreadActivity passes a desk's new activity on to its users.
func (s *Service) spreadActivity(ctx context.Context, number string) error {
	desk, err := state.Get[state.Desk](ctx, s.store, number)
	if err != nil {
		return err
	}
	for _, user := range desk.Users {
		s.lampTasks.add(task{what: "set a busy lamp", subject: user}, func(ctx context.Context) error { return s.reshow(ctx, user) })
	}
	return nil
}

func (s *Service) reshowLater(user string) {
	s.lampTasks.add(task{what: "answer a busy lamp's watcher", subject: user}, func(ctx context.Context) error {
		// Any other number's keys are the switch's own business.
		if visit, err := state.Get[state.Visit](ctx, s.store, user); err != nil || len(visit.Sessions) == 0 {
			return err
		}
		return s.reshow(ctx, user)
	})
}

func (s *Service) reshow(ctx context.Context, user string) error {
	return converge(s,
		func() (connectors.Activity, error) { return s.activityOf(ctx, user) },
		func(pbx connectors.Switch, activity connectors.Activity) error {
			return pbx.ShowActivity(ctx, user, activity)
		})
}

// activityOf returns the highest activity among a user's desks at this site.
func (s *Service) activityOf(ctx context.Context, user string) (connectors.Activity, error) {
	visit, err := state.Get[state.Visit](ctx, s.store, user)
	if err != nil {
		return connectors.Idle, err
	}
	activity := connectors.Idle
	for _, session := range visit.Sessions {
		for _, m := range s.attached() {
			// A call that rings at a desk where the user only calls out is not theirs.
			if now := m.activityOf(session.Desk); session.Option != state.Located && (now != connectors.Ringing || session.Option.Incoming()) {
				activity = max(activity, now)
			}
		}
	}
	return activity, nil
}
