package roles_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func givenThreeSessions(n *network) {
	n.given(roles.Login{Who: asAda, Desk: "2501"})
	n.given(roles.Login{Who: asAda, Desk: "2502", Option: qsig.OutCall})
	n.given(roles.Login{Who: asAda, Desk: "3501", Option: qsig.OutCall})
}

func TestWhichSessionsALogOutEnds(t *testing.T) {
	type logout struct {
		at     string
		who    roles.Who
		filter roles.Filter
		left   []string
	}
	eachOnNetwork(t, map[string]logout{
		"all":                       {"oslo", asAda, roles.Filter{}, nil},
		"all, by an administrator":  {"berlin", roles.Who{User: ada, Admin: true}, roles.Filter{}, nil},
		"all, by an identifier":     {"oslo", roles.Who{AlternativeID: "badge-ada", PIN: adaPIN}, roles.Filter{}, nil},
		"InCall":                    {"oslo", asAda, roles.Filter{Option: new(qsig.InCall)}, []string{"2502 OutCall", "3501 OutCall"}},
		"every OutCall":             {"oslo", asAda, roles.Filter{Option: new(qsig.OutCall)}, []string{"2501 InCall"}},
		"one desk":                  {"oslo", asAda, roles.Filter{Desk: "2502"}, []string{"2501 InCall", "3501 OutCall"}},
		"one service":               {"oslo", asAda, roles.Filter{Desk: "2501", Service: qsig.Speech}, []string{"2501 InCall 11111110", "2502 OutCall", "3501 OutCall"}},
		"with no PIN, those here":   {"paris", roles.Who{User: ada}, roles.Filter{}, []string{"3501 OutCall"}},
		"a visited site's operator": {"paris", roles.Who{User: ada, Admin: true}, roles.Filter{}, []string{"3501 OutCall"}},
	}, func(t *testing.T, n *network, l logout) {
		givenThreeSessions(n)
		n.ok(n.site(l.at).Logout(t.Context(), l.who, l.filter))
		n.expectSessions(ada, l.left...)
	})
}

func TestDeregistrationAndInterrogationErrors(t *testing.T) {
	type refusal struct {
		user, pin, desk string
		want            qsig.ErrorCode
	}
	eachOnNetwork(t, map[string]refusal{
		"unknown user":             {"1077", adaPIN, "", qsig.ErrInvalidServedUserNumber},
		"wrong PIN":                {ada, wrongPIN, "", qsig.ErrFailedAuthentication},
		"no PIN, another's desk":   {ada, "", "2501", qsig.ErrNotAuthorized},
		"no PIN, and no desk":      {ada, "", "", qsig.ErrNotAuthorized},
		"not logged in":            {ben, benPIN, "", qsig.ErrUserNotRegistered},
		"not logged in just there": {ada, adaPIN, "2599", qsig.ErrUserNotRegistered},
	}, func(_ *testing.T, n *network, r refusal) {
		n.given(roles.Login{Who: asAda, Desk: "2501"})
		user, desk, pin := userID(r.user), qsig.Number(r.desk), qsig.PIN{Digits: r.pin}
		n.fails(failure(ask(n.wien, r.user, qsig.PumDeReg, qsig.PumDeRegArg{User: user, HostingAddr: desk, PIN: pin})), r.want)
		n.fails(failure(ask(n.wien, r.user, qsig.PumInterrog, qsig.PumInterrogArg{User: user, HostingAddr: desk, PIN: pin})), r.want)
		n.expectSessions(ada, "2501 InCall")
	})
}

func TestRemoteRequestsReportHomesRefusal(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.fails(n.oslo.Logout(t.Context(), asAda, roles.Filter{}), qsig.ErrUserNotRegistered)
		n.fails(failure(n.oslo.Interrogate(t.Context(), asAda, roles.Filter{}, false)), qsig.ErrUserNotRegistered)
		n.fails(n.oslo.Logout(t.Context(), roles.Who{User: ada, PIN: wrongPIN}, roles.Filter{}), qsig.ErrFailedAuthentication)
		n.equal("the attempts that one log-out used up", len(n.berlin.user(ada).WrongPINs), 1)
	})
}

