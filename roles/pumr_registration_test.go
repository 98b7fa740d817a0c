package roles_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestAtHomeNothingCrossesTheWire(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.ok(n.berlin.tryLogin(allCall(asAda, "1501")))
		n.ok(n.berlin.tryLogin(allCall(asAda, "1502")))
		n.expectSessions(ada, "1502 AllCall")
		n.equal("a call to her", n.berlin.call(ada), "berlin rings 1502 for 1001")
		n.equal("her call", n.berlin.dial("1502", "0301"), "berlin places 1001's call to 0301")
		n.equal("the desk that she left", n.berlin.dial("1501", "0301"), "berlin: pass")
		n.ok(n.berlin.Logout(t.Context(), roles.Who{User: ada}, roles.Filter{}))
		n.expectSessions(ada)
		n.expect()
	})
}

func TestAMoveIsReportedAtEachSite(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.ok(n.rome.tryLogin(allCall(asAda, "3501")))
		n.equal("at home", n.berlin.takeEvents(), []string{"session ended: 1001 at paris 2501: moved to 3501", "session began: 1001 at rome 3501: registered"})
		n.equal("where she was", n.paris.takeEvents(), []string{"session ended: 1001 at paris 2501: deleted by its home site"})
		n.equal("where she is", n.rome.takeEvents(), []string{"session began: 1001 at rome 3501: registered"})
	})
}

func TestWhichSessionsARegistrationEnds(t *testing.T) {
	at := func(desk string, option qsig.ServiceOption, service qsig.BasicService) roles.Login {
		return roles.Login{Who: asAda, Desk: desk, Option: option, Service: service}
	}
	type move struct {
		policy        roles.Policy
		first, second roles.Login
		want          []string
	}
	eachOnNetwork(t, map[string]move{
		"InCall ends AllCall":    {first: at("2501", qsig.AllCall, 0), second: at("3501", qsig.InCall, 0), want: []string{"3501 InCall"}},
		"AllCall ends InCall":    {first: at("2501", qsig.InCall, 0), second: at("2501", qsig.AllCall, 0), want: []string{"2501 AllCall"}},
		"AllCall leaves OutCall": {first: at("2501", qsig.OutCall, 0), second: at("3501", qsig.AllCall, 0), want: []string{"2501 OutCall", "3501 AllCall"}},
		"OutCall leaves OutCall": {first: at("2501", qsig.OutCall, 0), second: at("3501", qsig.OutCall, 0), want: []string{"2501 OutCall", "3501 OutCall"}},
		"OutCall leaves InCall":  {first: at("2501", qsig.InCall, 0), second: at("3501", qsig.OutCall, 0), want: []string{"2501 InCall", "3501 OutCall"}},
		"OutCall may end InCall": {roles.Policy{OutCallEndsInCall: true}, at("2501", qsig.InCall, 0), at("3501", qsig.OutCall, 0), []string{"3501 OutCall"}},
		"the same desk again":    {first: at("2501", qsig.InCall, 0), second: at("2501", qsig.InCall, 0), want: []string{"2501 InCall"}},
		"all services end one":   {first: at("2501", qsig.InCall, qsig.Speech), second: at("3501", qsig.InCall, 0), want: []string{"3501 InCall"}},
		"one service leaves the rest": {
			first: at("2501", qsig.InCall, 0), second: at("3501", qsig.InCall, qsig.Speech), want: []string{"2501 InCall 11111110", "3501 InCall 00000001"},
		},
	}, func(_ *testing.T, n *network, m move) {
		n.berlin.setPolicy(m.policy)
		n.given(m.first)
		n.given(m.second)
		n.expectSessions(ada, m.want...)
	})
}

