package api

import (
	"context"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// ownUsers starts a cursor that has got past the visitors. No number can.
const ownUsers = "home:"

type whereaboutsQuery struct {
	Paging
	Search string `query:"search" doc:"A part of the user's number or name, the desk or its site, in any case"`
}

func (s *Server) addWhereabouts() {
	handle(s, operation("GET /v1/whereabouts", "list-whereabouts", "Search the sessions of other sites' users here, and then of this site's anywhere"), s.listWhereabouts)
}

func (s *Server) listWhereabouts(ctx context.Context, in *whereaboutsQuery) (Page[Session], error) {
	here, search := s.Config().Site.Name, strings.ToLower(in.Search)
	found := func(number, name string, sessions []state.Session) []Session {
		return slices.DeleteFunc(s.showSessions(number, name, sessions), func(session Session) bool {
			return !strings.Contains(strings.ToLower(number+"\n"+name+"\n"+session.Desk+"\n"+session.Site), search)
		})
	}
	visitors := Page[Session]{Items: []Session{}}
	after, pastVisitors := strings.CutPrefix(in.After, ownUsers)
	if !pastVisitors {
		var err error
		visitors, err = page(ctx, s.Store, in.Paging, state.All[state.Visit], func(visit *state.Visit) (string, []Session) {
			if s.Site.SiteOf(visit.Number) == here {
				return visit.Number, nil
			}
			return visit.Number, found(visit.Number, visit.Name, visit.Sessions)
		})
		if err != nil || visitors.Next != "" {
			return visitors, err
		}
		after = ""
	}
	rest := Paging{After: after, Limit: max(in.Limit-len(visitors.Items), 1)}
	own, err := page(ctx, s.Store, rest, state.All[state.User], func(user *state.User) (string, []Session) {
		return user.Number, found(user.Number, user.Name, user.Sessions)
	})
	if own.Items = append(visitors.Items, own.Items...); own.Next != "" {
		own.Next = ownUsers + own.Next
	}
	return own, err
}
