package roles_test

import (
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// These are the sequences of ISO/IEC 17876 annex B. Berlin is the user's home.

func TestPUMRFigureB1Registration(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(roles.Login{Who: asAda, Desk: "3501"})
		n.ok(n.paris.tryLogin(roles.Login{Who: asAda, Desk: "2501"}))
		sent := n.compare(n.takeTrace(), []string{
			"paris → berlin: SETUP pumRegistr.inv",
			"berlin → paris: CALL PROCEEDING",
			"berlin → paris: CONNECT pumRegistr.res",
			"berlin → rome: SETUP pumDelReg.inv",
			"rome → berlin: CALL PROCEEDING",
			"rome → berlin: CONNECT pumDelReg.res",
			"paris → berlin: CONNECT ACKNOWLEDGE",
			"paris → berlin: RELEASE",
			"berlin → rome: CONNECT ACKNOWLEDGE",
			"berlin → rome: RELEASE",
			"berlin → paris: RELEASE COMPLETE",
			"rome → berlin: RELEASE COMPLETE",
		})
		n.equal("pumRegistr", argumentIn(n, sent[0], qsig.PumRegistr), registration(ada, adaPIN, "2501"))
		n.equal("pumDelReg", argumentIn(n, sent[3], qsig.PumDelReg), qsig.PumDelRegArg{User: userID(ada), HostingAddr: qsig.Number("3501")})
		n.equal("call independent", sent[0].message.CallIndependent(), true)
		n.equal("the NFE", sent[0].apdus[0].NFE, qsig.NFE{Destination: qsig.EndPINX})
		n.expectSessions(ada, "2501 InCall")
	})
}

func TestPUMRFigureB2RegistrationWithDirectory(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.paris.setPolicy(roles.Policy{Directory: "4000"})
		n.ok(n.oslo.SetDirectoryEntry(t.Context(), "staff-7", ada))
		n.given(roles.Login{Who: asAda, Desk: "3501"})
		number, err := n.paris.Login(t.Context(), roles.Login{Who: roles.Who{AlternativeID: "staff-7", PIN: adaPIN}, Desk: "2501"})
		n.ok(err)
		n.expect(
			"paris → oslo: SETUP pisnEnquiry.inv",
			"oslo → paris: CONNECT pisnEnquiry.res",
			"paris → berlin: SETUP pumRegistr.inv",
			"berlin → paris: CONNECT pumRegistr.res",
			"berlin → rome: SETUP pumDelReg.inv",
			"rome → berlin: CONNECT pumDelReg.res",
		)
		n.equal("the user", number, ada)
		n.expectSessions(ada, "2501 InCall")
	})
}

func TestPUMRFigureB3RemoteRegistration(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(roles.Login{Who: asAda, Desk: "3501"})
		n.ok(n.oslo.tryLogin(roles.Login{Who: asAda, Desk: "2501", Duration: time.Hour}))
		sent := n.expect(
			"oslo → paris: SETUP pumRegistr.inv",
			"paris → berlin: SETUP pumRegistr.inv",
			"berlin → paris: CONNECT pumRegistr.res",
			"berlin → rome: SETUP pumDelReg.inv",
			"rome → berlin: CONNECT pumDelReg.res",
			"paris → oslo: CONNECT pumRegistr.res",
		)
		n.equal("the activating user from the Remote PINX", argumentIn(n, sent[0], qsig.PumRegistr).ActivatingUser.Digits, ada)
		n.equal("the activating user from the Visitor PINX", argumentIn(n, sent[1], qsig.PumRegistr).ActivatingUser.Digits, "")
		n.equal("the result that is passed on", sent[5].apdus[0].Value, sent[2].apdus[0].Value)
		n.expectSessions(ada, "2501 InCall")
	})
}

func TestPUMRFigureB4LocalDeregistration(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.ok(n.paris.Logout(t.Context(), roles.Who{User: ada}, roles.Filter{}))
		sent := n.expect(
			"paris → berlin: SETUP pumDe-reg.inv",
			"berlin → paris: CONNECT pumDe-reg.res",
		)
		n.equal("pumDe-reg", argumentIn(n, sent[0], qsig.PumDeReg), qsig.PumDeRegArg{User: userID(ada), HostingAddr: qsig.Number("2501"), Option: qsig.AllCall})
		n.expectSessions(ada)
	})
}

