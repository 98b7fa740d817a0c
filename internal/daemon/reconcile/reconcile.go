// Package reconcile is the paced audit: it walks a site's sessions, at home and
// at its desks, and has each compared with the other site that holds it.
//
// The nodes of a site share one record of what is wanted and how far the walk
// has come. One node at a time holds a lease on it, and any other carries on.
package reconcile

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	pollInterval = 500 * time.Millisecond
	// A stint is the work between two renewals of the lease, which outlasts it and its last answer.
	stintTime    = time.Second
	answerLimit  = 3 * time.Second
	leaseTime    = stintTime + answerLimit + time.Second
	storeTimeout = 2 * time.Second
	firstRetry   = 2 * time.Second
)

// Settings are the pace, and the sites to compare with.
type Settings struct {
	Interval time.Duration   // from the end of one pass to the next
	Rate     int             // records with sessions, each second
	SpanRate int             // the same, where the other site is behind a span
	Peers    map[string]bool // by name: whether it is behind a span
}

// Config is what an Auditor works with.
type Config struct {
	Site     *roles.Site
	Store    state.Store
	Log      *slog.Logger
	Settings func() Settings
	// LastRestore names the store's latest restore, or is "" if there was none. It fails while one is unfinished.
	LastRestore func(context.Context, state.Store) (string, error)
}

// Auditor is one node's part in the audit.
type Auditor struct {
	Config
	id    uint64
	whole atomic.Bool // the latest poll found records that others may be compared with

	mu       sync.Mutex
	unstored *request // those that the store does not have yet, merged into one
}

type request struct {
	why      string
	peersToo bool
}

// New returns an auditor, which works while [Auditor.Run] runs.
func New(config Config) *Auditor { return &Auditor{Config: config, id: state.NewID()} }

// Request has every session compared, from now on. It does not block.
func (a *Auditor) Request(why string) { a.add(request{why: why}) }

// RequestEverywhere is Request, and asks the peers for an audit too: only they
// can find a session of which this site has lost all trace.
func (a *Auditor) RequestEverywhere(why string) { a.add(request{why: why, peersToo: true}) }

// add keeps the first reason, since one pass answers all requests.
func (a *Auditor) add(r request) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.unstored == nil {
		a.unstored = &r
	}
	a.unstored.peersToo = a.unstored.peersToo || r.peersToo
}

func (a *Auditor) takeRequest() *request {
	a.mu.Lock()
	defer a.mu.Unlock()
	r := a.unstored
	a.unstored = nil
	return r
}

var errBlank = errors.New("this site has no users and no visitors: it may be about to be restored")

// Comparable returns why this site's word that it lacks a session must not be
// taken now. A peer would log out everyone whom a restore is about to bring back.
func (a *Auditor) Comparable(ctx context.Context) error {
	if a.whole.Load() {
		return nil
	}
	if _, err := a.LastRestore(ctx, a.Store); err != nil {
		return err
	}
	return a.checkNotBlank(ctx)
}

func (a *Auditor) checkNotBlank(ctx context.Context) error {
	for _, table := range walked {
		if entries, err := a.Store.Scan(ctx, table, "", 1); err != nil || len(entries) > 0 {
			return err
		}
	}
	return errBlank
}

// Run takes part in the audit until ctx ends.
func (a *Auditor) Run(ctx context.Context) {
	var done *stint
	for ctx.Err() == nil {
		held, err := a.meet(ctx, done)
		if err != nil {
			a.Log.Debug("the audit waits", "why", err)
		}
		if done = nil; held != nil {
			done = a.work(ctx, *held)
		}
		if done == nil || done.failed {
			wait.Pause(ctx, pollInterval)
		}
	}
}

// meet stores this node's requests and progress, and returns the ledger if it is to work next.
func (a *Auditor) meet(ctx context.Context, done *stint) (*ledger, error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	// During a restore, the home and visited records are of different ages.
	restore, err := a.LastRestore(ctx, a.Store)
	a.whole.Store(err == nil && a.checkNotBlank(ctx) == nil)
	if err != nil {
		return nil, err
	}
	wanted, settings := a.takeRequest(), a.Settings()
	var finished *pass
	l, err := update(ctx, a.Store, func(l *ledger) error {
		if finished = nil; done != nil && l.Owner == a.id {
			finished = l.advance(done, settings.Interval)
		}
		if l.Restore != restore {
			if err := a.Site.NoteRestore(ctx); err != nil {
				return err
			}
			l.Restore = restore
			l.want(request{why: "the site was restored", peersToo: true}, settings.Peers)
		}
		if wanted != nil {
			l.want(*wanted, settings.Peers)
		}
		l.claim(a.id, settings.Interval)
		return nil
	})
	if err != nil {
		if wanted != nil {
			a.add(*wanted)
		}
		return nil, err
	}
	a.report(ctx, finished)
	if l.Owner != a.id {
		return nil, nil
	}
	return &l, nil
}

func (a *Auditor) report(ctx context.Context, p *pass) {
	if p == nil {
		return
	}
	level := slog.LevelInfo
	if p.Tally == (tally{}) {
		level = slog.LevelDebug
	}
	a.Log.Log(ctx, level, "audit finished", "why", p.Why, "agreed", p.Tally.Agreed, "ended", p.Tally.Ended,
		"unanswered", p.Tally.Unanswered, "took", time.Since(p.Began).Round(time.Millisecond))
}
