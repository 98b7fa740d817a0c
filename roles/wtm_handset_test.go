package roles_test

import (
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestHandsetErrors(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.paris.attach()
		at := func(number, visitPINX string) qsig.LocationArg {
			return qsig.LocationArg{User: userID(number), VisitPINX: qsig.Number(visitPINX)}
		}
		known, unknown := qsig.TerminalArg{User: userID(handset)}, qsig.TerminalArg{User: qsig.UserID{AlternativeID: "nobody"}}
		n.fails(failure(ask(n.wien, "4000", qsig.LocUpdate, at("4177", "5000"))), qsig.ErrInvalidServedUserNumber)
		n.fails(failure(ask(n.wien, "1000", qsig.LocUpdate, at(ada, "5000"))), qsig.ErrInvalidServedUserNumber)
		n.fails(failure(ask(n.wien, "4000", qsig.LocUpdate, at(handset, "3000"))), qsig.ErrNotAuthorized)
		n.fails(failure(ask(n.wien, "4000", qsig.LocDeReg, known)), qsig.ErrNotAvailable) // it is not there
		n.fails(failure(ask(n.wien, "4000", qsig.LocDeReg, unknown)), qsig.ErrNotAvailable)
		n.fails(failure(ask(n.wien, "4000", qsig.GetRRCInf, unknown)), qsig.ErrNotAvailable)
		n.fails(failure(ask(n.wien, "4000", qsig.LocInfoCheck, at("4177", "5000"))), qsig.ErrNotAvailable)
		n.fails(failure(ask(n.oslo, "3000", qsig.LocInfoCheck, at(handset, "3000"))), qsig.ErrNotAvailable)
		n.equal("a wrong location", must(ask(n.wien, "4000", qsig.LocInfoCheck, at(handset, "5000"))).Result, qsig.LocationIncorrect)
		n.ok(failure(ask(n.oslo, "3000", qsig.LocDelete, known))) // 6.5.6.2: not found is a success
		n.paris.store.Fail(errCut)
		n.fails(failure(ask(n.oslo, "2000", qsig.LocDelete, known)), qsig.ErrTemporarilyUnavailable)
		n.paris.store.Fail(nil)
		n.expectSessions(handset, "2000 located")

		n.oslo.save(handset, "", func(p *state.Profile) { p.Disabled = true })
		n.fails(failure(n.rome.Attach(n.t.Context(), theHandset)), qsig.ErrNotAuthorized)
		n.expectSessions(handset)
	})
}

func TestCallsFollowAHandset(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		for _, at := range n.sites {
			at.attach()
			n.settle()
			for _, from := range n.sites {
				n.equal("a call from "+from.name, from.call(handset), at.name+" rings 4100 for 4100")
			}
		}
	})
}

func TestAUsersCallsFollowTheirHandset(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenAdaAtHandset(n, n.wien)
		for _, at := range n.sites { // her home, the handset's home, and others
			at.attach()
			n.settle()
			for _, from := range n.sites {
				n.equal("a call from "+from.name, from.call(ada), at.name+" rings 4100 for 1001")
			}
		}
		n.forget()
		n.berlin.call(ada)
		n.expect("berlin → oslo: SETUP pumiInform.inv", "oslo → wien: SETUP pumiInform.inv pumiInform.inv")
	})
}

func TestRemoteRegistrationAtAHandset(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.fails(n.wien.tryLogin(roles.Login{Who: asAda, Desk: handset}), qsig.ErrNotAvailable)
		n.paris.attach()
		n.forget()
		n.ok(n.wien.tryLogin(roles.Login{Who: asAda, Desk: handset}))
		n.expect( // ISO/IEC 17876 6.11.21.3
			"wien → oslo: SETUP pumRegistr.inv",
			"oslo → paris: SETUP pumRegistr.inv",
			"paris → berlin: SETUP pumRegistr.inv",
			"berlin → oslo: SETUP locInfoCheck.inv",
			"oslo → berlin: CONNECT locInfoCheck.res",
			"berlin → paris: CONNECT pumRegistr.res",
			"paris → oslo: CONNECT pumRegistr.res",
			"oslo → wien: CONNECT pumRegistr.res",
		)
		n.expectSessions(ada, "paris 4100 InCall")
	})
}

func TestAHandoverMayComeWithTheLocDeleteResult(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenAdaAtHandset(n, n.wien)
		handover := registration(ada, "", handset)
		handover.ActivatingUser = qsig.Number(ada)
		n.wien.script(func(conn *signalling.Conn) {
			if conn.Setup().APDUs[0].Opcode == qsig.LocDelete.Code() {
				agreeing(must(qsig.PumRegistr.Invoke(9, handover)))(conn)
			} else {
				agreeing()(conn)
			}
		})
		n.paris.attach()
		n.expect(
			"paris → oslo: SETUP locUpdate.inv",
			"oslo → paris: CONNECT locUpdate.res",
			"oslo → wien: SETUP locDelete.inv",
			"wien → oslo: CONNECT locDelete.res pumRegistr.inv",
			"oslo → paris: SETUP pumRegistr.inv",
			"paris → berlin: SETUP pumRegistr.inv",
			"berlin → oslo: SETUP locInfoCheck.inv",
			"oslo → berlin: CONNECT locInfoCheck.res",
			"berlin → paris: CONNECT pumRegistr.res",
			"berlin → wien: SETUP pumDelReg.inv",
			"paris → oslo: CONNECT pumRegistr.res",
			"wien → berlin: CONNECT pumDelReg.res",
			"oslo → wien: FACILITY pumRegistr.res",
		)
	})
}

