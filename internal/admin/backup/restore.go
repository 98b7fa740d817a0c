package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/pum-sidecar/pum-sidecar/internal/index"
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
	r := restoration{store: &claimed{Store: site.Store}, index: index.Mender{Lamps: site.Lamps}, file: newReader(from)}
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
	index index.Mender
	file  *reader
	// record is the file's next one, if there is more.
	record state.Entry
	more   bool
	batch  []index.Replacement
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
		want.Key = have.Key
	default:
		have.Key, want.Version = want.Key, state.NewID()
	}
	r.batch = append(r.batch, index.Replacement{Before: have, After: want})
	if len(r.batch) < page {
		return nil
	}
	return r.flush(ctx)
}

func (r *restoration) flush(ctx context.Context) error {
	batch := r.batch
	r.batch = nil
	if len(batch) == 0 {
		return nil
	}
	if err := r.overwrite(ctx, batch); err != nil {
		return err
	}
	return r.index.Replaced(ctx, r.store, batch)
}

// overwrite commits a batch. Where the site has written a record since it was
// compared, the backup wins. A busy record must not hold up its whole batch, so
// after a conflict the halves go separately.
func (r *restoration) overwrite(ctx context.Context, batch []index.Replacement) error {
	for {
		if err := r.commit(ctx, batch); !errors.Is(err, state.ErrConflict) {
			return err
		}
		if half := len(batch) / 2; half > 0 {
			if err := r.overwrite(ctx, batch[:half]); err != nil {
				return err
			}
			batch = batch[half:]
			continue
		}
		now, err := r.store.Get(ctx, batch[0].Before.Key)
		if err != nil {
			return err
		}
		batch[0].Before = now
	}
}

// commit writes a batch together with the marks that it causes, so that an interruption loses none.
func (r *restoration) commit(ctx context.Context, batch []index.Replacement) error {
	marks, err := r.index.Marks(batch)
	if err != nil {
		return err
	}
	var changes []state.Change
	for _, record := range batch {
		writes := []state.Change{{Key: record.After.Key}} // a deletion
		if record.After.Version != 0 {
			writes, err = state.Put(record.After.Key, record.After.Value)
		}
		if err != nil {
			return err
		}
		writes[0].Expect = record.Before.Version
		changes = append(changes, writes...)
	}
	return r.store.Commit(ctx, append(changes, marks...))
}
