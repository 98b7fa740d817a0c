package roles_test

import (
	"context"
	"fmt"
	"testing"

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
		if got := roles.Futile(fmt.Errorf("paris: %w", err)); got != want {
			t.Errorf("%v: got %v, want %v", err, got, want)
		}
	}
	if roles.Futile(nil) {
		t.Error("success counts as a refusal")
	}
}
