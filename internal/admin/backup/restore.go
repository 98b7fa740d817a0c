package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// Restore makes a site's store hold what a backup holds, while the site runs.
// Only the history also keeps the entries that it has.
//
// It reads the file twice, and changes nothing unless all of it is sound. The
// change itself is not atomic. After an interruption each record is whole,
// either as it was or as in the backup, [Unfinished] says so, and restoring
// again completes the work.
func Restore(ctx context.Context, from io.ReadSeeker, site Site) (Summary, error) {
	summary, err := Verify(from, site)
	if err != nil {
		return summary, err
	}
	if _, err := from.Seek(0, io.SeekStart); err != nil {
		return summary, fmt.Errorf("read the backup again: %w", err)
	}
	r := restoration{store: &claimed{Store: site.Store}, lamps: site.Lamps, file: newReader(from)}
	if err := r.store.mark(ctx, running); err != nil {
		return summary, err
	}
	if err := r.run(ctx, site); err != nil {
		return summary, fmt.Errorf("the restore stopped halfway, so restore again: %w", err)
	}
	return summary, nil
}

type restoration struct {
	store *claimed
	lamps bool
	file  *reader
	// record is the file's next one, if there is more.
	record state.Entry
	more   bool
	batch  []state.Change
}

func (r *restoration) run(ctx context.Context, site Site) error {
	r.record, r.more = r.file.next()
	for _, table := range state.Tables() {
		if err := r.merge(ctx, table); err != nil {
			return err
		}
	}
	if err := r.file.belongsTo(site); err != nil {
		return errChanged(err)
	}
	if err := r.mend(ctx); err != nil {
		return err
	}
	return r.store.mark(ctx, finished)
}

// errChanged hides ErrRefused, which promises that nothing has been changed.
func errChanged(err error) error {
	return fmt.Errorf("the file did not read the same the second time: %s", err.Error())
}

// merge walks a table and its part of the file side by side, and writes only what differs.
func (r *restoration) merge(ctx context.Context, table state.Table) error {
	next, stop := iter.Pull2(entries(ctx, r.store, table))
	defer stop()
	live, err, moreLive := next()
	for err == nil {
		if r.file.err != nil { // or the rest of the table would look deleted
			return errChanged(r.file.err)
		}
		moreSaved := r.more && r.record.Key.Table == table
		var have, want state.Entry
		if !moreLive && !moreSaved {
			return r.flush(ctx)
		}
		takeSaved := moreSaved && (!moreLive || r.record.Key.ID <= live.Key.ID)
		if moreLive && (!moreSaved || live.Key.ID <= r.record.Key.ID) {
			have = live
			live, err, moreLive = next()
		}
		if takeSaved {
			want = r.record
			r.record, r.more = r.file.next()
		}
		err = errors.Join(err, r.replace(ctx, have, want))
	}
	return err
}

// replace queues the change from have to want, either of which may be missing.
func (r *restoration) replace(ctx context.Context, have, want state.Entry) error {
	switch {
	case have.Key.Table == state.Trail, have.Key == want.Key && bytes.Equal(have.Value, want.Value):
		return nil
	case want.Key == state.Key{}:
		r.batch = append(r.batch, state.Change{Key: have.Key, Expect: have.Version})
	default:
		changes, err := state.Put(want.Key, want.Value)
		if err != nil {
			return err
		}
		changes[0].Expect = have.Version
		r.batch = append(r.batch, changes...)
	}
	if len(r.batch) < page {
		return nil
	}
	return r.flush(ctx)
}

func (r *restoration) flush(ctx context.Context) error {
	batch := r.batch
	if r.batch = nil; len(batch) == 0 {
		return nil
	}
	if !r.lamps || batch[0].Key.Table != state.Desks {
		return r.overwrite(ctx, batch)
	}
	before := map[string][]string{}
	for _, change := range batch {
		if before[change.Key.ID] = nil; change.Expect != 0 {
			if desk, err := state.Get[state.Desk](ctx, r.store, change.Key.ID); err == nil { // a damaged one is replaced all the same
				before[desk.Number] = desk.Users
			}
		}
	}
	if err := r.overwrite(ctx, batch); err != nil {
		return err
	}
	return state.Update(ctx, r.store, func(tx *state.Tx) error {
		for number, users := range before {
			r.markStale(state.Edit[state.Desk](tx, number), users)
		}
		return nil
	})
}

// overwrite commits a batch. Where the site has written a record since it was
// compared, the backup wins. A busy record must not hold up its whole batch, so
// after a conflict the halves go separately.
func (r *restoration) overwrite(ctx context.Context, batch []state.Change) error {
	for {
		if err := r.store.Commit(ctx, batch); !errors.Is(err, state.ErrConflict) {
			return err
		}
		if half := len(batch) / 2; half > 0 {
			if err := r.overwrite(ctx, batch[:half]); err != nil {
				return err
			}
			batch = batch[half:]
			continue
		}
		now, err := r.store.Get(ctx, batch[0].Key)
		if err != nil {
			return err
		}
		batch[0].Expect = now.Version
	}
}

// markStale has the switches shown a desk again, and the users who were at it before.
func (r *restoration) markStale(desk *state.Desk, before []string) {
	if !r.lamps {
		return
	}
	if desk.Stale == nil {
		desk.Stale = new(state.Staleness)
	}
	desk.Stale.Serial, desk.Stale.Due = state.NewID(), time.Now()
	for _, user := range before {
		if !slices.Contains(desk.Users, user) && !slices.Contains(desk.Stale.Left, user) {
			desk.Stale.Left = append(desk.Stale.Left, user)
		}
	}
}
