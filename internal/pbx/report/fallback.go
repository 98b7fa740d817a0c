package report

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// A handset that is registered here while its home has it elsewhere may have left, with its base still refreshing.
// It comes back when it is used here, or when home has lost it.

const (
	// fallbackInterval is how long a lost handset waits if its home does not say so, as another maker's does not.
	fallbackInterval = 30 * time.Second
	// refusalRest keeps a handset that its home refuses from filling the history.
	refusalRest = 10 * time.Minute
)

// HandsetUsed takes a call that a handset makes or answers for proof that it is here.
func (r *Reporter) HandsetUsed(handset string) {
	r.tasks.Add(queue.Task{What: "report a handset that is in use", Subject: handset}, func(ctx context.Context) error {
		return r.takeBack(ctx, handset, func(context.Context, string) (bool, error) { return true, nil })
	})
}

// HandsetSought takes a handset back if it is registered here, and its home has it nowhere else.
func (r *Reporter) HandsetSought(handset string) {
	r.tasks.Add(queue.Task{What: "ask whether a handset is lost", Subject: handset}, func(ctx context.Context) error {
		err := r.takeBack(ctx, handset, r.site.IsLost)
		if errors.Is(err, roles.ErrNoAnswer) {
			return nil // the next round asks again
		}
		return err
	})
}

// takeBack attaches a handset that is registered here and located elsewhere, if that is due.
func (r *Reporter) takeBack(
	ctx context.Context, handset string, due func(context.Context, string) (bool, error),
) error {
	registered := func(sw *switches.Switch) bool { return sw.Registrations.Get(handset) != "" }
	if !slices.ContainsFunc(r.switches.All(), registered) || time.Since(r.refused.Get(handset)) < refusalRest {
		return nil
	}
	if here, err := r.site.HasHandset(ctx, handset); here || err != nil {
		return err
	}
	wanted, err := due(ctx, handset)
	if wanted && slices.ContainsFunc(r.switches.All(), registered) { // it may have left while home was asked
		_, err = r.site.Attach(ctx, roles.Handset{Number: handset})
		if roles.Futile(err) {
			r.refused.Set(handset, time.Now())
		}
	}
	if roles.Futile(err) {
		return nil
	}
	return err
}

// seekHandsets looks at each registered handset now and then, until ctx ends.
func (r *Reporter) seekHandsets(ctx context.Context) {
	for wait.Pause(ctx, fallbackInterval) {
		for _, sw := range r.switches.All() {
			for _, handset := range sw.Registrations.Desks() {
				r.HandsetSought(handset)
			}
		}
	}
}
