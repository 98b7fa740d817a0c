package dialogue

import (
	"context"
	"errors"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// slip returns the prompt for an error that the caller may put right, or "".
func slip(err error) connectors.Prompt {
	switch {
	case errors.Is(err, roles.ErrTrivialPIN):
		return connectors.PINTrivial
	case errors.Is(err, errMismatch):
		return connectors.PINMismatch
	case errors.Is(err, qsig.ErrFailedAuthentication), errors.Is(err, qsig.ErrInvalidServedUserNumber),
		errors.Is(err, roles.ErrInvalid):
		return connectors.Incorrect
	}
	return ""
}

// persist repeats a step while it fails in a way that the caller may put right.
func (d dialogue) persist(ctx context.Context, mendable func(error) bool, step func() error) error {
	for try := 1; ; try++ {
		err := step()
		if try == maxTries || !mendable(err) {
			return err
		}
		if err := d.line.Say(ctx, slip(err)); err != nil {
			return err
		}
	}
}

func incorrect(err error) bool { return slip(err) == connectors.Incorrect }

// collect asks a second time after silence.
func (d dialogue) collect(ctx context.Context, prompt connectors.Prompt) (string, error) {
	for range 2 {
		if digits, err := d.line.Collect(ctx, prompt); digits != "" || err != nil {
			return digits, err
		}
	}
	return "", errNoEntry
}

// entry returns what was dialled behind the code, or else asks for it.
func (d dialogue) entry(ctx context.Context, given string, prompt connectors.Prompt) (string, error) {
	if given != "" {
		return given, nil
	}
	return d.collect(ctx, prompt)
}

// identified learns a number and a PIN, and acts for that user.
func (d dialogue) identified(ctx context.Context, act action) error {
	if _, err := d.guessing(ctx); errors.Is(err, roles.ErrBarred) { // nobody should key in a PIN in vain
		return err
	}
	act = d.inTheirLanguage(act)
	return d.persist(ctx, incorrect, func() error {
		entry, err := d.entry(ctx, d.given.number, connectors.AskNumber)
		if err != nil {
			return err
		}
		pin, err := d.entry(ctx, d.given.pin, connectors.AskPIN)
		if err != nil {
			return err
		}
		d.given.pin = "" // a key that holds an old PIN is tried once
		if roles.CheckPIN(pin) != nil {
			return qsig.ErrFailedAuthentication
		}
		return d.tryPIN(ctx, entry, func(ctx context.Context) error { return d.actFor(ctx, entry, pin, act) })
	})
}

// An action is what a feature does for a user who has given their PIN.
type action func(context.Context, roles.Who) error

// actFor takes an entry for a number, or else for a badge.
func (d dialogue) actFor(ctx context.Context, entry, pin string, act action) error {
	site, who := d.config.Site, roles.Who{PIN: pin, At: d.desk}
	if number, ok := d.numberIn(entry); ok {
		who.User = number
		if err := act(ctx, who); !errors.Is(err, qsig.ErrInvalidServedUserNumber) {
			return site.NameLock(ctx, who, err)
		}
		// A badge number may look like an extension. If no directory can say, it was a wrong number.
		if _, err := site.Translate(ctx, entry, ""); err != nil {
			return qsig.ErrInvalidServedUserNumber
		}
	}
	who.User, who.AlternativeID = "", entry
	return site.NameLock(ctx, who, act(ctx, who))
}

// numberIn restores the site's prefix, or the + that a keypad lacks.
func (d dialogue) numberIn(entry string) (string, bool) {
	for _, number := range []string{d.config.Site.Full(entry), "+" + entry} {
		if d.config.Site.SiteOf(number) != "" {
			return number, true
		}
	}
	return entry, false
}

func (d dialogue) isNumber(entry string) bool {
	_, known := d.numberIn(entry)
	return known
}
