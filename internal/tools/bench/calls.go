package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	callsPerSecond  = 50
	loginsPerSecond = 500
	// A 99th percentile needs many calls, so a turn of those is longer.
	longTurn = 4
	// A set-up that outlasts SIP's T1, in ms, shows a backlog that a longer trial would turn into failures.
	backlog = 500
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
	if err := x.recordCosts(ctx, map[way]string{bySidecar: "the sidecar", byTable: "AstDB", byStasis: "a bare Stasis"}, ways); err != nil {
		return err
	}
	ceilings := make([]ceiling, len(ways))
	r.Series = []series{{Name: "tried with the sidecar"}, {Name: "tried with AstDB"}, {Name: "tried with a bare Stasis"}}
	for searching := true; searching; {
		searching = false
		for i, way := range ways {
			rate := ceilings[i].next()
			if rate == 0 {
				continue
			}
			passed, err := x.sustains(ctx, r.Series[i].Name, way, rate)
			if err != nil {
				return err
			}
			ceilings[i].learn(rate, passed)
			searching, r.Series[i].Values = true, append(r.Series[i].Values, float64(rate))
		}
	}
	if ceilings[1].passed == 0 {
		return errors.New("the baseline failed at every rate")
	}
	r.note("trials of %v, to within 5%%; one fails if any call does, or takes over %d ms to ring", r.turn, backlog)
	r.compare("highest call rate", "/s", float64(ceilings[0].passed), "AstDB", float64(ceilings[1].passed), atLeast(0.85))
	r.compare("the same with a bare Stasis", "/s", float64(ceilings[2].passed), "AstDB", float64(ceilings[1].passed), noTarget)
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

// sustains tries one rate. Overload may fail a call, but never send it to the wrong desk.
func (x *exchange) sustains(ctx context.Context, name string, w way, perSecond int) (bool, error) {
	times, err := x.place(ctx, perSecond, x.rig.turn, w)
	if errors.Is(err, errWrongAnswer) || err != nil && !errors.Is(err, errCallFailed) {
		return false, err
	}
	if err == nil && slices.Max(times[w]) > backlog {
		err = fmt.Errorf("a set-up took %.0f ms", slices.Max(times[w]))
	}
	if err != nil {
		reason, _, _ := strings.Cut(err.Error(), "\n")
		x.rig.note("  %s at %d/s: %s", name, perSecond, reason)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return err == nil, x.clear(ctx)
}