func TestALocalLogOutHoldsWhileHomeIsAway(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.berlin.crash()
		n.fails(n.paris.Logout(t.Context(), roles.Who{User: ada}, roles.Filter{}), roles.ErrHomeNotTold)
		n.equal("a call from the desk", n.paris.dial("2501", "0301"), "paris: pass")
		time.Sleep(time.Hour)
		n.berlin.start()
		time.Sleep(10 * time.Second)
		n.expectSessions(ada)
	})
}

func TestALateLogOutSparesTheNextSession(t *testing.T) {
	eachOnNetwork(t, map[string]string{"at the same desk": "2501", "at the same site": "2502", "elsewhere": "3501"}, func(t *testing.T, n *network, desk string) {
		n.given(roles.Login{Who: asAda, Desk: "2501"})
		n.setCut(n.paris, n.berlin, true)
		n.fails(n.paris.Logout(t.Context(), roles.Who{User: ada}, roles.Filter{}), roles.ErrHomeNotTold)
		n.setCut(n.paris, n.berlin, false)
		n.given(roles.Login{Who: asAda, Desk: desk})
		time.Sleep(time.Minute)
		n.expectSessions(ada, desk+" InCall")
	})
}

func TestASessionStaysIfHomeRefusesToEndIt(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.berlin.script(refusing(qsig.ErrNotAuthorized))
		n.fails(n.paris.Logout(t.Context(), roles.Who{User: ada}, roles.Filter{}), qsig.ErrNotAuthorized)
		n.expectSessions(ada, "2501 AllCall")
	})
}

func TestASilentHomeDoesNotHideThatSomeoneStaysLoggedIn(t *testing.T) {
	const carla = "3001"
	eachOnNetwork(t, map[string][2]string{"ada stays": {ada, carla}, "carla stays": {carla, ada}}, func(t *testing.T, n *network, users [2]string) {
		n.paris.setPolicy(roles.Policy{SharedDesks: patterns("2501")})
		n.rome.save(carla, benPIN, nil)
		n.given(allCall(asAda, "2501"))
		n.given(allCall(roles.Who{User: carla, PIN: benPIN}, "2501"))
		n.owner(users[0]).script(refusing(qsig.ErrNotAuthorized))
		n.setCut(n.paris, n.owner(users[1]), true)
		_, err := n.paris.ClearDesk(t.Context(), "2501")
		n.fails(err, qsig.ErrNotAuthorized)
		n.equal("whether it counts as only delayed", errors.Is(err, roles.ErrHomeNotTold), false)
		n.setCut(n.paris, n.owner(users[1]), false)
	})
}

func TestHomeEndsAnExpiredSessionThatTheVisitorKeeps(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.wien.script(agreeing())
		arg := registration(ada, adaPIN, "5501")
		arg.Session = &qsig.SessionParams{Duration: new(60)}
		n.equal("the granted limits", must(ask(n.wien, ada, qsig.PumRegistr, arg)).Session, arg.Session)
		time.Sleep(time.Minute)
		n.equal("a call", n.berlin.call(ada), "berlin clears with #20")
		n.forget()
		time.Sleep(30 * time.Second)
		n.expect("berlin → wien: SETUP pumDelReg.inv", "wien → berlin: CONNECT pumDelReg.res")
	})
}

func TestACallCountsOnce(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(roles.Login{Who: asAda, Desk: "2501", Option: qsig.AllCall, Calls: 1})
		for _, id := range []string{"", "", "first", "first"} { // with no ID, it is only explained
			n.equal("the caller", n.paris.Outgoing(t.Context(), roles.Dialling{Desk: "2501", Number: "0301", ID: id}).User, ada)
		}
		n.equal("the next call", n.paris.dial("2501", "0302"), "paris: pass")
	})
}

