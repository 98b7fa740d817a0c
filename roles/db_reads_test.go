package roles_test

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// watchedStore counts round trips, and can show one the VDB as it was before a log-in.
type watchedStore struct {
	state.Store
	trips     atomic.Int64
	hideVisit atomic.Bool
}

func (s *watchedStore) Get(ctx context.Context, key state.Key) (state.Entry, error) {
	s.trips.Add(1)
	return s.Store.Get(ctx, key)
}

func (s *watchedStore) GetMany(ctx context.Context, keys []state.Key) ([]state.Entry, error) {
	s.trips.Add(1)
	entries, err := s.Store.GetMany(ctx, keys)
	for i, key := range keys {
		if key.Table == state.Visits && s.hideVisit.Load() {
			entries[i] = state.Entry{Key: key}
		}
	}
	return entries, err
}

func TestACallTakesOneRoundTripToTheStore(t *testing.T) {
	type call struct {
		number, outcome string
		crossesLogin    bool
		trips           int64
	}
	eachOnNetwork(t, map[string]call{
		"to a user at their own site": {ada, "berlin rings 1501 for 1001", false, 1},
		"to nobody's number":          {"1777", "berlin: pass", false, 1},
		"but two if a log-in crosses": {ada, "berlin rings 1501 for 1001", true, 2},
	}, func(_ *testing.T, n *network, c call) {
		store := &watchedStore{Store: &n.berlin.store}
		n.berlin.configure(func(config *roles.Config) { config.Store = store })
		n.given(roles.Login{Who: asAda, Desk: "1501"})
		store.trips.Store(0)
		store.hideVisit.Store(c.crossesLogin)
		n.equal("the call", n.berlin.call(c.number), c.outcome)
		n.equal("its round trips", store.trips.Load(), c.trips)
	})
}
