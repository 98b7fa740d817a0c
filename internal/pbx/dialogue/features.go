package dialogue

import (
	"context"
	"errors"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func (d dialogue) logIn(ctx context.Context, who roles.Who) error {
	options := map[connectors.Feature]qsig.ServiceOption{
		connectors.LogIn: qsig.AllCall, connectors.LogInIncoming: qsig.InCall, connectors.LogInOutgoing: qsig.OutCall,
	}
	login := roles.Login{Who: who, Desk: d.desk, Option: options[d.given.feature], Duration: d.given.limit}
	_, err := d.config.Site.Login(ctx, login)
	if d.given.feature == connectors.LogIn && errors.Is(err, qsig.ErrNotSubscribedToOption) {
		login.Option = qsig.InCall
		_, err = d.config.Site.Login(ctx, login)
	}
	if err == nil {
		d.showUser(ctx)
	}
	return err
}

// logOut needs no PIN: whoever sits at a desk may clear it, unless the desk is kept for its user.
func (d dialogue) logOut(ctx context.Context) error {
	desk, err := state.Get[state.Desk](ctx, d.config.Store, d.desk)
	switch {
	case err != nil:
		return err
	case slices.Contains(desk.Users, d.config.Site.FixedUser(d.desk)):
		return errNotAllowed
	case d.given.number != "":
		err = d.logOutOne(ctx, desk, d.given.number, qsig.ErrUserNotRegistered)
	case len(desk.Users) <= 1:
		_, err = d.config.Site.ClearDesk(ctx, d.desk)
	default:
		err = d.persist(ctx, incorrect, func() error {
			entry, err := d.collect(ctx, connectors.AskNumber)
			if err != nil {
				return err
			}
			return d.logOutOne(ctx, desk, entry, qsig.ErrInvalidServedUserNumber)
		})
	}
	if errors.Is(err, roles.ErrHomeNotTold) {
		return nil
	}
	return err
}

// logOutOne logs out the user whom an entry names, or fails with absent.
func (d dialogue) logOutOne(ctx context.Context, desk *state.Desk, entry string, absent error) error {
	number, _ := d.numberIn(entry)
	if !slices.Contains(desk.Users, number) {
		return absent
	}
	return d.config.Site.Logout(ctx, roles.Who{User: number}, roles.Filter{Desk: d.desk})
}

func (d dialogue) logOutEverywhere(ctx context.Context, who roles.Who) error {
	return d.config.Site.Logout(ctx, who, roles.Filter{})
}

// who needs no PIN: a call from the desk would show as much.
func (d dialogue) who(ctx context.Context) (answer []connectors.Prompt, err error) {
	desk, err := state.Get[state.Desk](ctx, d.config.Store, d.desk)
	if err != nil {
		return nil, err
	}
	if len(desk.Users) == 0 {
		return nil, qsig.ErrUserNotRegistered
	}
	d.showUser(ctx)
	for _, user := range slices.Backward(desk.Users) {
		answer = append(answer, connectors.LoggedInHere, connectors.Spelled(user))
	}
	return answer, nil
}

func (d dialogue) where(ctx context.Context) (answer []connectors.Prompt, err error) {
	err = d.identified(ctx, func(ctx context.Context, who roles.Who) error {
		sessions, err := d.config.Site.Interrogate(ctx, who, roles.Filter{}, false)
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
	err := d.identified(ctx, func(ctx context.Context, who roles.Who) (err error) {
		if user, oldPIN = who.User, who.PIN; user == "" {
			if user, err = d.config.Site.Translate(ctx, who.AlternativeID, ""); err != nil {
				return err
			}
		}
		if d.config.Site.SiteOf(user) != d.config.Site.Name() {
			return errNotAtHome
		}
		// This checks the old PIN before the caller has keyed in a new one twice.
		_, err = d.config.Site.Interrogate(ctx, who, roles.Filter{}, false)
		if errors.Is(err, qsig.ErrUserNotRegistered) {
			return nil
		}
		return err
	})
	if err != nil {
		return err
	}
	mendable := func(err error) bool {
		return slip(err) == connectors.PINTrivial || slip(err) == connectors.PINMismatch
	}
	return d.persist(ctx, mendable, func() error {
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
		return d.config.Site.ChangePIN(ctx, user, oldPIN, first)
	})
}
