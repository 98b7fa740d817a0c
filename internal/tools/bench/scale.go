package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
)

const (
	megabyte = 1e6
	// One slow second on a shared host would decide a 99th percentile, so the sides take many short turns.
	shortTurns = 10
)

func measureScale(ctx context.Context, r *rig) error {
	var sites []*site
	var sides []side
	for _, config := range []siteConfig{{name: "small", onRedis: true, users: r.users}, {name: "large", onRedis: true, users: r.many}} {
		s, err := r.startSite(ctx, config)
		if err != nil {
			return err
		}
		peak, err := s.peakMemory()
		if err != nil {
			return err
		}
		r.record(fmt.Sprintf("peak memory, importing and logging in %d", config.users), "MB", peak, noTarget)
		s.Process.Kill()
		if err := errors.Join(s.launch(ctx), s.redis.waitQuiet(ctx)); err != nil {
			return err
		}
		sites = append(sites, s)
		sides = append(sides, side{config.name, func() ([]float64, error) { return s.peer.saturate(ctx, 2*r.turn/shortTurns, s.peer.enquire) }})
	}
	large := sites[1]
	if err := large.profile(ctx); err != nil {
		return err
	}
	times, err := alternate(shortTurns*r.rounds, sides...)
	if err != nil {
		return err
	}
	used, err := large.redis.info(ctx, "used_memory")
	peak, unread := large.peakMemory()
	r.note("on Redis, everybody logged in, %d look-ups in flight; each node was restarted first", inFlight)
	name, against := fmt.Sprintf("look-up among %d", r.many), fmt.Sprintf("among %d", r.users)
	r.compare(name+", p50", "ms", median(times[1]), against, median(times[0]), noTarget)
	r.compare(name+", p99", "ms", percentile(times[1], 99), against, percentile(times[0], 99), atMost(1.3))
	r.record("all of Redis's memory, for each user", "bytes", used/float64(r.many), under(1000))
	r.record("the node's peak memory since its start", "MB", peak, under(100))
	r.record("from its start until it is ready", "s", large.readyAfter.Seconds(), under(2))
	return errors.Join(err, unread)
}

func (s *site) peakMemory() (megabytes float64, err error) {
	kibibytes, err := strconv.ParseFloat(procField(fmt.Sprintf("%d/status", s.Process.PID()), `VmHWM:\s*(\d+)`), 64)
	return kibibytes * 1024 / megabyte, err
}
