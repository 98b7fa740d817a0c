package main

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// parties are the numbers in an INVITE's From and in its first line.
type parties struct{ from, to string }

// An officeCall is known by its two people, since the switch replaces whatever else would mark it.
type officeCall struct {
	dialled parties
	rings   []parties // what the switch may send on
}

// nextCall goes through every pair of the seated, so that none comes twice in a turn.
func (o *officePBX) nextCall() (caller, called int) {
	o.placed++
	apart := 1 + o.placed/seated%(seated-1)
	return firstSeated + o.placed%seated, firstSeated + (o.placed+apart)%seated
}

// place has people call each other, and returns the set-up times in ms. Each call must ring the phone at which its
// person is, and show the caller's own number.
func (o *officePBX) place(ctx context.Context, perSecond int, length time.Duration) ([]float64, error) {
	return o.placeExpecting(ctx, perSecond, length, func(caller, called int) []parties {
		return []parties{{o.Person(caller).Number, o.phoneOf(called)}}
	})
}

func (o *officePBX) placeExpecting(
	ctx context.Context, perSecond int, length time.Duration, rings func(caller, called int) []parties,
) ([]float64, error) {
	var calls []officeCall
	var lines []string
	for range max(1, int(float64(perSecond)*length.Seconds())) {
		caller, called := o.nextCall()
		c := officeCall{parties{o.phoneOf(caller), o.Person(called).Number}, rings(caller, called)}
		calls, lines = append(calls, c), append(lines, c.dialled.from+";"+c.dialled.to)
	}
	if len(calls) > seated*(seated-1) {
		return nil, fmt.Errorf("%d calls in one turn cannot be told apart: choose a shorter -turn", len(calls))
	}
	earlier := o.latest
	o.latest = calls
	return timeCalls(func() error { return o.rig.dial(ctx, o.switchPort, o.callerPort, perSecond, o.rig.hold, lines) },
		func(invites []invite) ([]float64, error) {
			return officeSetupTimes(calls, earlier, invites, o.switchPort, o.calleePort)
		})
}

// officeSetupTimes pairs each call's first INVITE to the switch with the first to the phones.
// After an overload, the switch may still repeat those of the earlier turn.
func officeSetupTimes(
	calls, earlier []officeCall, invites []invite, switchPort, phonesPort int,
) (times []float64, err error) {
	first := map[int]map[parties]time.Time{switchPort: {}, phonesPort: {}}
	for _, i := range slices.Backward(invites) {
		if seen := first[i.port]; seen != nil {
			seen[parties{i.from, i.to}] = i.at
		}
	}
	for _, c := range calls {
		in := first[switchPort][c.dialled]
		rung := slices.IndexFunc(c.rings, func(p parties) bool { return !first[phonesPort][p].IsZero() })
		if in.IsZero() || rung < 0 {
			err = fmt.Errorf("%w: from %s to %s rang no desk", errCallFailed, c.dialled.from, c.dialled.to)
			continue
		}
		times = append(times, milliseconds(first[phonesPort][c.rings[rung]].Sub(in)))
	}
	for _, c := range slices.Concat(calls, earlier) {
		for _, p := range c.rings {
			delete(first[phonesPort], p)
		}
	}
	for p := range first[phonesPort] {
		return nil, fmt.Errorf("%w: %s rang and showed %s", errWrongAnswer, p.to, p.from)
	}
	return times, err
}
