package state

import (
	"context"
	"slices"
	"time"
)

// Retention bounds the audit trail. An event goes when either limit says so.
type Retention struct {
	Age   time.Duration // 0 for 90 days
	Count int           // 0 for 100,000
}

// A milestone is an event, and how many there were from the newest to it.
type milestone struct {
	id    string
	count int
}

// A trimmer removes the events beyond the retention. Several nodes may do so at once.
type trimmer struct {
	Retention
	store Store
	// milestones save counting again what was counted last time. The first is the newest event.
	// They miss the events that were stored late, so they can only keep too many.
	milestones []milestone
}

// lastKept returns the ID behind which all events are beyond the retention.
func (t *trimmer) lastKept(ctx context.Context, now time.Time) (string, error) {
	const page = 500
	byAge, earlier := instantID(now.Add(-t.Age))+"~", t.milestones
	t.milestones = nil
	var at milestone
	for at.count < t.Count && at.id < byAge {
		want := min(t.Count-at.count, page)
		entries, err := t.store.Scan(ctx, Trail, at.id, want)
		if err != nil || len(entries) == 0 {
			return byAge, err
		}
		if at.count == 0 {
			t.milestones = append(t.milestones, milestone{entries[0].Key.ID, 1})
		}
		// After a restore that event is not there, and all is counted afresh.
		if met := slices.IndexFunc(entries, func(e Entry) bool { return len(earlier) > 0 && e.Key.ID == earlier[0].id }); met >= 0 {
			at, earlier = t.skip(earlier, at.count+met), nil
			continue
		}
		if len(entries) < want {
			return byAge, nil
		}
		at = milestone{entries[want-1].Key.ID, at.count + want}
		t.milestones = append(t.milestones, at)
	}
	return min(byAge, at.id), nil
}

// skip takes over the earlier milestones, behind some newer events, and returns the last that is kept.
func (t *trimmer) skip(earlier []milestone, newer int) (last milestone) {
	for _, m := range earlier {
		if m.count += newer; m.count > t.Count {
			break
		}
		if last = m; m.count > t.milestones[len(t.milestones)-1].count {
			t.milestones = append(t.milestones, m)
		}
	}
	return last
}

func (t *trimmer) trim(ctx context.Context, now time.Time) error {
	kept, err := t.lastKept(ctx, now)
	if err != nil {
		return err
	}
	t.milestones = slices.DeleteFunc(t.milestones, func(m milestone) bool { return m.id > kept })
	for {
		entries, err := t.store.Scan(ctx, Trail, kept, eventBatch)
		if err != nil || len(entries) == 0 {
			return err
		}
		var changes []Change
		for _, entry := range entries {
			var event Event
			_ = decode(entry, &event) // a damaged event must go too
			changes = append(changes, event.withIndex(Change{Key: entry.Key, Expect: entry.Version})...)
		}
		if err := overwrite(ctx, t.store, changes); err != nil {
			return err
		}
	}
}
