package roles_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestAnAuditsDenialsAreNoFailures(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(asBen, "2502"))
		question := qsig.PumInterrogArg{User: qsig.UserID{Number: qsig.Number(ada)}, HostingAddr: qsig.Number("2501"), HomeInfoOnly: true}
		n.fails(failure(ask(n.paris, ada, qsig.PumInterrog, question)), qsig.ErrUserNotRegistered)
		n.fails(failure(ask(n.berlin, "2501", qsig.PumInterrog, question)), qsig.ErrUserNotRegistered)
		n.fails(failure(ask(n.berlin, "2501", qsig.LocInfoCheck, qsig.LocationArg{User: question.User, VisitPINX: question.HostingAddr})), qsig.ErrNotAvailable)
		n.equal("the events", len(n.berlin.takeEvents())+len(n.paris.takeEvents()), 0)

		question.PIN.Digits = wrongPIN
		n.fails(failure(ask(n.paris, ada, qsig.PumInterrog, question)), qsig.ErrFailedAuthentication)
		n.equal("the events after a wrong PIN", len(n.berlin.takeEvents()), 1)
	})
}

func TestACheckDoesNotEndPartOfASessionThatEndsMeanwhile(t *testing.T) {
	moments := map[string]time.Duration{}
	for hops := range 24 {
		moments[fmt.Sprintf("after %d hops", hops)] = time.Duration(hops)*hop + hop/2
	}
	eachOnNetwork(t, moments, func(t *testing.T, n *network, moment time.Duration) {
		n.given(allCall(asAda, "2501"))
		time.AfterFunc(moment, func() { lose(n.paris, state.Visits, ada, state.AllServices) })
		must(n.berlin.Check(t.Context(), ada))
		time.Sleep(moment)
		must(n.berlin.Check(t.Context(), ada))
		n.expectSessions(ada)
		n.equal("home's events", n.berlin.takeEvents(), []string{"session ended: " + ada + " at paris 2501: a check found that the other site does not have it"})
	})
}
