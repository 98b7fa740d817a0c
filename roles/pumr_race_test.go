package roles_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// unguarded is a store that forgets which of home's deletions are in flight.
type unguarded struct{ state.Store }

func (u unguarded) Commit(ctx context.Context, changes []state.Change) error {
	for i, change := range changes {
		if change.Key.Table != state.Users || change.Value == nil {
			continue
		}
		var scratch memstore.Store
		_ = scratch.Commit(context.Background(), []state.Change{{Key: change.Key, Version: 1, Value: change.Value}}) // it is empty
		err := state.Update(ctx, &scratch, func(tx *state.Tx) error {
			user := state.Edit[state.User](tx, change.Key.ID)
			for j := range user.Notices {
				user.Notices[j].InFlight = false
			}
			return nil
		})
		if err != nil {
			return err
		}
		changes[i].Value = must(scratch.Get(context.Background(), change.Key)).Value
	}
	return u.Store.Commit(ctx, changes)
}

func (s *site) removeGuard() {
	s.configure(func(c *roles.Config) { c.Store = unguarded{&s.store} })
}

func TestSimulationCatchesTheRaceWithoutTheGuard(t *testing.T) {
	const patience = 100
	for seed := range uint64(patience) {
		var findings []string
		onNetwork(t, func(_ *testing.T, n *network) {
			for _, s := range n.sites {
				s.removeGuard()
			}
			findings = simulateOrderedLinks(n, seed).findings
		})
		if i := slices.IndexFunc(findings, func(f string) bool { return strings.HasSuffix(f, `Call"], the visited sites []`) }); i >= 0 {
			t.Logf("seed %d: %s", seed, findings[i])
			return
		}
	}
	t.Errorf("no late deletion removed a session in %d seeds", patience)
}

func TestALateDeletionSparesTheNewerSession(t *testing.T) {
	eachOnNetwork(t, map[string]string{"guarded": "paris rings 2501 for 1001", "unguarded": "paris clears with #41"}, func(t *testing.T, n *network, want string) {
		if strings.HasSuffix(t.Name(), "unguarded") {
			n.berlin.removeGuard()
		}
		n.given(allCall(asAda, "2501"))
		n.setFate(once("pumDelReg.inv", 2*time.Second))
		n.ok(n.rome.tryLogin(allCall(asAda, "3501")))
		n.ok(n.paris.tryLogin(allCall(asAda, "2501")))
		time.Sleep(calm)
		n.equal("the call", n.oslo.call(ada), want)
	})
}

func TestALateLocDeleteSparesTheNewerLocation(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.paris.attach()
		n.setFate(once("locDelete.inv", 2*time.Second))
		n.rome.attach()
		n.paris.attach()
		time.Sleep(calm)
		n.expectSessions(handset, "2000 located")
	})
}
