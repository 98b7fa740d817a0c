package desk

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// ditherer keys nothing in until it hangs up.
type ditherer struct {
	caller
	hangUp <-chan struct{}
}

func (d *ditherer) Collect(context.Context, connectors.Prompt) (string, error) {
	<-d.hangUp
	return "", connectors.ErrHungUp
}

func TestTooManyDialoguesAreShedAndHoldUpNoCall(t *testing.T) {
	network(t, func(t *testing.T, berlin, _ *testSite) {
		berlin.logIn(anna, "1101", qsig.AllCall)
		hangUp := make(chan struct{})
		for range maxDialogues {
			go berlin.Converse(t.Context(), connectors.Call{Number: "*11", Desk: "1103"}, &ditherer{hangUp: hangUp})
		}
		synctest.Wait()
		berlin.dial("1102", "*11", "1002#7391#", "", causeTemporary)
		if verdict := berlin.route(connectors.Call{Number: anna}); verdict.Target != "1101" {
			t.Errorf("a call got %+v", verdict)
		}
		close(hangUp)
		synctest.Wait()
		berlin.dial("1102", "*11", "1002#7391#", asked+"logged_in", causeNormal)
	})
}

func TestOnlyAStoreThatIsKnownToBeAwayIsStoodInFor(t *testing.T) {
	network(t, func(t *testing.T, berlin, _ *testSite) {
		var health error
		berlin.storeHealth = func() error { return health }
		berlin.logIn(anna, "1101", qsig.AllCall)
		berlin.route(connectors.Call{Number: anna})
		berlin.store.Fail(context.DeadlineExceeded)
		wantVerdict(t, berlin.route(connectors.Call{Number: anna}), connectors.Verdict{Action: connectors.Pass})

		health = errAway
		if verdict := berlin.route(connectors.Call{Number: anna}); !verdict.Cached {
			t.Errorf("a call got %+v", verdict)
		}
		berlin.dial("1102", "*11", "1002#7391#", "unavailable", causeTemporary)
	})
}