func TestRegistrationErrors(t *testing.T) {
	type refusal struct {
		profile func(*state.Profile)
		change  func(*qsig.PumRegistrArg)
		want    qsig.ErrorCode
	}
	eachOnNetwork(t, map[string]refusal{
		"unknown number":      {nil, func(a *qsig.PumRegistrArg) { a.User = userID("1077") }, qsig.ErrInvalidServedUserNumber},
		"unknown identifier":  {nil, func(a *qsig.PumRegistrArg) { a.User = qsig.UserID{AlternativeID: "nobody"} }, qsig.ErrInvalidServedUserNumber},
		"wrong PIN":           {nil, func(a *qsig.PumRegistrArg) { a.PIN.Digits = wrongPIN }, qsig.ErrFailedAuthentication},
		"no PIN":              {nil, func(a *qsig.PumRegistrArg) { a.PIN.Digits = "" }, qsig.ErrNotAuthorized},
		"another site's desk": {nil, func(a *qsig.PumRegistrArg) { a.HostingAddr = qsig.Number("2501") }, qsig.ErrHostingAddrInvalid},
		"nobody's desk":       {nil, func(a *qsig.PumRegistrArg) { a.HostingAddr = qsig.Number("0900123") }, qsig.ErrHostingAddrInvalid},
		"a handset elsewhere": {nil, func(a *qsig.PumRegistrArg) { a.HostingAddr = qsig.Number(handset) }, qsig.ErrHostingAddrInvalid},
		"disabled":            {func(p *state.Profile) { p.Disabled = true }, func(*qsig.PumRegistrArg) {}, qsig.ErrNotAuthorized},
		"barred service":      {func(p *state.Profile) { p.Barred = state.Teletex }, func(a *qsig.PumRegistrArg) { a.Service = qsig.Teletex }, qsig.ErrNotAuthorized},
		"incoming only":       {func(p *state.Profile) { p.IncomingOnly = true }, func(a *qsig.PumRegistrArg) { a.Option = qsig.OutCall }, qsig.ErrNotSubscribedToOption},
		"an unauthorised helper": {nil, func(a *qsig.PumRegistrArg) {
			a.ActivatingUser, a.PIN = qsig.Number(ben), qsig.PIN{Digits: benPIN, OfActivatingUser: true}
		}, qsig.ErrNotAuthorized},
		"a nameless helper": {nil, func(a *qsig.PumRegistrArg) { a.PIN = qsig.PIN{Digits: assistantPIN, OfActivatingUser: true} }, qsig.ErrNotAuthorized},
	}, func(_ *testing.T, n *network, r refusal) {
		n.rome.attach()
		n.berlin.save(ada, "", r.profile)
		arg := registration(ada, adaPIN, "5501")
		r.change(&arg)
		n.fails(failure(ask(n.wien, ada, qsig.PumRegistr, arg)), r.want)
		n.expectSessions(ada)
	})
}

func TestHomeTakesAnAlternativeIdentifier(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.wien.script(agreeing())
		badge := qsig.UserID{AlternativeID: "badge-ada"}
		arg := registration("", adaPIN, "5501")
		arg.User = badge
		n.equal("the user's number", must(ask(n.wien, "1000", qsig.PumRegistr, arg)).Number.Digits, ada)
		n.equal("her sessions", len(must(ask(n.wien, "1000", qsig.PumInterrog, qsig.PumInterrogArg{User: badge, HomeInfoOnly: true}))), 1)
		must(ask(n.wien, "1000", qsig.PumDeReg, qsig.PumDeRegArg{User: badge}))
		n.expectSessions(ada)
	})
}

func TestTheVisitorPassesOnHomesRefusal(t *testing.T) {
	type relay struct {
		home func(*network)
		want qsig.ErrorCode
	}
	eachOnNetwork(t, map[string]relay{
		"an error":        {func(n *network) { n.berlin.script(refusing(qsig.ErrNotSubscribedToOption)) }, qsig.ErrNotSubscribedToOption},
		"a reject":        {func(n *network) { n.berlin.script(rejecting) }, qsig.ErrNotAvailable},
		"a broken result": {func(n *network) { n.berlin.script(agreeing()) }, qsig.ErrTemporarilyUnavailable},
		"silence":         {func(n *network) { n.berlin.script(stalling) }, qsig.ErrTemporarilyUnavailable},
		"no link":         {func(n *network) { n.berlin.crash() }, qsig.ErrTemporarilyUnavailable},
		"no store":        {func(n *network) { n.berlin.store.Fail(errCut) }, qsig.ErrTemporarilyUnavailable},
	}, func(_ *testing.T, n *network, r relay) {
		r.home(n)
		n.fails(n.oslo.tryLogin(allCall(asAda, "2501")), r.want)
		n.equal("the VDB", len(n.paris.visit(ada).Sessions), 0)
	})
}

func TestAnAuthorisedUserLogsOthersIn(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		for _, from := range n.sites[:3] {
			for _, desk := range []string{ada, "1501", "2501"} {
				n.ok(from.tryLogin(allCall(roles.Who{User: ada, By: assistant, PIN: assistantPIN}, desk)))
				n.expectSessions(ada, desk+" AllCall")
			}
		}
		n.fails(n.paris.tryLogin(allCall(roles.Who{User: ada, By: assistant, PIN: adaPIN}, "3501")), qsig.ErrFailedAuthentication)
		n.equal("the wrong PINs of the user and of the helper",
			[]int{len(n.berlin.user(ada).WrongPINs), len(n.berlin.user(assistant).WrongPINs)}, []int{0, 1})
	})
}

func TestRequestsThatMakeNoSense(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		for _, login := range []roles.Login{
			{Who: asAda, Desk: "25 01"}, {Who: asAda, Desk: "2501", Calls: -1}, {Who: roles.Who{User: ada}, Desk: "2501"},
			{Who: roles.Who{User: "Ada", PIN: adaPIN}, Desk: "2501"}, {Who: roles.Who{PIN: adaPIN}, Desk: "2501"},
			{Who: roles.Who{User: ada, Admin: true}, Desk: "2501"},
		} {
			n.fails(n.paris.tryLogin(login), roles.ErrInvalid)
		}
		n.fails(n.paris.tryLogin(allCall(asAda, "9501")), qsig.ErrHostingAddrInvalid)
		n.fails(n.paris.tryLogin(allCall(roles.Who{User: "9001", PIN: adaPIN}, "2501")), qsig.ErrInvalidServedUserNumber)
		n.expect()
	})
}

