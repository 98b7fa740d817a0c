package roles_test

import (
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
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