func TestPUMRFigureB5ForcedDeregistration(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.paris.setPolicy(roles.Policy{SharedDesks: patterns("2501")})
		n.given(allCall(asAda, "2501"))
		n.ok(n.paris.Logout(t.Context(), roles.Who{User: ada, By: assistant, PIN: assistantPIN}, roles.Filter{Desk: "2501", Option: new(qsig.AllCall)}))
		sent := n.expect(
			"paris → berlin: SETUP pumDe-reg.inv",
			"berlin → paris: CONNECT pumDe-reg.res",
			"berlin → paris: SETUP pumDelReg.inv", // home cannot tell this request from a Remote PINX's
			"paris → berlin: CONNECT pumDelReg.res",
		)
		arg := argumentIn(n, sent[0], qsig.PumDeReg)
		n.equal("who asks", []any{arg.ActivatingUser.Digits, arg.PIN}, []any{assistant, qsig.PIN{Digits: assistantPIN, OfActivatingUser: true}})
		n.expectSessions(ada)

		n.given(allCall(asAda, "2501")) // note 27: everyone at one desk
		n.given(allCall(asBen, "2501"))
		n.equal("who was logged out", must(n.paris.ClearDesk(t.Context(), "2501")), []string{ada, ben})
		n.expect(
			"paris → berlin: SETUP pumDe-reg.inv",
			"paris → berlin: SETUP pumDe-reg.inv",
			"berlin → paris: CONNECT pumDe-reg.res",
			"berlin → paris: CONNECT pumDe-reg.res",
		)
		n.expectSessions(ada)
		n.expectSessions(ben)
		n.fails(failure(n.paris.ClearDesk(t.Context(), "2501")), qsig.ErrUserNotRegistered)
	})
}

func TestPUMRFigureB6ConditionalDeregistration(t *testing.T) {
	eachOnNetwork(t, map[string]func(*network){
		"by time": func(n *network) {
			n.given(roles.Login{Who: asAda, Desk: "2501", Option: qsig.AllCall, Duration: time.Minute})
			time.Sleep(57 * time.Second)
			n.expect()
		},
		"by calls": func(n *network) {
			n.given(roles.Login{Who: asAda, Desk: "2501", Option: qsig.AllCall, Calls: 2})
			n.equal("the first call", n.paris.dial("2501", "0301"), "paris places 1001's call to 0301")
			time.Sleep(time.Minute)
			n.expect()
			n.equal("the second call", n.paris.dial("2501", "0302"), "paris places 1001's call to 0302")
			n.equal("the third call", n.paris.dial("2501", "0303"), "paris: pass")
		},
	}, func(_ *testing.T, n *network, reachLimit func(*network)) {
		reachLimit(n)
		time.Sleep(time.Minute)
		n.expect(
			"paris → berlin: SETUP pumDe-reg.inv",
			"berlin → paris: CONNECT pumDe-reg.res",
		)
		n.expectSessions(ada)
	})
}

func TestPUMRFigureB7RemoteDeregistration(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.given(roles.Login{Who: asAda, Desk: "3501", Option: qsig.OutCall})
		n.ok(n.oslo.Logout(t.Context(), asAda, roles.Filter{Option: new(qsig.AllCall)}))
		sent := n.expect(
			"oslo → berlin: SETUP pumDe-reg.inv",
			"berlin → oslo: CONNECT pumDe-reg.res",
			"berlin → paris: SETUP pumDelReg.inv",
			"berlin → rome: SETUP pumDelReg.inv",
			"paris → berlin: CONNECT pumDelReg.res",
			"rome → berlin: CONNECT pumDelReg.res",
		)
		n.equal("the activating user", argumentIn(n, sent[0], qsig.PumDeReg).ActivatingUser.Digits, ada)
		n.expectSessions(ada)
	})
}

// givenTwoSessions has Ada take her calls in Paris for an hour, and make up to five in Rome.
func givenTwoSessions(n *network) (homeInfo, complete []roles.SessionInfo) {
	n.given(roles.Login{Who: asAda, Desk: "2501", Duration: time.Hour})
	n.given(roles.Login{Who: asAda, Desk: "3501", Option: qsig.OutCall, Calls: 5})
	n.rome.dial("3501", "0301")
	time.Sleep(8 * time.Second)
	return []roles.SessionInfo{{Desk: "2501"}, {Desk: "3501", Option: qsig.OutCall}},
		[]roles.SessionInfo{{Desk: "2501", TimeLeft: new(time.Hour - 10*time.Second)}, {Desk: "3501", Option: qsig.OutCall, CallsLeft: new(4)}}
}

