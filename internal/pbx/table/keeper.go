// Package table keeps each switch's table in step with the store.
//
// A change marks its numbers in the store, in the same transaction. The node that made it writes their entries to
// every switch and then removes the marks; if it cannot, any node takes the marks on. Whatever else goes wrong,
// such as a switch losing its last second in a crash, is found by comparing the whole table with the store.
package table

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/index"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// batchSize is how many numbers are worked out and written together.
	batchSize = 100
	// settleLimit is the longest that a log-in waits for the switches.
	settleLimit = time.Second
	// gatherTime is how long changes wait for more, unless somebody waits for them. A log-in commits several times,
	// and each write of its own would hold up the one that counts.
	gatherTime = 20 * time.Millisecond
	// tick is how often marks are removed and claimed. A fresh mark is its own node's for longer than that.
	tick = 500 * time.Millisecond
	// claimLease is how long a node has the marks that it has taken on to itself.
	claimLease = 10 * time.Second
	claimLimit = 1000
)

// Config is what a Keeper works with.
type Config struct {
	Site  *roles.Site
	Store state.Store
	Log   *slog.Logger
	// Whole says why the store cannot be taken for the whole truth just now, as during a restore.
	Whole func(context.Context) error
	// Reviewed reports whether a plugin wants a say in each call.
	Reviewed func() bool
	// OnChange, if set, is told of the numbers that have changed, whichever node marked them. It must not block.
	OnChange func(numbers ...string)
}

// Keeper is a node's part in keeping the tables.
type Keeper struct {
	config Config
	wake   chan struct{}
	hurry  chan struct{} // somebody waits for what has changed

	mu       sync.Mutex
	switches map[string]*switchTable
	changed  map[string]bool          // numbers that are not in a batch yet
	next     chan struct{}            // closed when those have been written
	writing  map[string]chan struct{} // the same for each number in a batch
	written  map[string]uint64        // the serials of marks that can be removed
}

// New returns a keeper, which writes only while [Keeper.Run] runs.
func New(config Config) *Keeper {
	return &Keeper{
		config: config, wake: make(chan struct{}, 1), hurry: make(chan struct{}, 1),
		switches: map[string]*switchTable{},
		changed:  map[string]bool{}, next: make(chan struct{}), writing: map[string]chan struct{}{}, written: map[string]uint64{},
	}
}

// Keep looks after a switch's table until ctx ends.
func (k *Keeper) Keep(ctx context.Context, name string, table connectors.Table) {
	s := newSwitchTable(k, name, table)
	k.mu.Lock()
	k.switches[name] = s
	k.mu.Unlock()
	s.run(ctx)
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.switches[name] == s {
		delete(k.switches, name)
	}
}

func (k *Keeper) kept() []*switchTable {
	k.mu.Lock()
	defer k.mu.Unlock()
	tables := make([]*switchTable, 0, len(k.switches))
	for _, name := range slices.Sorted(maps.Keys(k.switches)) {
		tables = append(tables, k.switches[name])
	}
	return tables
}

// Mend has every table compared with the store, as after a switch has restarted.
func (k *Keeper) Mend() {
	for _, s := range k.kept() {
		s.mendSoon()
	}
}

// HasPhone is [roles.Hooks.HasPhone].
func (k *Keeper) HasPhone(number string) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, s := range k.switches {
		if (*s.phones.Load())[number] {
			return true
		}
	}
	return false
}

// Changed is for [roles.Site.WatchNumbers].
func (k *Keeper) Changed(numbers ...string) {
	if k.config.OnChange != nil {
		k.config.OnChange(numbers...)
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, number := range numbers {
		k.changed[number] = true
	}
	signal(k.wake)
}

func signal(wake chan struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

func forget(signals chan struct{}) {
	select {
	case <-signals:
	default:
	}
}

// Settle is [roles.Hooks.Settle].
func (k *Keeper) Settle(ctx context.Context, numbers ...string) {
	var batches []chan struct{}
	k.mu.Lock()
	for _, number := range numbers {
		if k.changed[number] {
			batches = append(batches, k.next)
			signal(k.hurry)
		} else if done := k.writing[number]; done != nil {
			batches = append(batches, done)
		}
	}
	k.mu.Unlock()
	ctx, cancel := context.WithTimeout(ctx, settleLimit)
	defer cancel()
	for _, done := range batches {
		select {
		case <-done:
		case <-ctx.Done():
		}
	}
}

// Run hands changes to the switches' tables until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	var work sync.WaitGroup
	defer work.Wait()
	work.Go(func() { k.tendMarks(ctx) })
	for {
		select {
		case <-k.wake:
		case <-ctx.Done():
			return
		}
		select {
		case <-k.hurry:
		case <-time.After(gatherTime):
		case <-ctx.Done():
			return
		}
		k.dispatch(ctx, &work)
	}
}

// dispatch gives every switch the numbers that have changed. It waits for none of them.
func (k *Keeper) dispatch(ctx context.Context, work *sync.WaitGroup) {
	k.mu.Lock()
	numbers, done := slices.Sorted(maps.Keys(k.changed)), k.next
	k.changed, k.next = map[string]bool{}, make(chan struct{})
	for _, number := range numbers {
		k.writing[number] = done
	}
	forget(k.wake)
	forget(k.hurry)
	k.mu.Unlock()

	// The serials are read before the records, so a mark is removed only if its change has been written.
	limited, cancel := context.WithTimeout(ctx, requestLimit)
	serials, err := index.ReadOutdated(limited, k.config.Store, numbers)
	cancel()
	var awaited, others []*order
	for _, s := range k.kept() {
		for batch := range slices.Chunk(numbers, batchSize) {
			if s.stalled.Load() {
				others = append(others, s.submit(batch, nil))
			} else {
				awaited = append(awaited, s.submit(batch, nil))
			}
		}
	}
	work.Go(func() {
		written := carriedOut(awaited)
		k.release(numbers, done)
		if carriedOut(others) && written && err == nil {
			k.mu.Lock()
			defer k.mu.Unlock()
			maps.Copy(k.written, serials)
		}
	})
}

// release lets the log-ins go on that wait for a batch.
func (k *Keeper) release(numbers []string, done chan struct{}) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, number := range numbers {
		if k.writing[number] == done {
			delete(k.writing, number)
		}
	}
	close(done)
}

// tendMarks removes the marks whose changes are written, many in one commit, and takes on those that are overdue.
func (k *Keeper) tendMarks(ctx context.Context) {
	ticks := time.NewTicker(tick)
	defer ticks.Stop()
	for {
		select {
		case <-ticks.C:
		case <-ctx.Done():
			return
		}
		k.mu.Lock()
		written := k.written
		k.written = map[string]uint64{}
		k.mu.Unlock()
		limited, cancel := context.WithTimeout(ctx, claimLease)
		err := index.FinishOutdated(limited, k.config.Store, written)
		if err == nil {
			var overdue []string
			overdue, err = index.ClaimOutdated(limited, k.config.Store, claimLease, claimLimit)
			if len(overdue) > 0 {
				k.Changed(overdue...)
			}
		}
		cancel()
		if err != nil {
			k.config.Log.Debug("could not look after the marks of the table", "why", err)
		}
	}
}
