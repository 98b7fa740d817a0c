package roles

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// A desk's own site counts its wrong PINs, whoever they were for and wherever those users are at home.
// They count for longer than a bar lasts, so a desk that goes on guessing gets one try for each bar.
const (
	freeGuesses = 2
	maxGuesses  = 10
	guessMemory = time.Hour
	barTime     = 15 * time.Minute
)

// attemptLimit outlasts the timers of a translation and a registration.
const attemptLimit = time.Minute

// ErrBarred means that a desk takes no PIN for now, after too many wrong ones.
var ErrBarred = errors.New("barred after wrong PINs")

// Guessing is what has come of the recent wrong PINs at a desk.
type Guessing struct {
	WrongPINs   []state.WrongPIN // oldest first
	Pause       time.Duration    // how long a caller there is to wait before their next PIN is tried
	BarredUntil time.Time        // zero if it is not barred
}

// GuessingAt reads a desk's record.
func GuessingAt(desk *state.Desk, now time.Time) Guessing {
	recent := slices.DeleteFunc(slices.Clone(desk.WrongPINs), func(wrong state.WrongPIN) bool {
		return now.Sub(wrong.Time) >= guessMemory
	})
	guessing := Guessing{WrongPINs: recent, Pause: time.Duration(max(len(recent)-freeGuesses, 0)) * time.Second}
	// The record is pruned only as it grows, so that a bar does not lapse early with its oldest guess.
	if count := len(desk.WrongPINs); count >= maxGuesses && now.Sub(desk.WrongPINs[count-1].Time) < barTime {
		guessing.BarredUntil = desk.WrongPINs[count-1].Time.Add(barTime)
	}
	return guessing
}

// TryPIN runs an attempt in which someone at a desk of this site gives the PIN of user, a number or an identifier.
// It refuses with [ErrBarred] at a desk that has guessed too often, and otherwise counts a failure against the desk.
// An unknown number counts too, or the count would tell which numbers exist.
func (s *Site) TryPIN(ctx context.Context, desk, user string, attempt func(context.Context) error) error {
	record, err := state.Get[state.Desk](ctx, s.store, desk)
	if err != nil {
		return err
	}
	if until := GuessingAt(record, time.Now()).BarredUntil; !until.IsZero() {
		return fmt.Errorf("the desk %s is %w until %s (%w)", desk, ErrBarred, clock(until), qsig.ErrNotAuthorized)
	}
	// A caller must not be able to hang up between the guess and its count.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), attemptLimit)
	defer cancel()
	outcome := attempt(ctx)
	switch {
	case errors.Is(outcome, qsig.ErrFailedAuthentication), errors.Is(outcome, ErrLocked):
		err = s.countGuess(ctx, desk, user)
	case errors.Is(outcome, qsig.ErrInvalidServedUserNumber):
		err = s.countGuess(ctx, desk, "") // the entry may be a PIN in the wrong place
	case outcome == nil && len(otherThan(record.WrongPINs, user)) < len(record.WrongPINs):
		// Only the user's own slips are forgiven, so a guesser gains nothing by logging in between guesses.
		err = s.update(ctx, func(c *change) error {
			c.desk(desk).WrongPINs = otherThan(c.desk(desk).WrongPINs, user)
			return nil
		})
	}
	if err != nil {
		s.log.Warn("could not count the wrong PINs at a desk", "desk", desk, "why", err)
	}
	return outcome
}

func (s *Site) countGuess(ctx context.Context, number, user string) error {
	return s.update(ctx, func(c *change) error {
		desk := c.desk(number)
		before := GuessingAt(desk, c.now)
		desk.WrongPINs = slices.Concat(before.WrongPINs, []state.WrongPIN{{With: user, Time: c.now}})
		if len(desk.WrongPINs) >= maxGuesses && before.BarredUntil.IsZero() {
			why := refuse(qsig.ErrNotAuthorized, "the desk is barred for %v after %d wrong PINs",
				barTime, len(desk.WrongPINs))
			c.events = append(c.events, Event{Kind: Refused, Site: c.plan.self.Name, Desk: number, Why: why.Error()})
		}
		return nil
	})
}

// Unbar forgets the wrong PINs at a desk. Users whom they have locked there stay locked.
func (s *Site) Unbar(ctx context.Context, desk string) error {
	return s.update(ctx, func(c *change) error {
		c.desk(desk).WrongPINs = nil
		return nil
	})
}
