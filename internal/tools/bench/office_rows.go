package main

import (
	"context"
	"errors"
	"time"
)

const unadopted = "before adopt"

// A machine drifts within seconds, so the sides of an office's rows share their time out in this many more turns.
const turnParts = 3

func (r *rig) shortTurn() time.Duration { return r.turn / turnParts }
func (r *rig) shortRounds() int         { return r.rounds * longTurn * turnParts }

// steadyCalls is a side whose turns yield set-up times. It adds the switch's CPU time to spent, in µs.
func (o *officePBX) steadyCalls(ctx context.Context, name string, spent *float64) side {
	return side{name, func() ([]float64, error) {
		before := cpuTime(o.process.PID())
		times, err := o.place(ctx, o.perSecond, o.rig.shortTurn())
		*spent += cpuTime(o.process.PID()) - before
		return times, err
	}}
}

func measureOfficeSetup(ctx context.Context, r *rig) error {
	return r.compareSetup(ctx, "Asterisk", findAsterisk, atMost(1.25))
}

func measureOfficeOnFreeSWITCH(ctx context.Context, r *rig) error {
	if r.lacksFreeSWITCH() {
		return nil
	}
	return r.compareSetup(ctx, "FreeSWITCH", findFreeSWITCH, noTarget)
}

func (r *rig) compareSetup(ctx context.Context, software string, find finder, p99 target) error {
	before, after, err := r.startOffices(ctx, find)
	if err != nil {
		return err
	}
	var spent [2]float64
	idle := cpuTime(after.site.Process.PID())
	times, err := alternate(r.shortRounds(),
		after.steadyCalls(ctx, "adopted", &spent[0]), before.steadyCalls(ctx, unadopted, &spent[1]))
	if err != nil {
		return err
	}
	calls := float64(len(times[0]))
	r.note("INVITE in to INVITE out; %.0f calls each way at %d a second, in turns of %v",
		calls, after.perSecond, r.shortTurn())
	r.compareTimes("set-up from a desk on "+software, times[0], unadopted, times[1], atMost(1.2), p99)
	r.compare(software+"'s CPU for a call", "µs", spent[0]/calls, unadopted, spent[1]/calls, noTarget)
	r.record("and the node's", "µs", (cpuTime(after.site.Process.PID())-idle)/calls, noTarget)
	return nil
}

func (o *officePBX) contender(name string) *contender {
	end := func(ctx context.Context) error { return endCalls(ctx, o.asterisk()) }
	return &contender{name: name, place: o.place, clear: end}
}

func measureOfficeCallRate(ctx context.Context, r *rig) error {
	before, after, err := r.startOffices(ctx, findAsterisk)
	if err != nil {
		return err
	}
	ours, baseline := after.contender("the table"), before.contender("the office "+unadopted)
	highest := []series{{Name: "highest with the table"}, {Name: "highest " + unadopted}}
	for range r.rounds {
		if err := r.findCeilings(ctx, ours, baseline); err != nil {
			return err
		}
		for i, c := range []*contender{ours, baseline} {
			highest[i].Values = append(highest[i].Values, float64(c.passed))
			c.ceiling = ceiling{guess: c.passed}
		}
	}
	if median(highest[1].Values) == 0 {
		return errors.New("the baseline failed at every rate")
	}
	r.Series = []series{highest[0], highest[1], ours.tried(), baseline.tried()}
	r.noteTrials()
	r.compare("highest call rate from desks", "/s",
		median(highest[0].Values), unadopted, median(highest[1].Values), atLeast(0.9))
	return nil
}
