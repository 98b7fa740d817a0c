// Package backup copies a live site's store to a file and back. The file is
// the same for every kind of store, so it also moves a site between them.
//
// A backup is not a snapshot: it has each record as it was at some moment
// while the backup ran. [Restore] makes the records agree with each other.
package backup

import (
	"context"
	"crypto/hmac"
	"fmt"
	"io"
	"iter"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// page is how many records are written at a time. It bounds both the
// memory taken and how long Redis is busy with one command.
const page = 200

// Site is what is backed up or restored.
type Site struct {
	Number string // a backup is restored only to the site that made it
	Key    []byte // the site key: PINs are of no use under another
	Store  state.Store
	// Lamps is set if the site has switches, which must be shown the desks that a restore changes.
	Lamps bool
}

// Summary describes a backup.
type Summary struct {
	SiteNumber string              `json:"site_number"`
	Made       time.Time           `json:"made"`
	Records    map[state.Table]int `json:"records"`
}

// Write backs up a site. What it has written by the time of an error is no
// valid backup. It refuses a site that is half restored.
func Write(ctx context.Context, to io.Writer, site Site) (Summary, error) {
	summary := Summary{SiteNumber: site.Number, Made: time.Now().UTC().Truncate(time.Second), Records: map[state.Table]int{}}
	before, err := LastRestore(ctx, site.Store)
	if err != nil {
		return summary, err
	}
	file := newWriter(to, summary)
	for _, table := range state.Tables() {
		for entry, err := range entries(ctx, site.Store, table) {
			if err != nil {
				return summary, err
			}
			// A record that cannot be restored must come to light now, not when it is needed.
			if _, err := state.Put(entry.Key, entry.Value); err != nil {
				return summary, err
			}
			if err := file.fields([]byte(table), []byte(entry.Key.ID), entry.Value); err != nil {
				return summary, fmt.Errorf("back up %s %q: %w", table, entry.Key.ID, err)
			}
			summary.Records[table]++
		}
	}
	if after, err := LastRestore(ctx, site.Store); err != nil {
		return summary, err
	} else if after != before {
		return summary, errRestoredMeanwhile
	}
	return summary, file.finish(site.Key)
}

// entries walks a table, leaving out the mark of a restore.
func entries(ctx context.Context, store state.Store, table state.Table) iter.Seq2[state.Entry, error] {
	return func(yield func(state.Entry, error) bool) {
		for entry, err := range state.Entries(ctx, store, table, "") {
			if entry.Key != markKey && !yield(entry, err) {
				return
			}
		}
	}
}

// Whole checks that a file is a complete, undamaged backup of some site.
func Whole(from io.Reader) (Summary, error) {
	file, err := readWhole(from)
	return file.summary, err
}

// Verify checks that [Restore] would take a file. It does not use the store.
func Verify(from io.Reader, site Site) (Summary, error) {
	file, err := readWhole(from)
	if err == nil {
		err = file.belongsTo(site)
	}
	return file.summary, err
}

func readWhole(from io.Reader) (*reader, error) {
	file := newReader(from)
	for record, more := file.next(); more; record, more = file.next() {
		if _, err := state.Put(record.Key, record.Value); err != nil {
			file.damaged(fmt.Sprintf("a record of the table %s is unreadable", record.Key.Table))
		}
	}
	return file, file.err
}

func (r *reader) belongsTo(site Site) error {
	switch {
	case r.err != nil:
		return r.err
	case r.summary.SiteNumber != site.Number:
		return refuse("it is of the site with the number %q, and this is %q", r.summary.SiteNumber, site.Number)
	case !hmac.Equal(r.seal, seal(site.Key, r.digest)):
		return refuse("it was made under another site key, so no PIN would work: give this site the key file of the one that made it")
	}
	return nil
}
