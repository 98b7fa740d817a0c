package api

import (
	"context"
	"iter"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// HistoryEntry is something that happened at this site.
type HistoryEntry struct {
	ID   string    `json:"id"`
	Time time.Time `json:"time"`
	Kind string    `json:"kind" enum:"login,logout,move,takeover,expiry,attach,detach,failure,change"`
	User string    `json:"user,omitempty"`
	Desk string    `json:"desk,omitempty"`
	Site string    `json:"site,omitempty" doc:"The desk's site, or the site that was refused"`
	By   string    `json:"by,omitempty" doc:"Who did it, if not the user"`
	Why  string    `json:"why,omitempty"`
}

type historyQuery struct {
	Paging
	User string `query:"user" maxLength:"21" doc:"Only this user's entries"`
	Kind string `query:"kind" enum:"login,logout,move,takeover,expiry,attach,detach,failure,change"`
}

func (s *Server) addHistory() {
	handle(s, operation("GET /v1/history", "list-history", "List the site's history or one user's, newest first"), s.listHistory)
}

func (s *Server) listHistory(ctx context.Context, in *historyQuery) (Page[HistoryEntry], error) {
	list := func(ctx context.Context, store state.Store, after string) iter.Seq2[*state.Event, error] {
		return state.AllEvents(ctx, store, in.User, after)
	}
	return page(ctx, s.Store, in.Paging, list, func(e *state.Event) (string, []HistoryEntry) {
		if in.Kind != "" && in.Kind != e.Kind {
			return e.ID, nil
		}
		return e.ID, []HistoryEntry{{ID: e.ID, Time: e.Time, Kind: e.Kind, User: e.User, Desk: e.Desk, Site: e.Site, By: e.By, Why: e.Reason}}
	})
}
