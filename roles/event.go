package roles

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// EventKind says what happened.
type EventKind string

// The kinds of event.
const (
	SessionBegan EventKind = "session began"
	SessionEnded EventKind = "session ended"
	Refused      EventKind = "refused"
	PINChanged   EventKind = "PIN changed" // by the user
)

// Event is something that an administrator may ask about later.
type Event struct {
	Time time.Time
	Kind EventKind
	// AtHome is true if this site acted as the user's home, and false if as the visited site.
	AtHome bool
	User   string
	Site   string // the name of the visited site, or of the site that was refused
	Desk   string
	Option state.Option
	Why    string // in words, for people
	By     string // at home: the authorised user who acted for User, if any

	Reason   Reason // why a session began or ended; empty for other kinds
	NewDesk  string // with [ReasonMoved]
	Newcomer string // with [ReasonTakenOver]: the user who now has the desk
}

func (s *Site) report(event Event) {
	event.Time = time.Now()
	level, role := slog.LevelInfo, "visited"
	if event.Kind == Refused {
		level = slog.LevelWarn
	}
	if event.AtHome {
		role = "home"
	}
	s.log.LogAttrs(context.Background(), level, string(event.Kind), slog.String("user", event.User),
		slog.String("site", event.Site), slog.String("desk", event.Desk), slog.String("as", role), slog.String("why", event.Why))
	if s.onEvent != nil {
		s.onEvent(event)
	}
}

// reportFailure passes err on, having reported it if it is one.
func (s *Site) reportFailure(what, user, desk string, err error) error {
	if err != nil && !errors.Is(err, errOverloaded) {
		s.report(Event{Kind: Refused, User: user, Site: s.plan.Load().self.Name, Desk: desk, Why: what + ": " + err.Error()})
	}
	return err
}
