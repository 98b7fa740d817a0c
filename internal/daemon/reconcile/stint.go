package reconcile

import (
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	pageSize = 250
	// pagePause paces the walk past records that have no session.
	pagePause = 20 * time.Millisecond
	// maxAsking is far below what a peer takes on at once, so log-ins find room.
	maxAsking = 32
)

// stint is a part of a pass.
type stint struct {
	at     position
	failed bool // the store could not be read

	mu    sync.Mutex
	tally tally
	asked map[string]uint64
}

// holder is a record, and the sites at the other side of its sessions.
type holder struct {
	number string
	others []string
}

func (a *Auditor) work(ctx context.Context, l ledger) *stint {
	ctx, cancel := context.WithTimeout(ctx, stintTime+answerLimit)
	defer cancel()
	s, settings := &stint{at: l.Pass.At, tally: l.Pass.Tally, asked: map[string]uint64{}}, a.Settings()
	var asking errgroup.Group
	asking.SetLimit(maxAsking + len(l.Ask))
	for peer, serial := range l.Ask {
		asking.Go(func() error {
			if err := a.Site.RequestAudit(ctx, peer); err == nil || roles.Futile(err) {
				s.mu.Lock()
				defer s.mu.Unlock()
				s.asked[peer] = serial
			}
			return nil
		})
	}
	a.walk(ctx, s, l.Pass.End, func(h holder) time.Duration {
		asking.Go(func() error {
			s.count(a.Site.Check(ctx, h.number))
			return nil
		})
		if slices.ContainsFunc(h.others, func(site string) bool { return settings.Peers[site] }) {
			return time.Second / time.Duration(min(settings.SpanRate, settings.Rate))
		}
		return time.Second / time.Duration(settings.Rate)
	})
	_ = asking.Wait() // none fails
	return s
}

// walk goes on for a stint's time. check starts on a record, and returns the share of time that it uses up.
func (a *Auditor) walk(ctx context.Context, s *stint, end position, check func(holder) time.Duration) {
	began, used := time.Now(), time.Duration(0)
	spend := func(share time.Duration) bool {
		used += share
		wait.Pause(ctx, used-time.Since(began))
		return time.Since(began) < stintTime && s.at.before(end) && ctx.Err() == nil
	}
	for goOn := true; goOn; {
		page, err := a.page(ctx, s.at)
		if s.failed = err != nil; s.failed {
			a.Log.Warn("the audit could not read the sessions, and will try again", "why", err)
			return
		}
		for _, h := range page {
			if s.at.After = h.number; len(h.others) > 0 && !spend(check(h)) {
				return
			}
		}
		if len(page) < pageSize {
			s.at = position{Leg: s.at.Leg + 1}
		}
		goOn = spend(pagePause)
	}
}

func (a *Auditor) page(ctx context.Context, at position) (page []holder, err error) {
	if at.table() == state.Visits {
		visits, err := state.List[state.Visit](ctx, a.Store, at.After, pageSize)
		for _, visit := range visits {
			h := holder{number: visit.Number}
			if len(visit.Sessions) > 0 {
				h.others = []string{a.Site.SiteOf(visit.Number)}
			}
			page = append(page, h)
		}
		return page, err
	}
	users, err := state.List[state.User](ctx, a.Store, at.After, pageSize)
	for _, user := range users {
		h := holder{number: user.Number}
		for _, session := range user.Sessions {
			if !session.Detached {
				h.others = append(h.others, a.Site.SiteOf(session.Site))
			}
		}
		page = append(page, h)
	}
	return page, err
}

func (s *stint) count(findings []roles.Finding, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil {
		s.tally.Unanswered++
		return
	}
	for _, finding := range findings {
		switch {
		case finding.Agreed:
			s.tally.Agreed++
		case finding.Err == nil:
			s.tally.Ended++
		case !roles.Futile(finding.Err):
			s.tally.Unanswered++
		}
	}
}
