// Package history turns what the procedures report into the entries that an administrator reads.
package history

import (
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// The kinds of entry. Their spelling is part of the stored format.
const (
	Login    = "login"
	Logout   = "logout"
	Move     = "move"     // a session ended because its user logged in elsewhere
	Takeover = "takeover" // a session ended because someone else logged in at its desk
	Expiry   = "expiry"
	Attach   = "attach" // a handset came into a site's area
	Detach   = "detach"
	Failure  = "failure"
	Change   = "change" // by an administrator, or by a user of their own PIN
)

// Kinds lists the kinds of entry.
func Kinds() []string {
	return []string{Login, Logout, Move, Takeover, Expiry, Attach, Detach, Failure, Change}
}

const (
	// echoWait is how long the second role of this site may take to report what the first has.
	echoWait   = 30 * time.Second
	maxWaiting = 10_000
)

var purposes = map[state.Option]string{state.InCall: "for incoming calls", state.OutCall: "for outgoing calls", state.AllCall: "for all calls"}

// Clerk writes one entry for each thing that happens. It is safe for concurrent use.
type Clerk struct {
	site   string
	record func(state.Event)

	mu      sync.Mutex
	waiting map[report]time.Time
}

// report is what one role said of a session.
type report struct {
	kind       roles.EventKind
	user, desk string
	option     state.Option
	atHome     bool
}

// NewClerk returns the clerk of the named site, which hands its entries to record.
func NewClerk(site string, record func(state.Event)) *Clerk {
	return &Clerk{site: site, record: record, waiting: map[report]time.Time{}}
}

// OnEvent must be given each of the site's events on this node.
func (c *Clerk) OnEvent(event roles.Event) {
	if event.Kind != roles.Refused && event.Kind != roles.PINChanged && event.Site == c.site && c.isEcho(event) {
		return
	}
	entry := state.Event{Time: event.Time, User: event.User, Desk: event.Desk, Site: event.Site, By: event.By, Reason: event.Why}
	switch handset := event.Option == state.Located; {
	case event.Kind == roles.Refused:
		entry.Kind = Failure
	case event.Kind == roles.PINChanged:
		entry.Kind, entry.By = Change, event.User
	case event.Kind == roles.SessionBegan && handset:
		entry.Kind = Attach
	case event.Kind == roles.SessionBegan:
		entry.Kind = Login
		if event.Reason == roles.ReasonRegistered {
			entry.Reason = purposes[event.Option]
		}
	case event.Kind != roles.SessionEnded:
		return
	case handset:
		entry.Kind = Detach
	case event.Reason == roles.ReasonTakenOver:
		entry.Kind, entry.By = Takeover, event.Newcomer
	case event.Reason == roles.ReasonMoved:
		entry.Kind = Move
	case event.Reason == roles.ReasonTimeRanOut, event.Reason == roles.ReasonLimitReached,
		event.Reason == roles.ReasonIdle:
		entry.Kind = Expiry
	default:
		entry.Kind = Logout
	}
	c.record(entry)
}

// isEcho tells the second report of a user at their own site, which is both
// home and visited. The first comes from the role that knows why.
func (c *Clerk) isEcho(event roles.Event) bool {
	own := report{event.Kind, event.User, event.Desk, event.Option, event.AtHome}
	other := own
	other.atHome = !own.atHome
	c.mu.Lock()
	defer c.mu.Unlock()
	if at, reported := c.waiting[other]; reported && event.Time.Sub(at) < echoWait {
		delete(c.waiting, other)
		return true
	}
	if len(c.waiting) >= maxWaiting { // visitors' reports have no echo; at worst an entry is doubled
		clear(c.waiting)
	}
	c.waiting[own] = event.Time
	return false
}
