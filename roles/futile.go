package roles

import (
	"errors"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Futile reports whether err is an answer that asking again would not change.
// That includes a garbled result: what the request did is then unknown, which
// the procedures see to, but the same peer would garble the next one too.
func Futile(err error) bool {
	if code, ok := errors.AsType[qsig.ErrorCode](err); ok {
		return code != qsig.ErrTemporarilyUnavailable && code != qsig.ErrUnspecified
	}
	if problem, ok := errors.AsType[qsig.Problem](err); ok {
		return problem != qsig.ProblemResourceLimitation
	}
	return errors.Is(err, ErrInvalid)
}
