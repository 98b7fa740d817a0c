package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Session is one log-in of a user, or one location of a handset.
type Session struct {
	User      string    `json:"user"`
	Name      string    `json:"name,omitempty"`
	Home      string    `json:"home" doc:"The user's site"`
	Site      string    `json:"site" doc:"The visited site"`
	Desk      string    `json:"desk"`
	Option    string    `json:"option" enum:"incall,outcall,allcall,located"`
	Services  []Service `json:"services"`
	Since     time.Time `json:"since"`
	Expires   time.Time `json:"expires,omitzero"`
	CallsLeft *int      `json:"calls_left,omitempty"`
}

// Desk is a phone of this site.
type Desk struct {
	Number string   `json:"number"`
	Users  []string `json:"users" nullable:"false" doc:"Who is logged in, the latest arrival last"`
}

// Cleared says who was logged out of a desk.
type Cleared struct {
	Users []string `json:"users"`
	Outcome
}

// Outcome says whether a procedure that took effect here has yet to reach home.
type Outcome struct {
	Pending bool `json:"pending" doc:"The home site did not answer, and will be told when it does"`
}

func outcomeOf(err error) (Outcome, error) {
	if errors.Is(err, roles.ErrHomeNotTold) {
		return Outcome{Pending: true}, nil
	}
	return Outcome{}, err
}

func (s *Server) showSession(user, name string, session state.Session) Session {
	return Session{
		User: user, Name: name, Home: s.Site.SiteOf(user), Site: s.Site.SiteOf(session.Site), Desk: session.Desk,
		Option: optionName(session.Option), Services: serviceList(session.Services),
		Since: session.Since, Expires: session.Expires, CallsLeft: session.CallsLeft,
	}
}

func (s *Server) showSessions(user, name string, sessions []state.Session) (live []Session) {
	for _, session := range sessions {
		if session.Live(time.Now()) {
			live = append(live, s.showSession(user, name, session))
		}
	}
	return live
}

func (s *Server) addSessions() {
	handle(s, operation("GET /v1/sessions", "list-sessions", "List the sessions of this site's users, wherever they are"), s.listSessions)
	handle(s, operation("GET /v1/visitors", "list-visitors", "List the sessions at this site's desks, whoever's they are"), s.listVisitors)
	handle(s, operation("GET /v1/desks", "list-desks", "List the desks at which someone is logged in"), s.listDesks)
	handle(s, operation("GET /v1/desks/{number}", "get-desk", "Show who is logged in at a desk"), s.desk)
	handle(s, operation("POST /v1/desks/{number}/clear", "clear-desk", "Log out everyone at a desk"), s.clearDesk)
}

func (s *Server) listSessions(ctx context.Context, in *Paging) (Page[Session], error) {
	return page(ctx, s.Store, *in, state.All[state.User], func(user *state.User) (string, []Session) {
		return user.Number, s.showSessions(user.Number, user.Name, user.Sessions)
	})
}

func (s *Server) listVisitors(ctx context.Context, in *Paging) (Page[Session], error) {
	return page(ctx, s.Store, *in, state.All[state.Visit], func(visit *state.Visit) (string, []Session) {
		return visit.Number, s.showSessions(visit.Number, visit.Name, visit.Sessions)
	})
}

func (s *Server) listDesks(ctx context.Context, in *Paging) (Page[Desk], error) {
	return page(ctx, s.Store, *in, state.All[state.Desk], func(desk *state.Desk) (string, []Desk) {
		if len(desk.Users) == 0 {
			return desk.Number, nil
		}
		return desk.Number, []Desk{{desk.Number, desk.Users}}
	})
}

func (s *Server) desk(ctx context.Context, in *byNumber) (Desk, error) {
	record, err := state.Get[state.Desk](ctx, s.Store, in.Number)
	if err != nil {
		return Desk{}, err
	}
	if here := s.Config().Site.Name; len(record.Users) == 0 && s.Site.SiteOf(in.Number) != here {
		return Desk{}, problem(http.StatusNotFound, "%s is not a number of %s", in.Number, here)
	}
	return Desk{in.Number, append([]string{}, record.Users...)}, nil
}

func (s *Server) clearDesk(ctx context.Context, in *byNumber) (Cleared, error) {
	users, err := s.Site.ClearDesk(ctx, in.Number)
	outcome, err := outcomeOf(err)
	for _, user := range users {
		s.acted(ctx, roles.Who{Admin: true}, user, "cleared the desk "+in.Number, err)
	}
	return Cleared{users, outcome}, err
}
