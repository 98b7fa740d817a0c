package qsig

import (
	"errors"
	"strconv"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/ber"
)

// ErrTooLong reports a message, element or APDU that outgrows its container.
var ErrTooLong = errors.New("too long")

// SyntaxError gives the Offset, Field and Reason of a fault in input. The
// offset counts from the start of what was being read: a message, an
// element's Data or an APDU's Value.
type SyntaxError = ber.Error

// ComponentError reports a component that cannot be read.
type ComponentError struct {
	Reject APDU  // the answer that the sender is owed
	Err    error // a *SyntaxError within the Facility element's Data
}

func (e *ComponentError) Error() string { return e.Reject.Problem.Error() + ": " + e.Err.Error() }

func (e *ComponentError) Unwrap() error { return e.Err }

// nameOf returns the name of a value, or else its kind and number.
func nameOf[K ~int | ~uint8](names map[K]string, kind string, value K) string {
	if name, ok := names[value]; ok {
		return name
	}
	return kind + " " + strconv.Itoa(int(value))
}
