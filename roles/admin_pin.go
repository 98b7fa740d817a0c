package roles

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	maxPIN    = 20 // ISO/IEC 17876 table 1
	minOwnPIN = 4
	saltSize  = 8
	macSize   = 16
)

// ErrTrivialPIN means that a new PIN is too easy to guess.
var ErrTrivialPIN = errors.New("a PIN needs four digits or more that are no run, no repetition and not the user's number")

// CheckPIN says why pin cannot be keyed in at a phone, without quoting it.
func CheckPIN(pin string) error {
	if !isDigits(pin, maxPIN) {
		return errors.New("a PIN must have 1 to 20 digits and nothing else")
	}
	return nil
}

// A slow hash would not protect four digits, so PINs rest on the site key, which is never in the store.
func (s *Site) sealPIN(user, pin string) []byte {
	salt := make([]byte, saltSize, saltSize+macSize)
	rand.Read(salt)
	return append(salt, s.mac(salt, user, pin)...)
}

func (s *Site) mac(salt []byte, user, pin string) []byte {
	mac := hmac.New(sha256.New, s.key)
	mac.Write(salt)
	mac.Write([]byte(user + "\x00" + pin))
	return mac.Sum(nil)[:macSize]
}

func (s *Site) pinMatches(sealed []byte, user, pin string) bool {
	return len(sealed) == saltSize+macSize && hmac.Equal(sealed[saltSize:], s.mac(sealed[:saltSize], user, pin))
}

// HasPIN reports whether pin is the user's stored one. It counts no attempt, so it is for administrators alone.
func (s *Site) HasPIN(user *state.User, pin string) bool {
	return s.pinMatches(user.PIN, user.Number, pin)
}

// CheckKey makes sure that the store's PINs were sealed under this node's key.
func (s *Site) CheckKey(ctx context.Context) error {
	return s.update(ctx, func(c *change) error {
		proof := state.Edit[state.Setting](c.tx, "key-proof")
		if len(proof.Value) == 0 {
			proof.Value = s.sealPIN("", "")
		}
		if !s.pinMatches(proof.Value, "", "") {
			return invalid("the site key is not the one with which this store was made, so no PIN would work: use the site's own key file")
		}
		return nil
	})
}

// authenticate checks the PIN of a user, or of an authorised user who acts for them (ISO/IEC 17876 4.5).
func (s *Site) authenticate(c *change, user *state.User, activating qsig.PartyNumber, pin qsig.PIN, desk string) error {
	by := c.plan.fromWire(activating)
	if !pin.OfActivatingUser || by == user.Number {
		return s.verifyPIN(c, user, pin.Digits, desk)
	}
	if by == "" {
		return refuse(qsig.ErrNotAuthorized, "an activating user's PIN came without their number")
	}
	helper := c.user(by)
	if !helper.Authorised {
		return refuse(qsig.ErrNotAuthorized, "%s is not authorised here to act for others", by)
	}
	c.by = by
	return s.verifyPIN(c, helper, pin.Digits, desk)
}

func (s *Site) verifyPIN(c *change, user *state.User, pin, desk string) error {
	c.tx.Verify() // or guesses made at the same moment would all get in before the lock
	if user.Disabled {
		return refuse(qsig.ErrNotAuthorized, "%s is disabled", user.Number)
	}
	if err := checkLock(user, desk, c.now); err != nil {
		return err
	}
	switch credential, err := c.outside.authenticate(user.Profile, pin); {
	case err != nil:
		return err
	case credential == CredentialUnknown && len(user.PIN) == 0:
		return refuse(qsig.ErrNotAuthorized, "%s has no PIN yet", user.Number)
	case credential == CredentialRight, credential == CredentialUnknown && s.pinMatches(user.PIN, user.Number, pin):
		countRightPIN(user, desk, c.now)
		return nil
	}
	return countWrongPIN(user, desk, c.now)
}

// grant makes a PIN that is good for one desk for a moment. An administrator
// need not know a user's PIN, yet the visited site has to send one home.
func (s *Site) grant(ctx context.Context, number, desk string) (string, error) {
	pin := rand.Text()[:maxPIN]
	return pin, s.update(ctx, func(c *change) error {
		user, err := c.existing(number, state.Person)
		if err == nil {
			user.Grant = &state.Grant{PIN: s.sealPIN(number, pin), Desk: desk, Until: c.now.Add(twiceRelayedAnswerTimer)}
		}
		return err
	})
}

func (s *Site) granted(c *change, user *state.User, desk, pin string) bool {
	if user.Grant != nil && !c.now.Before(user.Grant.Until) {
		user.Grant = nil
	}
	return user.Grant != nil && user.Grant.Desk == desk && s.pinMatches(user.Grant.PIN, user.Number, pin)
}

// ChangePIN replaces a user's PIN on their own word. It works only at their
// home site, since the standards have no operation for it.
func (s *Site) ChangePIN(ctx context.Context, number, oldPIN, newPIN string) error {
	err := s.update(ctx, func(c *change) error {
		if owner := c.plan.owner(number); owner != nil && owner != c.plan.self {
			return refuse(qsig.ErrNotAvailable, "the PIN can be changed only at the home site, %s", owner.Name)
		}
		user, err := c.existing(number, state.Person)
		switch {
		case err != nil:
			return err
		case oldPIN == "":
			return invalid("no PIN was given")
		case CheckPIN(newPIN) != nil || trivial(newPIN, number):
			return invalid("%w", ErrTrivialPIN)
		}
		if err := s.verifyPIN(c, user, oldPIN, c.plan.self.Number); err != nil {
			return err
		}
		if c.outside.credential != CredentialUnknown {
			return refuse(qsig.ErrNotAuthorized, "the PIN of %s is kept outside this site, and must be changed there", number)
		}
		user.PIN = s.sealPIN(number, newPIN)
		return nil
	})
	if err == nil {
		s.report(Event{Kind: PINChanged, AtHome: true, User: number, Site: s.plan.Load().self.Name, Why: "changed their PIN"})
	}
	return s.reportFailure("change of PIN", number, "", err)
}

func trivial(pin, number string) bool {
	const up, down = "012345678901234567890123456789", "987654321098765432109876543210"
	repeats := strings.Contains((pin + pin)[1:2*len(pin)-1], pin)
	return len(pin) < minOwnPIN || repeats || strings.HasSuffix(number, pin) || strings.Contains(up, pin) || strings.Contains(down, pin)
}
