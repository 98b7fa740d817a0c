package desk

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Q.850 causes.
const (
	causeNormal    = int(qsig.CauseNormalClearing)
	causeRejected  = int(qsig.CauseCallRejected)
	causeTemporary = int(qsig.CauseTemporaryFailure)
)

// maxTries is how often one call may get an entry wrong. It is below the lock-out, so that one bad call locks nobody.
const maxTries = 3

// maxDialogues is how many a node holds at once.
const maxDialogues = 1000

var (
	errNoEntry    = errors.New("nothing was keyed in")
	errMismatch   = errors.New("the two entries differ")
	errNotAtHome  = errors.New("this is not the user's home site")
	errNotAllowed = errors.New("not allowed")
)

// dialogue is one call to a feature code.
type dialogue struct {
	*Service
	line connectors.Line
	desk string
}

// Converse implements [connectors.Handler].
func (s *Service) Converse(ctx context.Context, call connectors.Call, line connectors.Line) int {
	d := dialogue{s, line, call.Desk}
	defer s.dialogues.Add(-1)
	if s.dialogues.Add(1) > maxDialogues {
		return causeTemporary // a prompt would hold the call for as long as a dialogue
	}
	closing, err := d.run(ctx, call)
	cause := causeNormal
	if err != nil {
		closing, cause = closingFor(err)
		s.log.Debug("a feature code ended without effect", "code", call.Number, "desk", call.Desk, "why", err)
	}
	if !errors.Is(err, connectors.ErrHungUp) {
		_ = line.Say(ctx, closing...) // what is done is done, even if the caller does not stay to hear it
	}
	return cause
}

// run returns what to say after a success.
func (d dialogue) run(ctx context.Context, call connectors.Call) ([]connectors.Prompt, error) {
	feature, limit, ok := featureOf(*d.settings.Load(), call.Number)
	if !ok || call.Desk == "" || call.Peer != "" {
		d.log.Warn("refused a call to a feature code: it must come from a desk, and be a code of [codes] with a time of *HOURS or *HOURS*MINUTES at most",
			"code", call.Number, "desk", call.Desk, "caller", call.Caller)
		return nil, errNotAllowed
	}
	switch feature {
	case connectors.LogOut:
		return []connectors.Prompt{connectors.LoggedOut}, d.logOut(ctx)
	case connectors.LogOutEverywhere:
		return []connectors.Prompt{connectors.LoggedOut}, d.identified(ctx, func(who roles.Who) error { return d.site.Logout(ctx, who, roles.Filter{}) })
	case connectors.Where:
		return d.where(ctx)
	case connectors.ChangePIN:
		return []connectors.Prompt{connectors.PINChanged}, d.changePIN(ctx)
	case connectors.LogIn, connectors.LogInIncoming, connectors.LogInOutgoing:
	}
	if d.storeHealth != nil { // nobody should key in a PIN in vain
		if err := d.storeHealth(); err != nil {
			return nil, err
		}
	}
	return []connectors.Prompt{connectors.LoggedIn}, d.identified(ctx, func(who roles.Who) error { return d.logIn(ctx, who, feature, limit) })
}

// closingFor returns what a dialogue that has failed says last, and its cause.
func closingFor(err error) (closing []connectors.Prompt, cause int) {
	switch {
	case errors.Is(err, connectors.ErrHungUp), errors.Is(err, errNoEntry):
		return []connectors.Prompt{connectors.Goodbye}, causeNormal
	case errors.Is(err, qsig.ErrUserNotRegistered):
		return []connectors.Prompt{connectors.NotLoggedIn}, causeNormal
	case errors.Is(err, qsig.ErrInteractionNotAllowed):
		return []connectors.Prompt{connectors.LogOutFirst}, causeRejected
	case errors.Is(err, errNotAtHome):
		return []connectors.Prompt{connectors.PINAtHomeOnly}, causeRejected
	case slip(err) != "":
		return []connectors.Prompt{slip(err), connectors.Goodbye}, causeRejected
	case errors.Is(err, errNotAllowed), roles.Futile(err):
		return []connectors.Prompt{connectors.NotAllowed}, causeRejected
	}
	return []connectors.Prompt{connectors.Unavailable}, causeTemporary
}

