package roles

import (
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// lampHeadStart is how long a stale desk is left to the node that made it so.
	lampHeadStart = 2 * time.Second
	// maxLeft bounds a desk's record while a switch is away.
	maxLeft = 64
)

// WatchDesks makes every later change to a desk's users, or to their messages,
// set the desk's [state.Desk.Stale] in the same write. Clearing it is then the
// watcher's duty. changed is called after this node's writes, and must not block.
func (s *Site) WatchDesks(changed func(desk string)) { s.watchDesk.Store(&changed) }

func (c *change) markStaleDesks(visit *state.Visit, before state.Visit) {
	if c.watchDesk == nil {
		return
	}
	sameMessages := slices.EqualFunc(visit.Messages, before.Messages, func(a, b state.Message) bool {
		return a.Service == b.Service && a.Waiting == b.Waiting && a.Count == b.Count
	})
	for _, old := range before.Sessions {
		if len(withID(old.ID).from(visit.Sessions)) == 0 {
			stale := c.markStale(visit, old)
			if old.Option != state.Located && !slices.Contains(stale.Left, visit.Number) {
				stale.Left = append(stale.Left[max(0, len(stale.Left)+1-maxLeft):], visit.Number)
			}
		}
	}
	for _, session := range visit.Sessions {
		if !sameMessages || len(withID(session.ID).from(before.Sessions)) == 0 {
			c.markStale(visit, session)
		}
	}
}

func (c *change) markStale(visit *state.Visit, session state.Session) *state.Staleness {
	number := session.Desk
	if session.Option == state.Located { // a handset is its own desk
		number = visit.Number
	}
	desk := c.desk(number)
	if desk.Stale == nil {
		desk.Stale = new(state.Staleness)
	}
	desk.Stale.Serial, desk.Stale.Due = state.NewID(), c.now.Add(lampHeadStart)
	c.stale = append(c.stale, number)
	return desk.Stale
}
