package main

import (
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	callsPerSecond  = 50
	loginsPerSecond = 500
	// A 99th percentile needs many calls, so a turn of those is longer.
	longTurn = 4
)

func (r *rig) setupTime() time.Duration { return longTurn * r.turn * time.Duration(r.rounds) }

func (r *rig) compareTimes(name string, times []float64, against string, baseline []float64, p50, p99 target) {
	r.compare(name+", p50", "ms", median(times), against, median(baseline), p50)
	r.compare(name+", p99", "ms", percentile(times, 99), against, percentile(baseline, 99), p99)
}

func measureSetup(ctx context.Context, r *rig) error {
	x, err := r.startAsterisk(ctx)
	if err != nil {
		return err
	}
	if _, err := x.place(ctx, callsPerSecond, time.Second, byConstant); err != nil { // to warm it up too
		return err
	}
	times, err := x.place(ctx, callsPerSecond, 2*r.setupTime(), bySidecar, byConstant, byTable, byNumber)
	if err != nil {
		return err
	}
	r.note("INVITE in to INVITE out; %d calls each way, mixed, at %d a second in all", len(times[bySidecar]), callsPerSecond)
	r.compareTimes("Asterisk set-up", times[bySidecar], "a constant answer", times[byConstant], atMost(1.10), atMost(1.25))
	r.compareTimes("Asterisk set-up", times[bySidecar], "AstDB", times[byTable], noTarget, noTarget)
	r.compareTimes("Asterisk set-up", times[bySidecar], "no hook", times[byNumber], noTarget, noTarget)
	return nil
}

func measureSetupDuringLogins(ctx context.Context, r *rig) error {
	x, err := r.startAsterisk(ctx)
	if err != nil {
		return err
	}
	quiet := func() ([]float64, error) {
		times, err := x.place(ctx, callsPerSecond, longTurn*r.turn, bySidecar)
		return times[bySidecar], err
	}
	busy := func() (times []float64, err error) {
		err = x.site.peer.during(ctx, loginsPerSecond, x.site.peer.register, func() (err error) {
			times, err = quiet()
			return err
		})
		return times, err
	}
	times, err := alternate(r.rounds, side{"with log-ins", busy}, side{"without", quiet})
	if err != nil {
		return err
	}
	r.note("%d calls each way at %d a second; the log-ins come from a peer", len(times[0]), callsPerSecond)
	r.compareTimes(fmt.Sprintf("set-up during %d log-ins/s", loginsPerSecond), times[0], "without", times[1], noTarget, atMost(1.5))
	return nil
}

func measureCallRate(ctx context.Context, r *rig) error {
	x, err := r.startAsterisk(ctx)
	if err != nil {
		return err
	}
	ways := []way{bySidecar, byTable, byStasis}
	names := map[way]string{bySidecar: "the sidecar", byTable: "AstDB", byStasis: "a bare Stasis"}
	if err := x.recordCosts(ctx, names, ways); err != nil {
		return err
	}
	var contenders []*contender
	for _, w := range ways {
		place := func(ctx context.Context, perSecond int, length time.Duration) ([]float64, error) {
			times, err := x.place(ctx, perSecond, length, w)
			return times[w], err
		}
		contenders = append(contenders, &contender{name: names[w], place: place, clear: x.clear})
	}
	if err := r.findCeilings(ctx, contenders...); err != nil {
		return err
	}
	hook, astDB, stasis := contenders[0], contenders[1], contenders[2]
	if astDB.passed == 0 {
		return errors.New("the baseline failed at every rate")
	}
	r.Series = []series{hook.tried(), astDB.tried(), stasis.tried()}
	r.noteTrials()
	r.compare("highest call rate", "/s", float64(hook.passed), "AstDB", float64(astDB.passed), atLeast(0.85))
	r.compare("the same with a bare Stasis", "/s", float64(stasis.passed), "AstDB", float64(astDB.passed), noTarget)
	return nil
}

// recordCosts shows whose work limits the rate.
func (x *exchange) recordCosts(ctx context.Context, names map[way]string, ways []way) error {
	const perSecond = 200
	for _, w := range ways {
		before, asterisk := x.site.cpuTimes(), cpuTime(x.switchPID)
		times, err := x.place(ctx, perSecond, 2*x.rig.turn, w)
		if err != nil {
			return err
		}
		after, calls := x.site.cpuTimes(), float64(len(times[w]))
		x.rig.record("Asterisk's CPU for a call with "+names[w], "µs", (cpuTime(x.switchPID)-asterisk)/calls, noTarget)
		if w == bySidecar {
			for _, name := range []string{"the node", "Redis"} {
				x.rig.record("and that of "+name, "µs", (after[name]-before[name])/calls, noTarget)
			}
		}
	}
	return nil
}
