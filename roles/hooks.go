package roles

import (
	"context"
	"errors"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Hooks let a site bring its own directory, authentication, policy and audit. Each is optional.
type Hooks struct {
	// Translate returns the number behind an alternative identifier that the
	// site's own directory lacks, or "" if it does not know either.
	Translate func(ctx context.Context, alternativeID string) (number string, err error)
	// Authenticate checks what a user of this site gave as their PIN. It is not
	// asked about a locked or disabled user, and a wrong PIN counts towards the lock.
	Authenticate func(ctx context.Context, user state.Profile, pin string) (Credential, error)
	// Admit returns why a log-in is refused, or nil. A visited site asks before
	// the registration goes home, and home asks once it has checked the PIN. An
	// error that wraps [qsig.ErrTemporarilyUnavailable] means that it cannot tell now.
	Admit func(ctx context.Context, admission Admission) error
	// Comparable is asked before a peer is told that this site lacks a session. After
	// an error, such as during a restore, the peer is told to try again later.
	Comparable func(ctx context.Context) error
	// AuditWanted is told of a peer's [Site.RequestAudit]. It must not block.
	AuditWanted func(peer string)
	// HasPhone reports whether the site has a phone with this number. A user with the same number then owns it.
	// It must not block.
	HasPhone func(number string) bool
	// Settle is called before a log-in or log-out is answered, with the user and the desk. It may wait a short
	// while for the site's switches to learn of the change, so that the very next call follows it.
	Settle func(ctx context.Context, numbers ...string)
}

// Credential is what [Hooks.Authenticate] makes of a PIN.
type Credential uint8

// The findings. CredentialUnknown leaves the check to the stored PIN.
const (
	CredentialUnknown Credential = iota
	CredentialRight
	CredentialWrong
)

// Admission is a log-in that is about to be accepted.
type Admission struct {
	User, Desk string
	Site       string // the name of the visited site
	Option     state.Option
	AtHome     bool   // this site is the user's home
	Class      string // at home: the user's class of service
}

func (h Hooks) translate(ctx context.Context, p *plan, alternativeID string) (string, error) {
	if h.Translate == nil {
		return "", nil
	}
	number, err := h.Translate(ctx, alternativeID)
	switch {
	case err != nil:
		return "", refuse(qsig.ErrTemporarilyUnavailable, "the directory failed: %v", err)
	case number != "" && (CheckNumber(number) != nil || p.owner(number) == nil):
		return "", refuse(qsig.ErrInvalidServedUserNumber, "the directory gave %q, which is no site's number", number)
	}
	return number, nil
}

func (h Hooks) settle(ctx context.Context, numbers ...string) {
	if h.Settle != nil {
		h.Settle(ctx, numbers...)
	}
}

// consultation remembers what the hooks said during one update, which may run
// many times: an outside server must see one attempt, not one for each run.
type consultation struct {
	ctx   context.Context
	hooks Hooks

	authenticated, admitted bool
	credential              Credential
	failure, objection      error
}

func (c *consultation) authenticate(user state.Profile, pin string) (Credential, error) {
	if c.hooks.Authenticate != nil && !c.authenticated {
		c.authenticated = true
		if c.credential, c.failure = c.hooks.Authenticate(c.ctx, user, pin); c.failure != nil {
			c.failure = refuse(qsig.ErrTemporarilyUnavailable, "the PIN of %s could not be checked: %v", user.Number, c.failure)
		}
	}
	return c.credential, c.failure
}

func (c *consultation) admit(admission Admission) error {
	if c.hooks.Admit != nil && !c.admitted {
		c.admitted = true
		switch err := c.hooks.Admit(c.ctx, admission); {
		case errors.Is(err, qsig.ErrTemporarilyUnavailable):
			c.objection = refuse(qsig.ErrTemporarilyUnavailable, "the site's policy could not be asked: %v", err)
		case err != nil:
			c.objection = refuse(qsig.ErrNotAuthorized, "the site's policy refuses it: %v", err)
		}
	}
	return c.objection
}
