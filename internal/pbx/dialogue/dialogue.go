// Package dialogue talks to the caller of a feature code: log in, log out, where am I, who is here, and change my PIN.
package dialogue

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"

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

// Config is what a Service works with.
type Config struct {
	Site     *roles.Site
	Store    state.Store                // the site's
	Settings func() connectors.Settings // those in force
	Log      *slog.Logger
	// StoreHealth, if set, says without waiting why the store is known to be unfit.
	StoreHealth func() error
}

// Service holds the dialogues of one node. It is safe for concurrent use.
type Service struct {
	config Config
	held   atomic.Int64 // how many dialogues are running
	turns  turns
}

// New returns a service.
func New(config Config) *Service { return &Service{config: config} }

// dialogue is one call to a feature code.
type dialogue struct {
	*Service
	line connectors.Line
	desk string
	// given is what was dialled behind the code, and so is not asked for.
	given request
}

// Converse is [connectors.Handler.Converse].
func (s *Service) Converse(ctx context.Context, call connectors.Call, line connectors.Line) int {
	d := dialogue{Service: s, line: line, desk: call.Desk}
	defer s.held.Add(-1)
	if s.held.Add(1) > maxDialogues {
		return causeTemporary // a prompt would hold the call for as long as a dialogue
	}
	closing, err := d.run(ctx, call)
	cause := causeNormal
	if err != nil {
		closing, cause = closingFor(err)
		s.config.Log.Debug("a feature code ended without effect", "code", call.Logged(), "desk", call.Desk, "why", err)
	}
	if !errors.Is(err, connectors.ErrHungUp) {
		_ = line.Say(ctx, closing...) // what is done is done, even if the caller does not stay to hear it
	}
	return cause
}

// run returns what to say after a success.
func (d dialogue) run(ctx context.Context, call connectors.Call) ([]connectors.Prompt, error) {
	given, ok := parseRequest(d.config.Settings(), call.Number, d.isNumber)
	if watched, isKey := d.config.Settings().DeskOfKey(call.Number); isKey {
		var err error
		if given, err = d.pressKey(ctx, watched); err != nil {
			return nil, err
		}
		ok = true
	}
	if !ok || call.Desk == "" || call.Peer != "" {
		d.config.Log.Warn("refused a call to a feature code: it must come from a desk, and be a code of [codes], "+
			"which *NUMBER*PIN and, for a log-in, *HOURS*MINUTES may follow",
			"code", call.Logged(), "desk", call.Desk, "caller", call.Caller)
		return nil, errNotAllowed
	}
	d.given = given
	if !given.feature.TakesTime() {
		d.speakToDesk(ctx)
	}
	switch given.feature {
	case connectors.Who:
		return d.who(ctx)
	case connectors.LogOut:
		return []connectors.Prompt{connectors.LoggedOut}, d.logOut(ctx)
	case connectors.LogOutEverywhere:
		return []connectors.Prompt{connectors.LoggedOut}, d.identified(ctx, d.logOutEverywhere)
	case connectors.Where:
		return d.where(ctx)
	case connectors.ChangePIN:
		return []connectors.Prompt{connectors.PINChanged}, d.changePIN(ctx)
	case connectors.LogIn, connectors.LogInIncoming, connectors.LogInOutgoing:
	}
	if d.config.StoreHealth != nil { // nobody should key in a PIN in vain
		if err := d.config.StoreHealth(); err != nil {
			return nil, err
		}
	}
	return []connectors.Prompt{connectors.LoggedIn}, d.identified(ctx, d.logIn)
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
	case errors.Is(err, roles.ErrLocked):
		return []connectors.Prompt{connectors.Locked}, causeRejected
	case errors.Is(err, roles.ErrBarred):
		return []connectors.Prompt{connectors.DeskBarred}, causeRejected
	case slip(err) != "":
		return []connectors.Prompt{slip(err), connectors.Goodbye}, causeRejected
	case errors.Is(err, errNotAllowed), roles.Futile(err):
		return []connectors.Prompt{connectors.NotAllowed}, causeRejected
	}
	return []connectors.Prompt{connectors.Unavailable}, causeTemporary
}
