// Package report passes what the switches know on to the store and to users' homes:
// where handsets have registered, and how many messages wait in mailboxes.
package report

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// workers is how many reports are made at a time. Each may wait for a silent peer.
const workers = 32

// Reporter acts on what a site's switches report. Only Run blocks.
type Reporter struct {
	site     *roles.Site
	store    state.Store
	switches *switches.Set
	tasks    *queue.Queue
	refused  switches.ByDesk[time.Time] // when its home last refused to have a handset back here
}

// New returns a reporter, which works only while [Reporter.Run] runs. The store is the site's.
func New(site *roles.Site, store state.Store, attached *switches.Set, log *slog.Logger) *Reporter {
	r := &Reporter{site: site, store: store, switches: attached, tasks: queue.New(log)}
	site.WatchHandsets(r.HandsetSought)
	return r
}

// Run does the reporter's work until ctx ends.
func (r *Reporter) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { r.seekHandsets(ctx) })
	r.tasks.Run(ctx, workers)
	running.Wait()
}

// Connected catches up on the handsets that left, and the mailboxes that changed, while no node was listening.
func (r *Reporter) Connected(sw *switches.Switch) {
	r.tasks.Add(queue.Task{What: "catch up with the handsets", Where: sw}, func(ctx context.Context) error {
		return r.recheckHandsets(ctx, sw)
	})
	r.tasks.Add(queue.Task{What: "catch up with the mailboxes"}, r.recountAll)
}
