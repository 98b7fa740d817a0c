package roles_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// slowStore takes its time over each commit, and counts those that wait.
type slowStore struct {
	state.Store
	waiting atomic.Int64
}

func (s *slowStore) Commit(ctx context.Context, changes []state.Change) error {
	s.waiting.Add(1)
	defer s.waiting.Add(-1)
	time.Sleep(2500 * time.Millisecond)
	return s.Store.Commit(ctx, changes)
}

func TestARushIsShedAndHoldsUpNoCall(t *testing.T) {
	const running, waiting, rush = 128, 2048, 2500
	eachOnNetwork(t, map[string]string{"at this site": "berlin", "over a link": "paris"}, func(t *testing.T, n *network, from string) {
		n.given(allCall(asAda, "1501"))
		slow := &slowStore{Store: &n.berlin.store}
		n.berlin.configure(func(c *roles.Config) { c.Store = slow })
		n.reorders = true // an ordered wire is too slow for a rush
		var shed atomic.Int64
		var rushing sync.WaitGroup
		for range rush {
			rushing.Go(func() {
				var err error
				if wrong := (roles.Who{User: ben, PIN: wrongPIN}); from == "berlin" {
					err = n.berlin.tryLogin(allCall(wrong, "1502"))
				} else { // it passes no gate in paris, and writes at home
					_, err = n.paris.Interrogate(t.Context(), wrong, roles.Filter{}, false)
				}
				// pumInterrog's definition has no temporarilyUnavailable.
				if errors.Is(err, qsig.ErrTemporarilyUnavailable) || errors.Is(err, qsig.ErrUnspecified) {
					shed.Add(1)
				}
			})
		}
		time.Sleep(100 * time.Millisecond)
		synctest.Wait()
		n.equal("the requests that were shed at once", int(shed.Load()), rush-running-waiting)
		n.equal("the requests at the store", int(slow.waiting.Load()), running)
		for _, caller := range []*site{n.berlin, n.rome} {
			asked := time.Now()
			n.equal("where a call goes", must(caller.Locate(t.Context(), ada)).Desk, "1501")
			if took := time.Since(asked); took > 50*time.Millisecond {
				t.Errorf("a call from %s waited %v", caller.name, took)
			}
		}
		time.Sleep(2 * time.Second)
		n.equal("the requests that were shed after waiting", int(shed.Load()), rush-running)
		rushing.Wait()
		n.berlin.configure(func(c *roles.Config) { c.Store = &n.berlin.store })
	})
}

func TestDrainingLeavesNoNoticeInFlight(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.ok(n.berlin.tryLogin(allCall(asAda, "1501")))
		synctest.Wait()
		n.equal("the notices before", len(n.berlin.user(ada).Notices), 1)
		n.berlin.Drain(t.Context())
		n.berlin.restart()
		n.ok(n.paris.tryLogin(allCall(asAda, "2501")))
	})
}
