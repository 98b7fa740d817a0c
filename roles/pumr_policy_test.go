package roles_test

import (
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestASecondLogInCanBeRefused(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.berlin.setPolicy(roles.Policy{RefuseSecondLogin: true})
		n.given(allCall(asAda, "2501"))
		n.fails(n.rome.tryLogin(allCall(asAda, "3501")), qsig.ErrInteractionNotAllowed)
		n.given(roles.Login{Who: asAda, Desk: "2501"}) // the same desk is no second log-in
		n.expectSessions(ada, "2501 InCall")
		n.ok(n.rome.Logout(t.Context(), asAda, roles.Filter{}))
		n.ok(n.rome.tryLogin(allCall(asAda, "3501")))
	})
}

func TestADeskIsTakenOver(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.fails(n.paris.tryLogin(allCall(roles.Who{User: ben, PIN: wrongPIN}, "2501")), qsig.ErrFailedAuthentication)
		n.expectSessions(ada, "2501 AllCall")
		n.given(allCall(asBen, "2501"))
		n.expectSessions(ada)
		n.equal("a call from the desk", n.paris.dial("2501", "0301"), "paris places 1002's call to 0301")
	})
}

func TestASharedDeskRingsForAllAndCallsForTheLatest(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.paris.setPolicy(roles.Policy{SharedDesks: patterns("25XX")})
		n.given(allCall(asAda, "2501"))
		n.given(allCall(asBen, "2501"))
		n.equal("calls to them", []string{n.rome.call(ada), n.rome.call(ben)}, []string{"paris rings 2501 for 1001", "paris rings 2501 for 1002"})
		n.equal("a call from it", n.paris.dial("2501", "0301"), "paris places 1002's call to 0301")
		n.ok(n.paris.Logout(t.Context(), roles.Who{User: ben}, roles.Filter{}))
		n.equal("when he has left", n.paris.dial("2501", "0301"), "paris places 1001's call to 0301")
	})
}

func TestAFixedDeskIsItsOwners(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.paris.setPolicy(roles.Policy{FixedDesks: map[string]string{"2501": ada}})
		n.given(allCall(asAda, "2501"))
		n.fails(n.paris.tryLogin(allCall(asBen, "2501")), qsig.ErrHostingAddrInvalid)
		n.fails(n.berlin.tryLogin(allCall(roles.Who{User: ben, Admin: true}, "2501")), qsig.ErrHostingAddrInvalid)
		n.expectSessions(ada, "2501 AllCall")
	})
}

func TestSessionsEndByTheSitesClock(t *testing.T) {
	type day struct {
		start string
		asked time.Duration
		lasts time.Duration
	}
	eachOnNetwork(t, map[string]day{ // virtual time begins with the year 2000
		"an ordinary night":           {"2000-01-10T22:00:00+01:00", 0, 6 * time.Hour},
		"the clocks go forward":       {"2000-03-25T22:00:00+01:00", 0, 5 * time.Hour},
		"the clocks go back":          {"2000-10-28T22:00:00+02:00", 0, 7 * time.Hour},
		"a shorter time is asked for": {"2000-01-10T22:00:00+01:00", time.Hour, time.Hour},
		"a longer time is asked for":  {"2000-01-10T22:00:00+01:00", 9 * time.Hour, 6 * time.Hour},
	}, func(_ *testing.T, n *network, d day) {
		var file config.Config
		file.Site.TimeZone, file.Policy.LogoutAt = "Europe/Paris", "04:00"
		n.paris.setPolicy(file.RolesPolicy())
		end := must(time.Parse(time.RFC3339, d.start)).Add(d.lasts)
		n.skipTo(end.Add(-d.lasts))
		n.given(roles.Login{Who: asAda, Desk: "2501", Duration: d.asked})
		n.skipTo(end.Add(-2 * time.Second))
		n.expectSessions(ada, "2501 InCall")
		n.settle()
		n.expectSessions(ada)
	})
}

// skipTo passes a long time quickly, with the nodes stopped.
func (n *network) skipTo(moment time.Time) {
	for _, s := range n.sites {
		s.crash()
		defer s.start()
	}
	time.Sleep(time.Until(moment))
}

