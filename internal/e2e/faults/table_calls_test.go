package faults

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const (
	routeCount = 4
	crowdSize  = 40

	callPause, crowdPause = 100 * time.Millisecond, 100 * time.Millisecond
)

// A route is the calls of one logged-in caller to one logged-in user, neither of whom moves.
type route struct {
	name         string
	caller, user string
	from, to     *lab.Phone

	made  atomic.Int64
	times []time.Duration // from dialling to the ring
}

// ring dials once. The user's desk must ring in time, and show the caller.
func (r *route) ring(ctx context.Context) error {
	defer r.made.Add(1)
	began := time.Now()
	placed, err := r.from.Dial(r.user)
	if err != nil {
		return err
	}
	ringing, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	received, err := r.to.WaitRingOf(ringing, placed)
	r.times = append(r.times, time.Since(began))
	switch hangUp := placed.HangUp(ctx); {
	case err != nil:
	case hangUp != nil:
		err = hangUp
	case received.Invite.From.Number != r.caller:
		err = fmt.Errorf("the desk showed %+v", received.Invite.From)
	default:
		return nil
	}
	return fmt.Errorf("the call of %s from %s to %s: %w", began.Format("15:04:05.000"), r.caller, r.user, err)
}

// repeat does something again and again, until the returned function is called or the test ends.
func (r *rig) repeat(pause time.Duration, do func()) (stop func()) {
	var stopped atomic.Bool
	var running sync.WaitGroup
	running.Go(func() {
		for ; !stopped.Load(); time.Sleep(pause) {
			do()
		}
	})
	stop = func() { stopped.Store(true); running.Wait() }
	r.Cleanup(stop)
	return stop
}

var askingNode = regexp.MustCompile(`.*\] Stasis\(.*`)

// startCalls keeps every route busy. No call may fail, come late, or be put to a node.
func (o *offices) startCalls() (stop func()) {
	t, ctx := o.T, context.WithoutCancel(o.Context())
	marks := []int{o.pair.Berlin.Mark(), o.pair.Paris.Mark()}
	var stops []func()
	for _, r := range o.routes {
		r.times = nil
		stops = append(stops, o.repeat(callPause, func() {
			ctx, cancel := context.WithTimeout(ctx, patience)
			defer cancel()
			if err := r.ring(ctx); err != nil {
				t.Errorf("%s: %v", r.name, err)
			}
		}))
	}
	o.awaitCalls(1)
	return func() {
		o.awaitCalls(1)
		var times []time.Duration
		for i, r := range o.routes {
			stops[i]()
			if median := slices.Sorted(slices.Values(r.times))[len(r.times)/2]; median > ringLimit {
				t.Errorf("%s: half of the calls rang only after %v", r.name, median)
			}
			times = append(times, r.times...)
		}
		slices.Sort(times)
		t.Logf("%d calls rang after %v in the median and %v at most, at a load average of %s", len(times),
			times[len(times)/2].Round(time.Millisecond), times[len(times)-1].Round(time.Millisecond), loadAverage())
		for i, at := range o.pair.Offices() {
			log := strings.Join(at.Process.Lines()[marks[i]:], "\n")
			if asked := askingNode.FindString(log); asked != "" {
				t.Errorf("%s put a call to a node: %s", at.Name, asked)
			}
			if !strings.Contains(log, "] Dial(") {
				t.Errorf("the log of %s does not show its calls' steps", at.Name)
			}
		}
	}
}

// awaitCalls waits until each route has begun and ended that many more calls.
func (o *offices) awaitCalls(count int64) {
	o.Helper()
	o.whileCalling(count, func() {})
}

// whileCalling is awaitCalls, and does something again and again meanwhile.
func (o *offices) whileCalling(count int64, do func()) {
	o.Helper()
	wanted := map[*route]int64{}
	for _, r := range o.routes {
		wanted[r] = r.made.Load() + count + 1 // one may be under way
	}
	o.must(testbed.Eventually(o.soon(), func() error {
		do()
		for r, made := range wanted {
			if r.made.Load() < made {
				return fmt.Errorf("the calls from %s have stopped", r.name)
			}
		}
		return nil
	}))
}

// startCrowd has users without phones move between the sites. A fault may fail their log-ins.
func (o *offices) startCrowd() (stop func()) {
	ctx, step := o.Context(), 0
	var moving sync.WaitGroup
	stopSteps := o.repeat(crowdPause, func() {
		who, where := step%crowdSize, step/crowdSize+step
		step++
		moving.Go(func() {
			ctx, cancel := context.WithTimeout(ctx, loginLimit)
			defer cancel()
			_ = o.logIn(ctx, o.crowd[who], crowdDesk(who, where)) // the store says afterwards what became of it
		})
	})
	return func() { stopSteps(); moving.Wait() }
}
