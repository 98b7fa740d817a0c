package backup

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// menders is how many records are checked at once, so that their reads share round trips.
const menders = 32

// mend makes desks and aliases agree with the users and visits from which they
// are derived. They can differ since neither a backup nor a restore stops the
// site. Each step is an ordinary update, so it is safe beside log-ins.
func (r *restoration) mend(ctx context.Context) error {
	for _, step := range r.index.Steps() {
		group, running := errgroup.WithContext(ctx)
		group.SetLimit(menders)
		for entry, err := range entries(running, r.store, step.Table) {
			group.Go(func() error {
				if err != nil {
					return err
				}
				return state.Update(running, r.store, func(tx *state.Tx) error { return step.Mend(tx, entry.Key.ID) })
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
	}
	return nil
}
