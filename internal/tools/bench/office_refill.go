package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const completeKey = "pum/table/complete"

func measureRefill(ctx context.Context, r *rig) error {
	o, err := r.startAdopted(ctx, findAsterisk)
	if err != nil {
		return err
	}
	if err := o.seatCrowd(ctx); err != nil {
		return err
	}
	full, err := o.listRows(ctx)
	if err != nil {
		return err
	}
	if len(full) < 2*r.users {
		return fmt.Errorf("%w: the table has only %d rows", errWrongAnswer, len(full))
	}
	var refills, setups []float64
	for range r.rounds {
		took, times, err := o.refillUnderCalls(ctx)
		if err != nil {
			return err
		}
		refills, setups = append(refills, milliseconds(took)), append(setups, times...)
		refilled, err := o.listRows(ctx)
		if err == nil && !slices.Equal(refilled, full) {
			err = fmt.Errorf("%w: the table's %d rows are not its earlier %d", errWrongAnswer, len(refilled), len(full))
		}
		if err != nil {
			return err
		}
	}
	r.note("%d rows; %d calls at %d a second went on meanwhile, and each rang", len(full), len(setups), callsPerSecond)
	r.Series = []series{{"each refill in ms", refills}}
	r.record(fmt.Sprintf("refilling %d sessions, the slowest", r.users), "s", slices.Max(refills)/1000, under(10))
	r.record("set-up meanwhile, p50", "ms", median(setups), noTarget)
	r.record("set-up meanwhile, p99", "ms", percentile(setups, 99), noTarget)
	return nil
}

func crowdDesk(i int) string { return strconv.Itoa(100_000_000 + i) }

// seatCrowd logs users in at desks of this site, so that each has two rows. The desks have no phones.
func (o *adoptedPBX) seatCrowd(ctx context.Context) error {
	if err := o.site.importUsers(ctx, o.rig.users); err != nil {
		return err
	}
	err := o.site.peer.forAll(ctx, func(ctx context.Context, i int) error {
		return o.logIn(ctx, userNumber(i), pinOf(i), crowdDesk(i))
	})
	if err != nil {
		return err
	}
	return errors.Join(o.waitIdle(ctx), o.site.redis.waitQuiet(ctx))
}

// waitIdle waits until the node has set the lamps, which it does after it has answered a log-in.
func (o *adoptedPBX) waitIdle(ctx context.Context) error {
	const look, idle = time.Second, 20_000 // µs of CPU in a look
	ctx, cancel := context.WithTimeout(ctx, 10*patience)
	defer cancel()
	return testbed.Eventually(ctx, func() error {
		before := cpuTime(o.site.Process.PID())
		time.Sleep(look)
		if cpuTime(o.site.Process.PID())-before > idle {
			return errors.New("the node is still at work")
		}
		return nil
	})
}

var sessionRow = regexp.MustCompile(`(?m)^/pum/table/(?:dial|desk)/.*$`)

// listRows asks Asterisk's console, which sorts them.
func (o *adoptedPBX) listRows(ctx context.Context) ([]string, error) {
	shown, err := o.asterisk().CLI(ctx, "database show pum/table")
	return sessionRow.FindAllString(shown, -1), err
}

// refillUnderCalls returns how long a refill took, and the set-up times of the calls beside it.
func (o *adoptedPBX) refillUnderCalls(ctx context.Context) (took time.Duration, times []float64, err error) {
	if _, err := o.asterisk().CLI(ctx, "database deltree pum/table"); err != nil {
		return 0, nil, err
	}
	group, ctx := errgroup.WithContext(ctx)
	done := make(chan struct{})
	group.Go(func() (err error) {
		defer close(done)
		took, err = o.awaitRefill(ctx)
		return err
	})
	group.Go(func() error {
		for {
			more, err := o.placeExpecting(ctx, callsPerSecond, o.rig.shortTurn(), o.withOrWithoutRows)
			times = append(times, more...)
			select {
			case <-done:
				return err
			default:
			}
			if err != nil {
				return err
			}
		}
	})
	err = group.Wait()
	return took, times, err
}

// withOrWithoutRows allows for a desk that still calls as itself, and a number that still rings its old phone.
func (o *adoptedPBX) withOrWithoutRows(caller, called int) (allowed []parties) {
	for _, from := range []string{o.Person(caller).Number, o.Desk(caller)} {
		allowed = append(allowed, parties{from, o.Desk(called)}, parties{from, o.Person(called).Endpoint})
	}
	return allowed
}

// awaitRefill starts with a log-in that changes no row. By writing it, the node learns that the table is empty.
func (o *adoptedPBX) awaitRefill(ctx context.Context) (time.Duration, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	began := time.Now()
	if err := o.logIn(ctx, userNumber(0), pinOf(0), crowdDesk(0)); err != nil {
		return 0, err
	}
	for {
		rows, err := o.table.Read(ctx, []string{completeKey})
		if err != nil {
			return 0, errors.Join(errors.New("the table was not marked as complete"), err)
		}
		if rows[completeKey] != "" {
			return time.Since(began), nil
		}
		time.Sleep(100 * time.Millisecond)
	}
}