func TestASessionKeepsItsLimitsAsItRoams(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.rome.attach()
		n.ok(n.rome.tryLogin(roles.Login{Who: asAda, Desk: handset, Option: qsig.AllCall, Duration: time.Minute, Calls: 3}))
		n.rome.dial(handset, "0301")
		time.Sleep(19 * time.Second)
		n.paris.attach()
		n.settle()
		info := must(n.oslo.Interrogate(t.Context(), asAda, roles.Filter{}, true))[0]
		n.equal("what is left", []any{*info.TimeLeft, *info.CallsLeft}, []any{40 * time.Second, 2})
	})
}

func TestWithoutAPINOnlyASessionAtTheSameHandsetGoesOn(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenAdaAtHandset(n, n.rome)
		n.fails(failure(ask(n.wien, ada, qsig.PumRegistr, registration(ada, "", handset))), qsig.ErrNotAvailable) // it is not in Wien
		n.fails(failure(ask(n.rome, ben, qsig.PumRegistr, registration(ben, "", handset))), qsig.ErrNotAuthorized)
		more := registration(ada, "", handset)
		more.Option = qsig.AllCall
		n.fails(failure(ask(n.rome, ada, qsig.PumRegistr, more)), qsig.ErrNotAuthorized)
		n.expectSessions(ada, "rome 4100 InCall")
	})
}

func TestASessionWaitsForAHandsetThatIsOff(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		givenAdaAtHandset(n, n.rome)
		n.ok(n.rome.Detach(t.Context(), theHandset))
		n.equal("a call", n.berlin.call(ada), "oslo clears with #20")
		time.Sleep(time.Hour)
		n.paris.attach()
		n.expectSessions(ada, "paris 4100 InCall")
	})
}

func TestAHandoverThatMissesTheHandsetIsTriedAgain(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenAdaAtHandset(n, n.rome)
		n.setFate(once("oslo → paris: SETUP pumRegistr.inv")) // and comes again after T303
		n.paris.attach()
		n.settle()
		n.wien.attach()
		time.Sleep(10 * time.Second)
		n.expectSessions(ada, "wien 4100 InCall")
	})
}

func TestALateHandoverYieldsToANewerLogIn(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenAdaAtHandset(n, n.rome)
		n.setFate(once("locDelete.inv", 2*time.Second))
		n.paris.attach()
		n.settle()
		n.ok(n.paris.tryLogin(roles.Login{Who: asBen, Desk: handset}))
		time.Sleep(10 * time.Second)
		n.expectSessions(ben, "paris 4100 InCall")
		n.expectSessions(ada)
	})
}

func TestALateHandoverDoesNotShortenANewerSession(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.rome.attach()
		n.ok(n.rome.tryLogin(roles.Login{Who: asAda, Desk: handset, Option: qsig.AllCall, Duration: time.Minute, Calls: 1}))
		n.setFate(once("rome → oslo: SETUP pumRegistr.inv", 3*time.Second))
		n.paris.attach()
		n.settle()
		n.ok(n.paris.tryLogin(allCall(asAda, handset)))
		n.settle()
		time.Sleep(2 * time.Minute)
		n.paris.dial(handset, "0301")
		time.Sleep(time.Minute)
		n.expectSessions(ada, "paris 4100 AllCall")
	})
}

func TestALateHandoverBringsBackNoService(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenAdaAtHandset(n, n.rome)
		n.setFate(once("rome → oslo: SETUP pumRegistr.inv", 3*time.Second))
		n.paris.attach()
		n.settle()
		n.given(roles.Login{Who: asAda, Desk: "5501", Service: qsig.Speech})
		time.Sleep(20 * time.Second)
		n.expectSessions(ada, "5501 InCall 00000001", "paris 4100 InCall 11111110")
	})
}

func TestAuthenticationParametersAreIgnored(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.oslo.script(replying(func(invoke qsig.APDU) []qsig.APDU {
			return []qsig.APDU{
				must(qsig.GetRRCInf.Return(invoke.InvokeID, qsig.GetRRCInfRes{RestrictionClass: new(3)})),
				must(qsig.TransferAuthParam.Invoke(9, qsig.TransferAuthParamArg{Key: []byte(wrongPIN)})),
			}
		}))
		n.equal("the class", must(n.paris.FetchRestrictions(t.Context(), theHandset)).Class, new(3))
		n.expect("paris → oslo: SETUP getRRCInf.inv", "oslo → paris: CONNECT getRRCInf.res transferAuthParam.inv")
	})
}