func TestPUMRFigureB8LocalInterrogation(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		want, _ := givenTwoSessions(n)
		n.equal("the sessions", must(n.paris.Interrogate(t.Context(), roles.Who{User: ada}, roles.Filter{}, false)), want)
		n.expect(
			"paris → berlin: SETUP pumInterrog.inv",
			"berlin → paris: CONNECT pumInterrog.res",
		)
	})
}

func TestPUMRFigureB9LocalInterrogationWithParameters(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		_, want := givenTwoSessions(n)
		n.equal("the sessions", must(n.paris.Interrogate(t.Context(), roles.Who{User: ada}, roles.Filter{}, true)), want)
		n.expect(
			"paris → berlin: SETUP pumInterrog.inv",
			"berlin → paris: SETUP pumInterrog.inv",
			"berlin → rome: SETUP pumInterrog.inv",
			"paris → berlin: CONNECT pumInterrog.res",
			"rome → berlin: CONNECT pumInterrog.res",
			"berlin → paris: CONNECT pumInterrog.res",
		)
	})
}

func TestPUMRFigureB10RemoteInterrogation(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		want, _ := givenTwoSessions(n)
		n.equal("the sessions", must(n.oslo.Interrogate(t.Context(), asAda, roles.Filter{}, false)), want)
		sent := n.expect(
			"oslo → berlin: SETUP pumInterrog.inv",
			"berlin → oslo: CONNECT pumInterrog.res",
		)
		n.equal("the activating user", argumentIn(n, sent[0], qsig.PumInterrog).ActivatingUser.Digits, ada)
		n.equal("one desk's", must(n.oslo.Interrogate(t.Context(), asAda, roles.Filter{Desk: "3501"}, false)), want[1:])
		n.equal("one option's", must(n.oslo.Interrogate(t.Context(), asAda, roles.Filter{Option: new(qsig.InCall)}, false)), want[:1])
	})
}

func TestPUMRFigureB11RemoteInterrogationWithParameters(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		_, want := givenTwoSessions(n)
		byAssistant := roles.Who{User: ada, By: assistant, PIN: assistantPIN}
		n.equal("the sessions", must(n.oslo.Interrogate(t.Context(), byAssistant, roles.Filter{}, true)), want)
		n.expect(
			"oslo → berlin: SETUP pumInterrog.inv",
			"berlin → paris: SETUP pumInterrog.inv",
			"berlin → rome: SETUP pumInterrog.inv",
			"paris → berlin: CONNECT pumInterrog.res",
			"rome → berlin: CONNECT pumInterrog.res",
			"berlin → oslo: CONNECT pumInterrog.res",
		)
	})
}

// givenAdaAtHandset has the handset, whose home is Oslo, at a site with Ada logged in at it.
func givenAdaAtHandset(n *network, at *site) {
	n.t.Helper()
	at.attach()
	n.ok(at.tryLogin(roles.Login{Who: asAda, Desk: handset}))
	n.forget()
}

func TestPUMRFigureB12UserAtARoamingHandset(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenAdaAtHandset(n, n.rome)
		n.paris.attach()
		sent := n.expect(
			"paris → oslo: SETUP locUpdate.inv",
			"oslo → paris: CONNECT locUpdate.res",
			"oslo → rome: SETUP locDelete.inv",
			"rome → oslo: CONNECT locDelete.res",
			"rome → oslo: SETUP pumRegistr.inv",
			"oslo → paris: SETUP pumRegistr.inv",
			"paris → berlin: SETUP pumRegistr.inv",
			"berlin → oslo: SETUP locInfoCheck.inv", // ours: with no PIN, home makes sure that the handset is there
			"oslo → berlin: CONNECT locInfoCheck.res",
			"berlin → paris: CONNECT pumRegistr.res",
			"berlin → rome: SETUP pumDelReg.inv",
			"paris → oslo: CONNECT pumRegistr.res",
			"rome → berlin: CONNECT pumDelReg.res",
			"oslo → rome: CONNECT pumRegistr.res",
		)
		n.equal("the PIN", argumentIn(n, sent[4], qsig.PumRegistr).PIN.Digits, "")
		n.expectSessions(ada, "paris 4100 InCall")
		n.expectSessions(handset, "2000 located")
	})
}
