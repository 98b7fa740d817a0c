package roles_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/index"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// watchNumbers returns a check of what the site has marked, and told of, since the last check.
func (s *site) watchNumbers() (expect func(want ...string)) {
	n, told := s.net, make(chan string, 100)
	s.WatchNumbers(func(numbers ...string) {
		if stored := must(index.ReadOutdated(n.t.Context(), &s.store, numbers)); len(stored) != len(numbers) {
			n.t.Errorf("told of %v while the store has %v", numbers, stored)
		}
		for _, number := range numbers {
			told <- number
		}
	})
	return func(want ...string) {
		n.t.Helper()
		var got []string
		for len(told) > 0 {
			got = append(got, <-told)
		}
		slices.Sort(got)
		n.equal("the numbers at "+s.name, slices.Compact(got), want)
		n.ok(index.FinishOutdated(n.t.Context(), &s.store, must(index.ReadOutdated(n.t.Context(), &s.store, want))))
		n.equal("other marks", len(must(state.List[state.Outdated](n.t.Context(), &s.store, "", 9))), 0)
	}
}

func TestNumbersAreMarkedWhenTheirCallsMayChange(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		atHome, atParis := n.berlin.watchNumbers(), n.paris.watchNumbers()
		atHome() // its users were made before anyone watched

		must(n.paris.Login(t.Context(), allCall(asAda, "2501")))
		atHome(ada, "2501")
		atParis(ada, "2501")

		n.ok(n.berlin.SetMessages(t.Context(), ada, qsig.Speech, 2))
		guess := allCall(roles.Who{User: ada, PIN: wrongPIN}, "2502")
		n.fails(failure(n.paris.Login(t.Context(), guess)), qsig.ErrFailedAuthentication)
		n.paris.Outgoing(t.Context(), roles.Dialling{Desk: "2501", Number: ben, ID: "call"})
		n.settle()
		atHome()
		atParis()

		n.berlin.save(ada, adaPIN, func(p *state.Profile) { p.DefaultDesk = "1500" })
		atHome(ada, "1500", "2501")

		brief := allCall(asBen, "2501")
		brief.Duration = time.Minute
		n.given(brief)
		n.settle()
		atHome(ada, ben, "1500", "2501")
		atParis(ada, ben, "2501")

		time.Sleep(brief.Duration)
		n.settle()
		atHome(ben, "2501")
		atParis(ben, "2501")

		n.ok(n.berlin.DeleteUser(t.Context(), ada))
		atHome(ada, "1500")
	})
}

// countedStore counts commits among the round trips.
type countedStore struct{ watchedStore }

func (s *countedStore) Commit(ctx context.Context, changes []state.Change) error {
	s.trips.Add(1)
	return s.Store.Commit(ctx, changes)
}

func TestMarksCostALogInNoRoundTrip(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		store, config := &countedStore{watchedStore{Store: &n.berlin.store}}, n.berlin.config
		config.Store = store
		node := must(roles.New(config))
		must(node.Login(t.Context(), allCall(asAda, "1501")))
		unwatched := store.trips.Swap(0)
		node.WatchNumbers(func(...string) {})
		must(node.Login(t.Context(), allCall(asBen, "1502")))
		n.equal("round trips", store.trips.Load(), unwatched)
		n.equal("marks", len(must(index.ReadOutdated(t.Context(), store, []string{ben, "1502"}))), 2)
	})
}

func TestEventsGiveTheirReasonApartFromItsWords(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		for _, login := range []roles.Login{allCall(asAda, "2501"), allCall(asAda, "2502"), allCall(asBen, "2502")} {
			n.ok(n.paris.tryLogin(login))
			n.settle()
		}
		n.mu.Lock()
		defer n.mu.Unlock()
		var got []roles.Event
		for _, e := range slices.Concat(n.berlin.events, n.paris.events) {
			if e.Kind == roles.SessionEnded {
				got = append(got, roles.Event{Reason: e.Reason, NewDesk: e.NewDesk, Newcomer: e.Newcomer, Why: e.Why})
			}
		}
		n.equal("the ends", got, []roles.Event{
			{Reason: roles.ReasonMoved, NewDesk: "2502", Why: "moved to 2502"},
			{Reason: roles.ReasonLoggedOut, Why: "logged out from paris"},
			{Reason: roles.ReasonDeletedByHome, Why: "deleted by its home site"},
			{Reason: roles.ReasonTakenOver, Newcomer: ben, Why: "the desk was taken over by " + ben},
		})
	})
}
