package retry

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

func TestOnlyALastingRefusalIsFutile(t *testing.T) {
	for err, want := range map[error]bool{
		qsig.ErrNotAuthorized:          true,
		qsig.ProblemMistypedArgument:   true,
		qsig.ProblemMistypedResult:     true,
		roles.ErrInvalid:               true,
		qsig.ErrTemporarilyUnavailable: false,
		qsig.ErrUnspecified:            false,
		qsig.ProblemResourceLimitation: false,
		roles.ErrNoAnswer:              false,
		context.DeadlineExceeded:       false,
	} {
		if got := Futile(fmt.Errorf("paris: %w", err)); got != want {
			t.Errorf("%v: got %v, want %v", err, got, want)
		}
	}
	if Futile(nil) {
		t.Error("success counts as a refusal")
	}
}

func TestPauseEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		first, second, third := Pause(ctx, 2*time.Second), Pause(ctx, 2*time.Second), Pause(ctx, 0)
		if took := time.Since(start); !first || second || third || took != 3*time.Second {
			t.Errorf("got %v, %v and %v in %v", first, second, third, took)
		}
	})
}
