package roles_test

import (
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// expectLamp checks how many messages a site shows a visitor.
func (n *network) expectLamp(at *site, number string, want int) {
	n.t.Helper()
	n.settle()
	var count int
	for _, message := range at.visit(number).Messages {
		if message.Waiting {
			count += message.Count
		}
	}
	n.equal("the messages shown at "+at.name, count, want)
}

func activation(number string, count int) qsig.MwiActivateArg {
	return qsig.MwiActivateArg{User: qsig.Number(number), Service: qsig.Speech, Count: &count, Originator: qsig.Number("030555")}
}

func TestHomeForwardsMessageWaiting(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(roles.Login{Who: asAda, Desk: "2501"})
		must(ask(n.wien, ada, qsig.MwiActivate, activation(ada, 2)))
		sent := n.expect( // ECMA-284 6.8.20.3
			"wien → berlin: SETUP mwiActivate.inv",
			"berlin → paris: SETUP mwiActivate.inv pumiInform.inv",
			"paris → berlin: CONNECT mwiActivate.res",
			"berlin → wien: CONNECT mwiActivate.res",
		)
		n.equal("what is forwarded", argumentIn(n, sent[1], qsig.MwiActivate), activation(ada, 2))
		n.expectLamp(n.paris, ada, 2)
		n.ok(n.wien.SetMessages(t.Context(), ada, qsig.Speech, 0))
		n.expectLamp(n.paris, ada, 0)

		n.fails(n.wien.SetMessages(t.Context(), "1077", qsig.Speech, 1), qsig.ErrInvalidServedUserNumber)
		n.paris.script(refusing(qsig.ErrBasicServiceNotProvided))
		n.fails(n.wien.SetMessages(t.Context(), ada, qsig.Speech, 1), qsig.ErrBasicServiceNotProvided)
	})
}

func TestMessagesWaitForTheNextLogIn(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.ok(n.berlin.SetMessages(t.Context(), ada, qsig.Speech, 2))
		n.given(roles.Login{Who: asAda, Desk: "3501", Option: qsig.OutCall})
		n.expectLamp(n.rome, ada, 0)
		n.ok(n.paris.tryLogin(roles.Login{Who: asAda, Desk: "2501"}))
		n.expect( // ISO/IEC 17876 6.11.24.1
			"paris → berlin: SETUP pumRegistr.inv",
			"berlin → paris: CONNECT pumRegistr.res",
			"berlin → paris: SETUP mwiActivate.inv pumiInform.inv",
			"paris → berlin: CONNECT mwiActivate.res",
		)
		n.expectLamp(n.paris, ada, 2)
	})
}

func TestMessageWaitingReachesASiteThatWasAway(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(roles.Login{Who: asAda, Desk: "2501"})
		n.paris.crash()
		for count := range 4 {
			n.ok(n.wien.SetMessages(t.Context(), ada, qsig.Speech, count))
		}
		n.paris.start()
		time.Sleep(10 * time.Second)
		n.expectLamp(n.paris, ada, 3)
	})
}

func TestMessagesFollowAMove(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(roles.Login{Who: asAda, Desk: "3501"})
		must(ask(n.wien, "3501", qsig.MwiActivate, activation(ada, 2))) // home has not heard of them
		n.forget()
		n.ok(n.paris.tryLogin(roles.Login{Who: asAda, Desk: "2501"}))
		n.expect( // ISO/IEC 17876 6.11.24.2
			"paris → berlin: SETUP pumRegistr.inv",
			"berlin → paris: CONNECT pumRegistr.res",
			"berlin → rome: SETUP pumDelReg.inv",
			"rome → berlin: CONNECT pumDelReg.res mwiActivate.inv",
			"berlin → rome: RELEASE mwiActivate.res",
			"berlin → paris: SETUP mwiActivate.inv pumiInform.inv",
			"paris → berlin: CONNECT mwiActivate.res",
		)
		n.expectLamp(n.paris, ada, 2)
		n.expectLamp(n.rome, ada, 0)
	})
}

func TestMessagesGoHomeOnALogOut(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(roles.Login{Who: asAda, Desk: "3501"})
		must(ask(n.wien, "3501", qsig.MwiActivate, activation(ada, 2)))
		n.ok(n.oslo.Logout(t.Context(), asAda, roles.Filter{})) // ISO/IEC 17876 6.11.24.3
		n.settle()
		n.fails(failure(ask(n.wien, "3501", qsig.MwiActivate, activation(ada, 3))), qsig.ErrInvalidServedUserNumber)
		n.given(roles.Login{Who: asAda, Desk: "2501"})
		n.expectLamp(n.paris, ada, 2)
	})
}

func TestWhatComesBackLateLightsNoLamp(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(roles.Login{Who: asAda, Desk: "3501"})
		n.ok(n.berlin.SetMessages(t.Context(), ada, qsig.Speech, 2))
		n.setCut(n.berlin, n.rome, true)
		n.given(roles.Login{Who: asAda, Desk: "2501"})
		n.ok(n.berlin.SetMessages(t.Context(), ada, qsig.Speech, 0))
		n.setCut(n.berlin, n.rome, false)
		time.Sleep(10 * time.Second)
		n.expectSessions(ada, "2501 InCall")
		n.expectLamp(n.paris, ada, 0)
	})
}

func TestMessagesFollowAHandset(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.rome.attach()
		must(ask(n.wien, "3000", qsig.MwiActivate, activation(handset, 2)))
		n.forget()
		n.paris.attach()
		n.expect( // ISO/IEC 15429 6.9.20
			"paris → oslo: SETUP locUpdate.inv",
			"oslo → paris: CONNECT locUpdate.res",
			"oslo → rome: SETUP locDelete.inv",
			"rome → oslo: CONNECT locDelete.res mwiActivate.inv",
			"oslo → rome: RELEASE mwiActivate.res",
			"oslo → paris: SETUP mwiActivate.inv pumiInform.inv",
			"paris → oslo: CONNECT mwiActivate.res",
		)
		n.expectLamp(n.paris, handset, 2)
	})
}

func TestMessageWaitingIsDivertedOnItsWay(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.wien.reach(n.berlin, n.oslo)
		givenDetectionInOslo(n)
		n.ok(n.wien.SetMessages(t.Context(), ada, qsig.Speech, 2))
		n.expect( // ECMA-284 6.8.20.1, 6.8.20.2
			"wien → oslo: SETUP mwiActivate.inv",
			"oslo → berlin: SETUP pumiEnquiry.inv",
			"berlin → oslo: CONNECT pumiEnquiry.res",
			"oslo → wien: FACILITY pumiDivert.inv",
			"wien → oslo: RELEASE pumiDivert.res",
			"wien → paris: SETUP mwiActivate.inv pumiInform.inv",
			"paris → wien: CONNECT mwiActivate.res",
		)
		n.expectLamp(n.paris, ada, 2)
	})
}

func TestMessageWaitingGoesHomeIfItIsNotRerouted(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		givenDetectionInOslo(n)
		n.wien.script(func(*signalling.Conn) {})
		conn := n.wien.openTo(n.oslo, signalling.Setup{
			Calling: qsig.Number("5000"), Called: qsig.Number(ada), APDUs: []qsig.APDU{must(qsig.MwiActivate.Invoke(1, activation(ada, 2)))},
		})
		divert := must(conn.Receive(t.Context()))[0]
		n.ok(conn.Send(qsig.RejectOf(divert.InvokeID, qsig.ProblemUnrecognizedOperation)))
		n.equal("the answer", must(conn.Receive(t.Context()))[0].Component, qsig.Result)
		n.expectLamp(n.paris, ada, 2)
	})
}
