package roles

import (
	"errors"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// A procedure that a site refuses fails with one of the standards' errors:
// test for it with errors.Is, for example against [qsig.ErrFailedAuthentication].
// These are the other ways to fail.
var (
	// ErrNoAnswer means that the other site could not be reached, or said nothing in time.
	ErrNoAnswer = errors.New("no answer")
	// ErrHomeNotTold means that a session has ended here, and that its home
	// site will be told as soon as it answers.
	ErrHomeNotTold = errors.New("the home site will be told when it answers")
	// ErrInvalid means that a request makes no sense.
	ErrInvalid = errors.New("invalid")
)

// errNotSent accompanies ErrNoAnswer when the request certainly had no effect.
var errNotSent = errors.New("not sent")

// refusal is one of the standards' errors, with the reason that the wire has no room for.
type refusal struct {
	code qsig.ErrorCode
	why  string
}

func refuse(code qsig.ErrorCode, format string, args ...any) error {
	return &refusal{code, fmt.Sprintf(format, args...)}
}

func (r *refusal) Error() string { return fmt.Sprintf("%s (%v)", r.why, r.code) }
func (r *refusal) Unwrap() error { return r.code }

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrInvalid, fmt.Errorf(format, args...))
}

var meanings = map[qsig.ErrorCode]string{
	qsig.ErrNotAvailable:            "the user or the service is not available",
	qsig.ErrInvalidServedUserNumber: "there is no such user",
	qsig.ErrBasicServiceNotProvided: "the user does not have that basic service",
	qsig.ErrInteractionNotAllowed:   "another session or service is in the way",
	qsig.ErrTemporarilyUnavailable:  "it cannot do that just now",
	qsig.ErrNotAuthorized:           "that is not allowed: the user may be locked or disabled",
	qsig.ErrLocationNotKnown:        "it does not know where the user is",
	qsig.ErrNotSubscribedToOption:   "the user may not log in for that",
	qsig.ErrFailedAuthentication:    "the PIN is wrong",
	qsig.ErrHostingAddrInvalid:      "that desk cannot be used",
	qsig.ErrUserNotRegistered:       "the user is not logged in there",
}

func refusedBy(site string, code qsig.ErrorCode) error {
	if meaning, ok := meanings[code]; ok {
		return refuse(code, "%s says %s", site, meaning)
	}
	return refuse(code, "%s refused", site)
}

// final reports whether err is the other side's last word. The errors that are
// not may also stand for a write whose outcome the other side does not know.
func final(err error) bool {
	if code, ok := errors.AsType[qsig.ErrorCode](err); ok {
		return code != qsig.ErrTemporarilyUnavailable && code != qsig.ErrUnspecified
	}
	if problem, ok := errors.AsType[qsig.Problem](err); ok {
		return problem != qsig.ProblemResourceLimitation && problem != qsig.ProblemMistypedResult
	}
	return err == nil || errors.Is(err, ErrInvalid)
}

// graver returns the first of two outcomes, unless it would hide that a session has not ended.
func graver(first, second error) error {
	if first == nil || errors.Is(first, ErrHomeNotTold) && second != nil {
		return second
	}
	return first
}

// mayYetArrive reports whether the request that failed with err could still be on its way.
func mayYetArrive(err error) bool {
	return errors.Is(err, ErrNoAnswer) && !errors.Is(err, errNotSent)
}
