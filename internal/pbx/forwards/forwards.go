// Package forwards keeps a phone's own call forwarding from outlasting the user who set it. The rule is in
// [roles.Site.ForwardLeftBehind]; this package tells it what the phones were doing.
package forwards

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// trueRing is how long a phone must ring to show that it does. One that forwards at once may seem to for a moment.
	trueRing = 500 * time.Millisecond
	// longRing is less than any phone waits before it forwards an unanswered call.
	longRing = 2 * time.Second
	// aftermath is how long after the end of a ring the question about its forwarding may come.
	aftermath = time.Second
	workers   = 2
	// maxNumber bounds what a phone can have the store keep.
	maxNumber = 80
)

// Guard judges the forwards of a site's phones. It is safe for concurrent use.
type Guard struct {
	site  *roles.Site
	log   *slog.Logger
	tasks *queue.Queue

	mu     sync.Mutex
	phones map[string]phone // by desk
}

// phone is what a desk is doing.
type phone struct {
	inCall     bool
	ringsSince time.Time   // zero unless it rings, and was idle before
	proof      *time.Timer // runs out once that ring counts
	rangOut    time.Time   // when a long ring last ended unanswered
}

// New returns a guard, which learns from rings only while [Guard.Run] runs.
func New(site *roles.Site, log *slog.Logger) *Guard {
	return &Guard{site: site, log: log, tasks: queue.New(log), phones: map[string]phone{}}
}

// Run does the guard's work until ctx ends.
func (g *Guard) Run(ctx context.Context) { g.tasks.Run(ctx, workers) }

// ActivityChanged must be told of each change in what a desk is doing. It does not block.
func (g *Guard) ActivityChanged(desk string, activity connectors.Activity) {
	g.mu.Lock()
	defer g.mu.Unlock()
	was, now := g.phones[desk], time.Now()
	if was.proof != nil && was.proof.Stop() && activity == connectors.Busy {
		g.rang(desk) // it was answered
	}
	is := phone{inCall: activity == connectors.Busy || activity == connectors.Ringing && was.inCall}
	switch {
	case activity == connectors.Ringing && !was.inCall:
		is.ringsSince, is.proof = now, time.AfterFunc(trueRing, func() { g.rang(desk) })
	case activity == connectors.Idle && was.ringsLong(now):
		is.rangOut = now
	}
	g.phones[desk] = is
}

func (p phone) ringsLong(now time.Time) bool {
	return !p.ringsSince.IsZero() && now.Sub(p.ringsSince) >= longRing
}

func (g *Guard) rang(desk string) {
	g.tasks.Add(queue.Task{What: "note that a phone rings", Subject: desk}, func(ctx context.Context) error {
		// Later, this might be taken for news of the desk's next user. So it is not tried again.
		if err := g.site.PhoneRang(ctx, desk); err != nil {
			g.log.Debug("could not note that a phone rings", "desk", desk, "why", err)
		}
		return nil
	})
}

// kindAt goes by what the phone was doing, since not every make says why it forwards.
func (g *Guard) kindAt(desk string) state.ForwardKind {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch p, now := g.phones[desk], time.Now(); {
	case p.inCall:
		return state.ForwardWhenBusy
	case p.ringsLong(now), now.Sub(p.rangOut) < aftermath:
		return state.ForwardWhenUnanswered
	}
	return state.ForwardAlways
}

// Judge rejects a call that a desk has forwarded to a number, if that forward was left behind, and otherwise passes it.
// A phone that says it forwards all calls is believed, since news of its last call may still be on its way.
func (g *Guard) Judge(ctx context.Context, desk, number string, forwardsAll bool) connectors.Verdict {
	kind := state.ForwardAlways
	if !forwardsAll {
		kind = g.kindAt(desk)
	}
	leftBehind, err := g.site.ForwardLeftBehind(ctx, desk, kind, number[:min(len(number), maxNumber)])
	if leftBehind {
		g.log.Info("a phone's forwarding was left behind by an earlier user", "desk", desk, "to", number)
		return connectors.Verdict{
			Action: connectors.Reject, Cause: int(qsig.CauseSubscriberAbsent), Reason: "the forwarding was left behind",
		}
	}
	return connectors.Verdict{Action: connectors.Pass, StoreAway: err != nil, Reason: "a phone forwards the call"}
}
