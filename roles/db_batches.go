package roles

import (
	"context"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// batchSize is how many users' sessions one update looks at.
const batchSize = 100

// visitorsWith walks the VDB, and returns the numbers of those who have a wanted session.
func (s *Site) visitorsWith(ctx context.Context, wanted func(string, state.Session) bool) (found []string, _ error) {
	for visit, err := range state.All[state.Visit](ctx, s.store, "") {
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(visit.Sessions, func(one state.Session) bool { return wanted(visit.Number, one) }) {
			found = append(found, visit.Number)
		}
	}
	return found, nil
}

// usersWith does the same for the HDB.
func (s *Site) usersWith(ctx context.Context, wanted func(*state.User, state.Session) bool) (found []string, _ error) {
	for user, err := range state.All[state.User](ctx, s.store, "") {
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(user.Sessions, func(session state.Session) bool { return wanted(user, session) }) {
			found = append(found, user.Number)
		}
	}
	return found, nil
}

// updateEach edits the records of many users, a batch to an update.
func (s *Site) updateEach(ctx context.Context, table state.Table, users []string, edit func(*change, []string)) error {
	for batch := range slices.Chunk(users, batchSize) {
		err := s.update(ctx, func(c *change) error {
			c.tx.Preload(table, batch)
			if c.plan.goesByClass() {
				c.tx.Preload(state.Users, batch)
			}
			edit(c, batch)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