// slip returns the prompt for an error that the caller may put right, or "".
func slip(err error) connectors.Prompt {
	switch {
	case errors.Is(err, roles.ErrTrivialPIN):
		return connectors.PINTrivial
	case errors.Is(err, errMismatch):
		return connectors.PINMismatch
	case errors.Is(err, qsig.ErrFailedAuthentication), errors.Is(err, qsig.ErrInvalidServedUserNumber), errors.Is(err, roles.ErrInvalid):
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

// identified asks for a number and a PIN, and acts for that user.
func (d dialogue) identified(ctx context.Context, act func(roles.Who) error) error {
	return d.persist(ctx, incorrect, func() error {
		entry, err := d.collect(ctx, connectors.AskNumber)
		if err != nil {
			return err
		}
		pin, err := d.collect(ctx, connectors.AskPIN)
		if err != nil {
			return err
		}
		if roles.CheckPIN(pin) != nil {
			return qsig.ErrFailedAuthentication
		}
		if number, ok := d.numberIn(entry); ok {
			if err := act(roles.Who{User: number, PIN: pin}); !errors.Is(err, qsig.ErrInvalidServedUserNumber) {
				return err
			}
			// A badge number may look like an extension. If no directory can say, it was a wrong number.
			if _, err := d.site.Translate(ctx, entry, ""); err != nil {
				return qsig.ErrInvalidServedUserNumber
			}
		}
		return act(roles.Who{AlternativeID: entry, PIN: pin})
	})
}

// numberIn restores the + that a keypad lacks.
func (d dialogue) numberIn(entry string) (string, bool) {
	for _, number := range []string{entry, "+" + entry} {
		if d.site.SiteOf(number) != "" {
			return number, true
		}
	}
	return entry, false
}

func (d dialogue) logIn(ctx context.Context, who roles.Who, feature connectors.Feature, limit time.Duration) error {
	options := map[connectors.Feature]qsig.ServiceOption{connectors.LogIn: qsig.AllCall, connectors.LogInIncoming: qsig.InCall, connectors.LogInOutgoing: qsig.OutCall}
	login := roles.Login{Who: who, Desk: d.desk, Option: options[feature], Duration: limit}
	_, err := d.site.Login(ctx, login)
	if feature == connectors.LogIn && errors.Is(err, qsig.ErrNotSubscribedToOption) {
		login.Option = qsig.InCall
		_, err = d.site.Login(ctx, login)
	}
	return err
}

// logOut needs no PIN: whoever sits at a desk may clear it.
func (d dialogue) logOut(ctx context.Context) error {
	desk, err := state.Get[state.Desk](ctx, d.store, d.desk)
	switch {
	case err != nil:
		return err
	case len(desk.Users) <= 1:
		_, err = d.site.ClearDesk(ctx, d.desk)
	default:
		err = d.persist(ctx, incorrect, func() error {
			entry, err := d.collect(ctx, connectors.AskNumber)
			if err != nil {
				return err
			}
			if number, _ := d.numberIn(entry); slices.Contains(desk.Users, number) {
				return d.site.Logout(ctx, roles.Who{User: number}, roles.Filter{Desk: d.desk})
			}
			return qsig.ErrInvalidServedUserNumber
		})
	}
	if errors.Is(err, roles.ErrHomeNotTold) {
		return nil
	}
	return err
}

func (d dialogue) where(ctx context.Context) (answer []connectors.Prompt, err error) {
	err = d.identified(ctx, func(who roles.Who) error {
		sessions, err := d.site.Interrogate(ctx, who, roles.Filter{}, false)
		for _, session := range sessions {
			if !slices.Contains(answer, connectors.Spelled(session.Desk)) {
				answer = append(answer, connectors.LoggedInAt, connectors.Spelled(session.Desk))
			}
		}
		return err
	})
	return answer, err
}

func (d dialogue) changePIN(ctx context.Context) error {
	var user, oldPIN string
	err := d.identified(ctx, func(who roles.Who) (err error) {
		if user, oldPIN = who.User, who.PIN; user == "" {
			if user, err = d.site.Translate(ctx, who.AlternativeID, ""); err != nil {
				return err
			}
		}
		if d.site.SiteOf(user) != d.site.Name() {
			return errNotAtHome
		}
		// This checks the old PIN before the caller has keyed in a new one twice.
		if _, err = d.site.Interrogate(ctx, who, roles.Filter{}, false); errors.Is(err, qsig.ErrUserNotRegistered) {
			return nil
		}
		return err
	})
	if err != nil {
		return err
	}
	return d.persist(ctx, func(err error) bool { return slip(err) == connectors.PINTrivial || slip(err) == connectors.PINMismatch }, func() error {
		first, err := d.collect(ctx, connectors.AskNewPIN)
		if err != nil {
			return err
		}
		second, err := d.collect(ctx, connectors.AskNewPINAgain)
		if err != nil {
			return err
		}
		if first != second {
			return errMismatch
		}
		return d.site.ChangePIN(ctx, user, oldPIN, first)
	})
}
