package api

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Crowd picks among the sessions at this site's desks and those of its users anywhere.
type Crowd struct {
	All    bool     `json:"all,omitempty" doc:"Everyone. It is needed without desks and users, and refused with them"`
	Desks  []string `json:"desks,omitempty" doc:"Patterns such as 11XX"`
	Users  []string `json:"users,omitempty" doc:"Patterns. With desks too, a session must match both"`
	DryRun bool     `json:"dry_run,omitempty" doc:"Only say what would happen"`
}

// Dismissal is what became of one session of a crowd.
type Dismissal struct {
	User string `json:"user"`
	Desk string `json:"desk"`
	Site string `json:"site" doc:"The visited site"`
	Fate string `json:"fate" enum:"ended,after-call,fixed" doc:"A session at a fixed desk stays"`
}

func (s *Server) addCrowds() {
	end := operation("POST /v1/sessions/end", "end-sessions", "Log everyone out, or all who match patterns")
	handle(s, end, s.dismiss)
}

func (c Crowd) role() (crowd roles.Crowd, err error) {
	if c.All == (len(c.Desks)+len(c.Users) > 0) {
		return crowd, problem(http.StatusUnprocessableEntity, "give either all, or patterns of desks or users")
	}
	crowd.Desks, err = roles.ParsePatterns(c.Desks...)
	if err == nil {
		crowd.Users, err = roles.ParsePatterns(c.Users...)
	}
	if err != nil {
		return crowd, problem(http.StatusUnprocessableEntity, "%v", err)
	}
	return crowd, nil
}

func (c Crowd) String() string {
	text := "everyone"
	if len(c.Users) > 0 {
		text = "the users " + strings.Join(c.Users, ", ")
	}
	if len(c.Desks) > 0 {
		text += " at the desks " + strings.Join(c.Desks, ", ")
	}
	return text
}

func (s *Server) dismiss(ctx context.Context, in *body[Crowd]) (Page[Dismissal], error) {
	list := Page[Dismissal]{Items: []Dismissal{}}
	crowd, err := in.Body.role()
	if err != nil {
		return list, err
	}
	// A caller who goes away must not leave half of the crowd logged in.
	done, err := s.Site.Dismiss(context.WithoutCancel(ctx), crowd, in.Body.DryRun)
	for _, d := range done {
		list.Items = append(list.Items, Dismissal{
			User: d.User, Desk: d.Session.Desk, Site: s.Site.SiteOf(d.Session.Site), Fate: string(d.Fate),
		})
	}
	if len(done) > 0 && !in.Body.DryRun {
		s.changed(ctx, "", fmt.Sprintf("logged out %v", in.Body))
		if err != nil {
			err = fmt.Errorf("it stopped after %d sessions, so run it again: %w", len(done), err)
		}
	}
	return list, err
}
