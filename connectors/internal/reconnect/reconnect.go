// Package reconnect keeps a connector connected to its switch, and knows at
// each moment whether it is.
package reconnect

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
)

// Why a connector takes no calls before its first attempt, and once it has been told to stop.
var (
	ErrNotConnected = errors.New("not connected")
	ErrStopping     = errors.New("shutting down")
)

// A Loop serves one connection after another. Its methods are safe for concurrent use.
type Loop struct {
	Name string // of the connection, ahead of each error from Ready
	// The pause after a failure starts at FirstPause, and doubles up to LongestPause.
	FirstPause, LongestPause time.Duration
	// Complaint is logged with the error, once for each cause in a row.
	Complaint string
	Log       *slog.Logger

	problem atomic.Pointer[error]
}

// Ready returns nil while the connector is taking calls, and otherwise why not.
func (l *Loop) Ready() error {
	problem := ErrNotConnected
	if known := l.problem.Load(); known != nil {
		problem = *known
	}
	if problem == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", l.Name, problem)
}

// SetReady marks the connector as taking calls, until its connection ends.
func (l *Loop) SetReady() { l.problem.Store(new(error)) }

// SetStopping marks the connector as finishing the calls in hand.
func (l *Loop) SetStopping() { l.problem.Store(&ErrStopping) }

// Run calls serve again and again until ctx ends. Each time, serve connects,
// calls SetReady, and returns why the connection could not be made or has ended.
func (l *Loop) Run(ctx context.Context, serve func(context.Context) error) {
	defer l.SetStopping()
	pause, reported := l.FirstPause, ""
	for {
		err := serve(ctx)
		if ctx.Err() != nil {
			return
		}
		if l.Ready() == nil {
			pause, reported = l.FirstPause, ""
		}
		l.problem.Store(&err)
		if cause := causeOf(err); cause != reported {
			reported = cause
			l.Log.Error(l.Complaint, "error", err)
		}
		if !wait.Pause(ctx, pause) {
			return
		}
		pause = min(2*pause, l.LongestPause)
	}
}

// causeOf leaves out the local address, whose port is new with each attempt.
func causeOf(err error) string {
	if failure, ok := errors.AsType[*net.OpError](err); ok && failure.Source != nil {
		return strings.ReplaceAll(err.Error(), failure.Source.String(), "")
	}
	return err.Error()
}
