package backup

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// menders is how many records are checked at once, so that their reads share round trips.
const menders = 32

// mend makes desks and aliases agree with the users and visits from which they
// are derived. They can differ since neither a backup nor a restore stops the
// site. Each step is an ordinary update, so it is safe beside log-ins.
func (r *restoration) mend(ctx context.Context) error {
	// What is wrong goes before what is missing comes, or a wrong alias would keep the right one out.
	for _, step := range []struct {
		table state.Table
		mend  func(tx *state.Tx, id string)
	}{{state.Aliases, pruneAlias}, {state.Desks, r.pruneDesk}, {state.Users, indexUser}, {state.Visits, r.indexVisit}} {
		group, running := errgroup.WithContext(ctx)
		group.SetLimit(menders)
		for entry, err := range entries(running, r.store, step.table) {
			group.Go(func() error {
				if err != nil {
					return err
				}
				return state.Update(running, r.store, func(tx *state.Tx) error {
					step.mend(tx, entry.Key.ID)
					return nil
				})
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
	}
	return nil
}

func pruneAlias(tx *state.Tx, id string) {
	alias := state.Edit[state.Alias](tx, id)
	if alias.User != "" && state.Edit[state.User](tx, alias.User).AlternativeID != id {
		alias.User = ""
	}
	if alias.Visitor != "" && state.Edit[state.Visit](tx, alias.Visitor).AlternativeID != id {
		alias.Visitor = ""
	}
}

func (r *restoration) pruneDesk(tx *state.Tx, number string) {
	desk := state.Edit[state.Desk](tx, number)
	before := slices.Clone(desk.Users)
	desk.Users = slices.DeleteFunc(desk.Users, func(user string) bool {
		return !slices.Contains(desksOf(state.Edit[state.Visit](tx, user)), number)
	})
	if len(desk.Users) < len(before) {
		r.markStale(desk, before)
	}
}

func indexUser(tx *state.Tx, number string) {
	if id := state.Edit[state.User](tx, number).AlternativeID; id != "" {
		if alias := state.Edit[state.Alias](tx, id); alias.User == "" {
			alias.User = number
		}
	}
}

func (r *restoration) indexVisit(tx *state.Tx, number string) {
	visit := state.Edit[state.Visit](tx, number)
	if visit.AlternativeID != "" {
		if alias := state.Edit[state.Alias](tx, visit.AlternativeID); alias.Visitor == "" {
			alias.Visitor = number
		}
	}
	for _, at := range desksOf(visit) {
		if desk := state.Edit[state.Desk](tx, at); !slices.Contains(desk.Users, number) {
			// In front, since whoever the desk lists last was seen to arrive after the visit was saved.
			desk.Users = slices.Insert(desk.Users, 0, number)
			r.markStale(desk, nil)
		}
	}
}

func desksOf(visit *state.Visit) (desks []string) {
	for _, session := range visit.Sessions {
		if session.Option != state.Located {
			desks = append(desks, session.Desk)
		}
	}
	return desks
}