func TestTheVisitorAnswersOnlyHomesInterrogation(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.fails(failure(ask(n.berlin, "2000", qsig.PumInterrog, qsig.PumInterrogArg{User: userID(ben)})), qsig.ErrUserNotRegistered)
		n.fails(failure(ask(n.wien, "2000", qsig.PumInterrog, qsig.PumInterrogArg{User: userID(ada)})), qsig.ErrInvalidServedUserNumber)
	})
}

func TestALongInterrogationResultIsCutToFit(t *testing.T) {
	type size struct{ digits, entries, withLimits int }
	eachOnNetwork(t, map[string]size{
		"short numbers fit": {4, 8, 8}, "parameters go first": {12, 8, 4}, "and then entries": {20, 7, 0},
	}, func(t *testing.T, n *network, want size) {
		numbers := patterns("2.")
		n.paris.configure(func(c *roles.Config) { c.Numbers = numbers })
		n.berlin.editPeer(n.paris, func(p *roles.Peer) { p.Numbers = numbers })
		for i := range 10 {
			login := roles.Login{Who: asAda, Desk: fmt.Sprintf("25%0*d", want.digits-2, i), Option: qsig.OutCall, Duration: time.Hour, Calls: 5}
			if i == 9 {
				login.Option = qsig.AllCall
			}
			n.given(login)
		}
		infos := must(n.oslo.Interrogate(t.Context(), asAda, roles.Filter{}, true))
		got := size{want.digits, len(infos), 0}
		for _, info := range infos {
			if info.CallsLeft != nil {
				got.withLimits++
			}
		}
		n.equal("the result", got, want)
		n.equal("the first entry", infos[0].Option, qsig.AllCall)
	})
}

// lose takes services from a user's sessions in one record, as a restore from an old backup would.
func lose(s *site, table state.Table, number string, services state.Services) {
	s.net.ok(state.Update(s.net.t.Context(), &s.store, func(tx *state.Tx) error {
		presence := &state.Edit[state.Visit](tx, number).Presence
		if table == state.Users {
			presence = &state.Edit[state.User](tx, number).Presence
		}
		if presence.Sessions[0].Services &^= services; presence.Sessions[0].Services == 0 {
			presence.Sessions = nil
		}
		return nil
	}))
}

func TestACheckEndsWhatTheOtherSideLacks(t *testing.T) {
	type damage struct {
		at, checker string
		table       state.Table
		lost        state.Services
		want        []string
	}
	eachOnNetwork(t, map[string]damage{
		"nothing":                     {"paris", "berlin", state.Visits, 0, []string{"2501 AllCall"}},
		"the session, at the visitor": {"paris", "berlin", state.Visits, state.AllServices, nil},
		"the session, at home":        {"berlin", "paris", state.Users, state.AllServices, nil},
		"a service, at the visitor":   {"paris", "berlin", state.Visits, state.Speech, []string{"2501 AllCall 11111110"}},
		"a service, at home":          {"berlin", "paris", state.Users, state.Speech, []string{"2501 AllCall 11111110"}},
	}, func(t *testing.T, n *network, d damage) {
		n.given(allCall(asAda, "2501"))
		lose(n.site(d.at), d.table, ada, d.lost)
		n.equal("agreed", must(n.site(d.checker).Check(t.Context(), ada))[0].Agreed, d.lost == 0)
		n.expectSessions(ada, d.want...)
	})
}

func TestACheckSparesOnlyTheSessionThatIsArriving(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(roles.Login{Who: asAda, Desk: "2501", Option: qsig.OutCall})
		lose(n.paris, state.Visits, ada, state.AllServices)
		n.setFate(once("pumRegistr.res", 3*time.Second))
		go func() { _ = n.paris.tryLogin(allCall(asAda, "2502")) }() // the sessions show its outcome
		n.settle()
		must(n.berlin.Check(t.Context(), ada))
		time.Sleep(3 * time.Second)
		n.expectSessions(ada, "2502 AllCall")
	})
}

func TestACheckThatGetsNoAnswerEndsNothing(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.paris.crash()
		n.fails(must(n.berlin.Check(t.Context(), ada))[0].Err, roles.ErrNoAnswer)
		n.expectSessions(ada, "2501 AllCall")
	})
}
