package roles

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	maxNameLength       = 200
	maxClassLength      = 40
	maxRestrictionClass = 99
)

// ErrExists means that a number or an alternative identifier is another user's.
var ErrExists = errors.New("taken")

// UserChange makes or changes one user or handset of this site.
type UserChange struct {
	Number string
	// Edit changes the profile, which for a new user is blank. It may run more than once.
	Edit func(*state.Profile)
	// PIN, if set, replaces the PIN and lifts a lock. An empty one leaves the user without.
	PIN    *string
	Unlock bool
	// OnlyNew and OnlyExisting refuse the other case.
	OnlyNew, OnlyExisting bool
}

// SaveUsers applies all changes or none, and returns how many users are new.
// Sessions stay, unless their user is now disabled or may no longer have them.
func (s *Site) SaveUsers(ctx context.Context, changes ...UserChange) (added int, err error) {
	numbers := make([]string, len(changes))
	for i, change := range changes {
		numbers[i] = change.Number
	}
	err = s.update(ctx, func(c *change) error {
		c.tx.Preload(state.Users, numbers)
		added = 0
		for _, change := range changes {
			if !c.user(change.Number).Exists() {
				added++
			}
			if err := s.saveUser(c, change); err != nil {
				return err
			}
		}
		return nil
	})
	return added, err
}

func (s *Site) saveUser(c *change, change UserChange) error {
	user := c.user(change.Number)
	before := user.Profile
	switch {
	case change.OnlyNew && user.Exists():
		return fmt.Errorf("%w: there is a user %s already", ErrExists, user.Number)
	case change.OnlyExisting && !user.Exists():
		return fmt.Errorf("there is no user %s: %w", user.Number, qsig.ErrInvalidServedUserNumber)
	case change.Edit != nil:
		change.Edit(&user.Profile)
	}
	user.Number, user.Kind = change.Number, cmp.Or(user.Kind, state.Person)
	if err := s.CheckProfile(user.Profile); err != nil {
		return err
	}
	if change.PIN != nil {
		if user.PIN = nil; *change.PIN != "" {
			if err := CheckPIN(*change.PIN); err != nil {
				return invalid("%w", err)
			}
			user.PIN = s.sealPIN(user.Number, *change.PIN)
		}
	}
	if change.PIN != nil || change.Unlock {
		user.Failures, user.WrongPINs, user.LockedUntil = 0, nil, time.Time{}
	}
	c.endAndTell(homeRecord(user), func(session state.Session) state.Services {
		if user.Disabled || user.Kind != before.Kind || user.IncomingOnly && session.Option.Outgoing() || session.Services&^user.Barred == 0 {
			return session.Services
		}
		return 0
	}, because(ReasonRestricted))
	c.spreadProfile(user, before)
	if user.Language != before.Language {
		c.copyLanguage(user.Number, user.Language)
	}
	return c.moveAlias(user.Number, before.AlternativeID, user.AlternativeID)
}

func (c *change) moveAlias(number, from, to string) error {
	if from != "" && from != to {
		c.alias(from).User = ""
	}
	if to == "" || from == to {
		return nil
	}
	if holder := c.alias(to).User; holder != "" && holder != number {
		return fmt.Errorf("%w: the identifier %q is %s's", ErrExists, to, holder)
	}
	c.alias(to).User = number
	return nil
}

// CheckProfile says why this site could not have a user with that profile.
func (s *Site) CheckProfile(profile state.Profile) error {
	p := s.plan.Load()
	if err := CheckNumber(profile.Number); err != nil {
		return invalid("%w", err)
	}
	for _, target := range [...]struct{ what, number string }{
		{"forwarding", profile.ForwardTo}, {"default desk", profile.DefaultDesk}, {"voicemail", profile.Voicemail},
	} {
		if target.number == "" {
			continue
		}
		if err := CheckNumber(target.number); err != nil {
			return invalid("%s: %w", target.what, err)
		}
	}
	class := orZero(profile.RestrictionClass)
	switch {
	case !p.ours(profile.Number) || profile.Number == p.self.Number:
		return invalid("%s cannot be a user of %s, whose numbers are %v, apart from its own, %s", profile.Number, p.self.Name, p.self.Numbers, p.self.Number)
	case len(p.self.Mobile) > 0 && !p.self.Mobile.Match(profile.Number):
		return invalid("%s is not among the site's mobile numbers, %v, so no call would follow it", profile.Number, p.self.Mobile)
	case profile.Kind != "" && profile.Kind != state.Person && profile.Kind != state.Handset:
		return invalid("the kind must be %q or %q, not %q", state.Person, state.Handset, profile.Kind)
	case !utf8.ValidString(profile.Name) || utf8.RuneCountInString(profile.Name) > maxNameLength:
		return invalid("a name must be UTF-8 text of up to %d characters", maxNameLength)
	case !validClass(profile.Class):
		return invalid("a class has up to %d ASCII letters, digits, - and _, which %q has not", maxClassLength, profile.Class)
	case profile.Language != "" && !validLanguage(profile.Language):
		return invalid("a language is named as the switch names its sounds, such as de or en_GB, which %q is not",
			profile.Language)
	case class < 0 || class > maxRestrictionClass:
		return invalid("a restriction class is 0 to %d, not %d", maxRestrictionClass, class)
	case profile.DefaultDesk != "" && !p.ours(profile.DefaultDesk):
		return invalid("the default desk %s is not a number of %s", profile.DefaultDesk, p.self.Name)
	case profile.ForwardTo == profile.Number || profile.Voicemail == profile.Number:
		return invalid("the calls of %s cannot go to that same number", profile.Number)
	case profile.AlternativeID != "":
		return checkAlternativeID(profile.AlternativeID)
	}
	return nil
}

func notInWord(r rune) bool {
	return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_'
}

// DeleteUser removes a user or handset, and ends their sessions at every site.
func (s *Site) DeleteUser(ctx context.Context, number string) error {
	return s.update(ctx, func(c *change) error {
		user := c.user(number)
		if !user.Exists() {
			return refuse(qsig.ErrInvalidServedUserNumber, "there is no user %s", number)
		}
		c.endAndTell(homeRecord(user), everySession, because(ReasonUserDeleted))
		alternativeID := user.AlternativeID
		c.copyLanguage(number, "")
		*user = state.User{Profile: state.Profile{Number: number}, Presence: state.Presence{Notices: user.Notices}}
		return c.moveAlias(number, alternativeID, "")
	})
}
