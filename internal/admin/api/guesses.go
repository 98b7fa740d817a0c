package api

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Guesses are the wrong PINs at one desk.
type Guesses struct {
	Desk        string    `json:"desk"`
	WrongPINs   int       `json:"wrong_pins" doc:"Within the last hour"`
	Users       []string  `json:"users" nullable:"false" doc:"Whose PINs were tried"`
	Latest      time.Time `json:"latest"`
	State       string    `json:"state" enum:"ok,slowed,barred"`
	BarredUntil time.Time `json:"barred_until,omitzero"`
}

func (s *Server) addGuesses() {
	list := operation("GET /v1/guesses", "list-guesses", "List the desks at which wrong PINs were given")
	handle(s, list, s.listGuesses)
	handleEmpty(s, operation("POST /v1/desks/{number}/unbar", "unbar-desk", "Forget a desk's wrong PINs"), s.unbar)
}

func (s *Server) listGuesses(ctx context.Context, in *Paging) (Page[Guesses], error) {
	return page(ctx, s.Store, *in, state.All[state.Desk], func(desk *state.Desk) (string, []Guesses) {
		guessing := roles.GuessingAt(desk, time.Now())
		if len(guessing.WrongPINs) == 0 {
			return desk.Number, nil
		}
		return desk.Number, []Guesses{showGuesses(desk.Number, guessing)}
	})
}

func showGuesses(desk string, guessing roles.Guessing) Guesses {
	shown := Guesses{
		Desk: desk, WrongPINs: len(guessing.WrongPINs), Users: []string{},
		State: "ok", BarredUntil: guessing.BarredUntil,
	}
	for _, wrong := range guessing.WrongPINs {
		shown.Latest = wrong.Time
		if wrong.With != "" && !slices.Contains(shown.Users, wrong.With) {
			shown.Users = append(shown.Users, wrong.With)
		}
	}
	switch {
	case !guessing.BarredUntil.IsZero():
		shown.State = "barred"
	case guessing.Pause > 0:
		shown.State = "slowed"
	}
	return shown
}

func (s *Server) unbar(ctx context.Context, in *byNumber) error {
	desk, err := state.Get[state.Desk](ctx, s.Store, in.Number)
	if err != nil {
		return err
	}
	if len(desk.WrongPINs) == 0 {
		return problem(http.StatusNotFound, "%s has counted no wrong PINs at %s", s.Site.Name(), in.Number)
	}
	if err := s.Site.Unbar(ctx, in.Number); err != nil {
		return err
	}
	s.changed(ctx, "", "unbarred the desk "+in.Number)
	return nil
}

// asAtDesk counts a log-in with a PIN for a desk of this site as one that was keyed in there.
func (s *Server) asAtDesk(ctx context.Context, login roles.Login, attempt func(context.Context) error) error {
	if login.PIN == "" || s.Site.SiteOf(login.Desk) != s.Site.Name() {
		return attempt(ctx)
	}
	who := login.Who
	who.At = login.Desk
	return s.Site.TryPIN(ctx, login.Desk, who.String(), func(ctx context.Context) error {
		return s.Site.NameLock(ctx, who, attempt(ctx))
	})
}

// showLocks says until when a user is locked anywhere, and where unless that is everywhere.
func showLocks(user *state.User) (until time.Time, desks []string) {
	if time.Now().Before(user.LockedUntil) {
		return user.LockedUntil, nil
	}
	for _, lock := range roles.LocksOf(user, time.Now()) {
		until, desks = lock.Until, append(desks, lock.Desk)
	}
	return until, desks
}
