package roles

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Home counts a user's wrong PINs by the desk that they came from. One desk can lock her out of that desk alone.
// It takes three to lock her everywhere, which bounds the guesses of someone who has many.
const (
	maxFailuresAtDesk = 5
	maxFailures       = 3 * maxFailuresAtDesk
	lockOut           = 15 * time.Minute
)

// ErrLocked means that wrong PINs have locked a user, at one desk or at all. See [Site.NameLock].
var ErrLocked = errors.New("the user is locked after wrong PINs")

// Lock keeps a user from giving their PIN at one desk.
type Lock struct {
	Desk  string // or a site's own number, for requests that name no desk
	Until time.Time
}

// LocksOf returns the desks at which a user is locked. A lock at all desks is [state.User.LockedUntil].
func LocksOf(user *state.User, now time.Time) (locks []Lock) {
	counts := map[string]int{}
	for _, wrong := range countingAgainst(user, now) {
		counts[wrong.With]++
		if counts[wrong.With] == maxFailuresAtDesk {
			locks = append(locks, Lock{wrong.With, wrong.Time.Add(lockOut)})
		}
	}
	return locks
}

// countingAgainst leaves out the wrong PINs from desks that have been quiet for as long as a lock lasts.
func countingAgainst(user *state.User, now time.Time) []state.WrongPIN {
	latest := map[string]time.Time{}
	for _, wrong := range user.WrongPINs {
		latest[wrong.With] = wrong.Time
	}
	return slices.DeleteFunc(slices.Clone(user.WrongPINs), func(wrong state.WrongPIN) bool {
		return now.Sub(latest[wrong.With]) >= lockOut
	})
}

// checkLock refuses a user who is locked at a desk.
func checkLock(user *state.User, desk string, now time.Time) error {
	if now.Before(user.LockedUntil) {
		return refuse(qsig.ErrNotAuthorized, "%s is locked until %s after wrong PINs at several desks",
			user.Number, clock(user.LockedUntil))
	}
	for _, lock := range LocksOf(user, now) {
		if lock.Desk == desk {
			return refuse(qsig.ErrNotAuthorized, "%s is locked at %s until %s after %d wrong PINs",
				user.Number, desk, clock(lock.Until), maxFailuresAtDesk)
		}
	}
	return nil
}

func clock(t time.Time) string { return t.Local().Format(time.TimeOnly) }

// countWrongPIN returns the refusal.
func countWrongPIN(user *state.User, desk string, now time.Time) error {
	user.WrongPINs = append(countingAgainst(user, now), state.WrongPIN{With: desk, Time: now})
	tries := len(user.WrongPINs) - len(otherThan(user.WrongPINs, desk))
	outcome := fmt.Sprintf("try %d of %d", tries, maxFailuresAtDesk)
	switch {
	case len(user.WrongPINs) >= maxFailures:
		user.WrongPINs, user.LockedUntil = nil, now.Add(lockOut)
		outcome = fmt.Sprintf("who is now locked everywhere for %v", lockOut)
	case tries == maxFailuresAtDesk:
		outcome = fmt.Sprintf("who is now locked at %s for %v", desk, lockOut)
	}
	return refuse(qsig.ErrFailedAuthentication, "wrong PIN for %s, %s", user.Number, outcome)
}

// countRightPIN forgives the slips at that desk, and no guesses from elsewhere.
func countRightPIN(user *state.User, desk string, now time.Time) {
	user.WrongPINs = otherThan(countingAgainst(user, now), desk)
	user.Failures, user.LockedUntil = 0, time.Time{}
}

func otherThan(wrongs []state.WrongPIN, with string) []state.WrongPIN {
	return slices.DeleteFunc(slices.Clone(wrongs), func(wrong state.WrongPIN) bool { return wrong.With == with })
}

// NameLock returns err, the outcome of a request with a PIN, and adds [ErrLocked] if a lock at who.At was its cause.
//
// notAuthorized stands for several refusals and has no parameter (ISO/IEC 17876 6.3.1). So home is asked, by an
// extension that any other PINX takes for a question about sessions.
func (s *Site) NameLock(ctx context.Context, who Who, err error) error {
	if !errors.Is(err, qsig.ErrNotAuthorized) {
		return err
	}
	number, unknown := who.By, error(nil)
	if number == "" {
		number, unknown = s.resolve(ctx, who.id(), "")
	}
	if unknown != nil {
		return err
	}
	result, _, _ := invoke(ctx, s, destination{number: number}, qsig.PumInterrog, qsig.PumInterrogArg{
		User: qsig.UserID{Number: toWire(number)}, HostingAddr: toWire(cmp.Or(who.At, s.plan.Load().self.Number)),
		HomeInfoOnly: true,
		Extensions:   extensions{nullExtension(lockedID)}.field(),
	})
	if !extensionsOfAnswer(result).has(lockedID) {
		return err
	}
	return lockedError{err}
}

// lockedError keeps the words of the refusal, which already speak of the lock.
type lockedError struct{ error }

func (e lockedError) Unwrap() []error { return []error{e.error, ErrLocked} }

// onLockQuestion is home's answer to [Site.NameLock].
func (s *Site) onLockQuestion(ctx context.Context, req *request) (qsig.PumInterrogRes, error) {
	user, err := state.Get[state.User](ctx, s.store, req.user)
	if err != nil {
		return nil, err
	}
	if user.Disabled || checkLock(user, req.desk, time.Now()) == nil {
		return nil, refuse(qsig.ErrUserNotRegistered, "%s is not locked", req.user)
	}
	return siteAnswer(nullExtension(lockedID)), nil
}

// keyedAt returns where the PIN of a request that has no hosting address of its own was given. Our sites put the desk
// in the Calling party number.
func (req *request) keyedAt() string {
	if req.plan.owner(req.calling) == req.from {
		return req.calling
	}
	return req.from.Number
}
