package main

import (
	"context"
	"time"
)

const soakSamples = 40

// measureSoak keeps calls, log-ins and look-ups going together. A gauge is flat
// if its last quarter is near its second; the first is for buffers to fill.
func measureSoak(ctx context.Context, r *rig) error {
	const enquiriesPerSecond, flat = 1000, 1.1
	x, err := r.startAsterisk(ctx)
	if err != nil {
		return err
	}
	gauges := []series{{Name: "goroutines"}, {Name: "descriptors"}, {Name: "resident MB"}, {Name: "heap goal MB"}}
	units := []float64{1, 1, megabyte, megabyte}
	peer := x.site.peer
	for range soakSamples {
		err := peer.during(ctx, loginsPerSecond, peer.register, func() error {
			return peer.during(ctx, enquiriesPerSecond, peer.enquire, func() error {
				_, err := x.place(ctx, callsPerSecond, r.soak/soakSamples, bySidecar)
				return err
			})
		})
		if err != nil {
			return err
		}
		// Between two stretches, work in flight does not blur what has been left behind.
		values, err := x.site.gauges(ctx, "go_goroutines", "process_open_fds", "process_resident_memory_bytes", "go_memstats_next_gc_bytes")
		if err != nil {
			return err
		}
		for i, value := range values {
			gauges[i].Values = append(gauges[i].Values, value/units[i])
		}
	}
	r.note("each second %d calls, %d log-ins and %d look-ups; a sample after each %v", callsPerSecond, loginsPerSecond, enquiriesPerSecond,
		(r.soak / soakSamples).Round(time.Millisecond))
	const quarter = soakSamples / 4
	for _, g := range gauges {
		r.compare(g.Name+", last quarter", "", median(g.Values[3*quarter:]), "second quarter", median(g.Values[quarter:2*quarter]), atMost(flat))
	}
	r.Series = gauges
	return nil
}
