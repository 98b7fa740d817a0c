package display

import (
	"context"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// A view is what a desk's phone is to show. Its numbers are as the site's phones dial them.
type view struct {
	record *state.Desk
	desk   string
	users  []connectors.Party // the latest arrival first
	owned  bool               // it has a user's number
}

// UsersAt returns who is logged in at a desk, the latest arrival first, with the numbers that reach them from there.
func UsersAt(ctx context.Context, site *roles.Site, store state.Store, desk string) ([]connectors.Party, error) {
	record, err := state.Get[state.Desk](ctx, store, desk)
	if err != nil {
		return nil, err
	}
	views, err := viewsOf(ctx, site, store, []*state.Desk{record})
	if err != nil {
		return nil, err
	}
	return views[0].users, nil
}

func viewsOf(ctx context.Context, site *roles.Site, store state.Store, desks []*state.Desk) ([]view, error) {
	var numbers []string
	for _, desk := range desks {
		numbers = append(append(numbers, desk.Number), desk.Users...)
	}
	users, err := state.GetMany[state.User](ctx, store, numbers)
	if err != nil {
		return nil, err
	}
	visits, err := state.GetMany[state.Visit](ctx, store, numbers)
	if err != nil {
		return nil, err
	}
	views, at := make([]view, len(desks)), 0
	for i, desk := range desks {
		views[i] = view{record: desk, desk: site.Short(desk.Number), owned: users[at].Exists()}
		for _, number := range desk.Users {
			at++
			name := visits[at].Name // a visited site learns it only with a log-in for outgoing calls
			if users[at].Exists() {
				name = users[at].Name
			}
			views[i].users = append(views[i].users, connectors.Party{Number: site.Short(number), Name: name})
		}
		slices.Reverse(views[i].users)
		at++
	}
	return views, nil
}

func (v view) text(screens connectors.Screens) string {
	if len(v.users) == 0 && !v.owned {
		return oneLine(strings.ReplaceAll(screens.VacantText, "{desk}", v.desk))
	}
	var texts []string
	for _, user := range v.users {
		fill := strings.NewReplacer("{name}", user.Name, "{user}", user.Number, "{desk}", v.desk)
		if text := oneLine(fill.Replace(screens.Text)); text != "" {
			texts = append(texts, text)
		}
	}
	return oneLine(strings.Join(texts, ", "))
}
