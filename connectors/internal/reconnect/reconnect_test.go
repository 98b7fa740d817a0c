package reconnect

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

// play runs a loop on attempts that fail in turn. A nil among them connects, and is then lost.
// It returns the seconds at which the attempts began, and the number of complaints.
func play(t *testing.T, failures ...error) (began []float64, complaints int) {
	synctest.Test(t, func(t *testing.T) {
		var logged strings.Builder
		l := &Loop{Name: "pbx", FirstPause: time.Second, LongestPause: 4 * time.Second, Complaint: "away", Log: slog.New(slog.NewTextHandler(&logged, nil))}
		ctx, stop := context.WithCancel(t.Context())
		start, last := time.Now(), ErrNotConnected
		l.Run(ctx, func(context.Context) error {
			if got := l.Ready(); !errors.Is(got, last) || !strings.HasPrefix(got.Error(), "pbx: ") {
				t.Errorf("the state is %v, want %v", got, last)
			}
			if len(began) == len(failures) {
				stop()
				return ctx.Err()
			}
			last, began = failures[len(began)], append(began, time.Since(start).Seconds())
			if last == nil {
				if l.SetReady(); l.Ready() != nil {
					t.Errorf("once connected, the state is %v", l.Ready())
				}
				last = net.ErrClosed
			}
			return last
		})
		if !errors.Is(l.Ready(), ErrStopping) {
			t.Errorf("at the end, the state is %v", l.Ready())
		}
		complaints = strings.Count(logged.String(), "msg=away")
	})
	return began, complaints
}

func TestPausesGrowUntilAConnectionIsMade(t *testing.T) {
	refused := syscall.ECONNREFUSED
	began, complaints := play(t, refused, refused, refused, refused, nil, nil, refused)
	if want := []float64{0, 1, 3, 7, 11, 12, 13}; !slices.Equal(began, want) || complaints != 4 {
		t.Errorf("attempts began at %v with %d complaints, want %v and 4", began, complaints, want)
	}
}

func TestANewLocalPortIsNoNewCause(t *testing.T) {
	reset := func(port int) error {
		return fmt.Errorf("connection lost: %w", &net.OpError{Op: "read", Source: &net.TCPAddr{Port: port}, Err: syscall.ECONNRESET})
	}
	if _, complaints := play(t, reset(40001), reset(40002), reset(40003)); complaints != 1 {
		t.Errorf("got %d complaints, want 1", complaints)
	}
}
