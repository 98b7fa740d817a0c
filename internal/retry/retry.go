// Package retry serves work that is tried again after a failure.
package retry

import (
	"context"
	"errors"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Futile reports whether err is an answer that asking again would not change.
// That includes a garbled result: what the request did is then unknown, which
// roles sees to, but the same peer would garble the next one too.
func Futile(err error) bool {
	if code, ok := errors.AsType[qsig.ErrorCode](err); ok {
		return code != qsig.ErrTemporarilyUnavailable && code != qsig.ErrUnspecified
	}
	if problem, ok := errors.AsType[qsig.Problem](err); ok {
		return problem != qsig.ProblemResourceLimitation
	}
	return errors.Is(err, roles.ErrInvalid)
}

// Pause waits for d, and reports whether ctx is still live after it.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