func TestChangesToAUserEndTheSessionsThatTheyForbid(t *testing.T) {
	type change struct {
		edit func(*state.Profile)
		left []string
	}
	eachOnNetwork(t, map[string]change{
		"a new name":    {func(p *state.Profile) { p.Name = "Ada L." }, []string{"2501 InCall", "2502 OutCall", "3501 OutCall"}},
		"incoming only": {func(p *state.Profile) { p.IncomingOnly = true }, []string{"2501 InCall"}},
		"disabled":      {func(p *state.Profile) { p.Disabled = true }, nil},
	}, func(_ *testing.T, n *network, c change) {
		givenThreeSessions(n)
		n.berlin.save(ada, "", c.edit)
		n.expectSessions(ada, c.left...)
	})
}

func TestADeletedUserLeavesNothingBehind(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(roles.Who{AlternativeID: "badge-ada", PIN: adaPIN}, "2501"))
		n.ok(n.berlin.DeleteUser(t.Context(), ada))
		n.fails(n.berlin.DeleteUser(t.Context(), ada), qsig.ErrInvalidServedUserNumber)
		n.expectSessions(ada)
		n.equal("the users left", len(must(n.berlin.store.Scan(t.Context(), state.Users, "", 100))), 2)
		for _, table := range []state.Table{state.Visits, state.Aliases} {
			for _, s := range []*site{n.berlin, n.paris} {
				n.equal(string(table)+" records at "+s.name, must(s.store.Scan(t.Context(), table, "", 100)), []state.Entry(nil))
			}
		}
		// The desk's record stays, since its phone may still have her forwarding.
		n.equal("users at the desk", len(must(state.Get[state.Desk](t.Context(), &n.paris.store, "2501")).Users), 0)
	})
}

func TestUsersAreSavedAllOrNone(t *testing.T) {
	type flaw struct {
		change roles.UserChange
		want   error
	}
	edit := func(edit func(*state.Profile)) roles.UserChange { return roles.UserChange{Number: ben, Edit: edit} }
	eachOnNetwork(t, map[string]flaw{
		"another site's number": {roles.UserChange{Number: "2001"}, roles.ErrInvalid},
		"the site's own number": {roles.UserChange{Number: "1000"}, roles.ErrInvalid},
		"a PIN with letters":    {roles.UserChange{Number: ben, PIN: new("abc")}, roles.ErrInvalid},
		"not new":               {roles.UserChange{Number: ben, OnlyNew: true}, roles.ErrExists},
		"not there":             {roles.UserChange{Number: "1077", OnlyExisting: true}, qsig.ErrInvalidServedUserNumber},
		"another's badge":       {edit(func(p *state.Profile) { p.AlternativeID = "badge-ada" }), roles.ErrExists},
		"forwarding to oneself": {edit(func(p *state.Profile) { p.ForwardTo = ben }), roles.ErrInvalid},
		"a class that is code":  {edit(func(p *state.Profile) { p.Class = "${x}" }), roles.ErrInvalid},
		"a desk elsewhere":      {edit(func(p *state.Profile) { p.DefaultDesk = "2501" }), roles.ErrInvalid},
	}, func(t *testing.T, n *network, f flaw) {
		n.fails(failure(n.berlin.SaveUsers(t.Context(), roles.UserChange{Number: "1003"}, f.change)), f.want)
		n.equal("the sound change was made", n.berlin.user("1003").Exists(), false)
	})
}

func TestAWrongConfigurationLeavesTheOldOne(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		self, paris, rome := n.berlin.config.PINX, n.paris.config.PINX, n.rome.config.PINX
		for what, err := range map[string]error{
			"a peer twice":          n.berlin.Reconfigure(self, append(n.berlin.config.Peers, n.berlin.config.Peers[0]), roles.Policy{}),
			"relays in a circle":    n.berlin.Reconfigure(self, []roles.Peer{{PINX: paris, Via: "rome"}, {PINX: rome, Via: "paris"}}, roles.Policy{}),
			"a directory nowhere":   n.berlin.Reconfigure(self, nil, roles.Policy{Directory: "9000"}),
			"a new number for self": n.berlin.Reconfigure(paris, nil, roles.Policy{}),
		} {
			if err == nil {
				t.Errorf("%s was accepted", what)
			}
		}
		n.ok(n.paris.tryLogin(allCall(asAda, "2501")))
	})
}