func TestALogInFinishesWhenItsCallerLeaves(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		ctx, hangUp := context.WithTimeout(t.Context(), hop)
		defer hangUp()
		n.fails(failure(n.paris.Login(ctx, allCall(asAda, "2501"))), context.DeadlineExceeded)
		n.expectSessions(ada, "2501 AllCall")
	})
}

func TestAnUnansweredRegistrationIsUndone(t *testing.T) {
	eachOnNetwork(t, map[string]bool{"the answer is lost": false, "and the visitor restarts": true}, func(_ *testing.T, n *network, restarts bool) {
		n.setFate(losing("pumRegistr.res"))
		if restarts {
			time.AfterFunc(time.Second, func() { n.paris.restart() })
		}
		n.fails(n.paris.tryLogin(allCall(asAda, "2501")), roles.ErrNoAnswer)
		n.equal("the sessions at home", n.describe(n.berlin.user(ada).Sessions), []string{"2501 AllCall"})
		time.Sleep(16 * time.Second)
		n.expectSessions(ada)
	})
}

func TestARegistrationTakesEffectWithinT1OrNever(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.paris.attach()
		n.setFate(once("locInfoCheck.res", 14*time.Second))
		n.fails(n.paris.tryLogin(allCall(asAda, handset)), qsig.ErrTemporarilyUnavailable)
		time.Sleep(time.Minute)
		n.expectSessions(ada)
	})
}

func TestADeletionIsRetriedAcrossRestarts(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.paris.store.Fail(errCut)
		n.ok(n.rome.tryLogin(allCall(asAda, "3501")))
		n.expect(
			"rome → berlin: SETUP pumRegistr.inv",
			"berlin → rome: CONNECT pumRegistr.res callingName.inv",
			"berlin → paris: SETUP pumDelReg.inv",
			"paris → berlin: CONNECT err(temporarilyUnavailable)",
		)
		n.berlin.restart()
		time.Sleep(time.Hour)
		n.paris.store.Fail(nil)
		time.Sleep(10 * time.Second)
		n.expectSessions(ada, "3501 AllCall")
	})
}

func TestDeletionsAtTheVisitor(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		deletion := qsig.PumDelRegArg{User: userID(ada), HostingAddr: qsig.Number("2501"), Option: qsig.AllCall}
		n.fails(failure(ask(n.wien, "2501", qsig.PumDelReg, deletion)), qsig.ErrNotAvailable) // it is not her home
		for _, miss := range []func(*qsig.PumDelRegArg){                                      // 6.5.5.2: what is not there is deleted with success
			func(a *qsig.PumDelRegArg) { a.HostingAddr = qsig.Number("2502") },
			func(a *qsig.PumDelRegArg) { a.Option = qsig.InCall },
			func(a *qsig.PumDelRegArg) { a.User = userID(ben) },
			func(a *qsig.PumDelRegArg) { a.User = qsig.UserID{AlternativeID: "nobody"} },
		} {
			arg := deletion
			miss(&arg)
			n.ok(failure(ask(n.berlin, "2501", qsig.PumDelReg, arg)))
		}
		n.expectSessions(ada, "2501 AllCall")
	})
}

func TestARejectedDeletionIsNotRepeated(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.wien.script(rejecting)
		must(ask(n.wien, ada, qsig.PumRegistr, registration(ada, adaPIN, "5501")))
		n.given(allCall(asAda, "2501"))
		time.Sleep(time.Minute)
		n.expect()
		n.expectSessions(ada, "2501 AllCall")
	})
}

func TestAUsersSessionsAreBounded(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		for desk := range 32 {
			n.ok(n.paris.tryLogin(roles.Login{Who: asAda, Desk: fmt.Sprint(2500 + desk), Option: qsig.OutCall}))
		}
		n.fails(n.paris.tryLogin(roles.Login{Who: asAda, Desk: "2599", Option: qsig.OutCall}), qsig.ErrInteractionNotAllowed)
	})
}

func TestInternationalNumbers(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		numbers := patterns("1XXX", "+4930.")
		n.berlin.configure(func(c *roles.Config) { c.Numbers = numbers })
		n.paris.editPeer(n.berlin, func(p *roles.Peer) { p.Numbers = numbers })
		n.berlin.save("+49305550", adaPIN, nil)
		n.given(allCall(roles.Who{User: "+49305550", PIN: adaPIN}, "2501"))
		n.equal("the call", n.berlin.call("+49305550"), "paris rings 2501 for +49305550")
	})
}
