package roles_test

import (
	"fmt"
	"maps"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// phones stands for what a node sees of its switches.
type phones struct {
	mu       sync.Mutex
	sight    roles.Sight
	inCall   map[string]time.Time
	lastCall map[string]time.Time
}

func (s *site) watchPhones() *phones {
	p := &phones{sight: roles.Watched, inCall: map[string]time.Time{}, lastCall: map[string]time.Time{}}
	s.WatchCalls(p.calls)
	return p
}

func (p *phones) with(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
}

func (p *phones) calls() (calls roles.Calls) {
	p.with(func() {
		lastCall := maps.Clone(p.lastCall)
		calls = roles.Calls{Sight: p.sight, Desks: maps.Clone(p.inCall)}
		calls.QuietSince = func(desk string) time.Time { return lastCall[desk] }
	})
	return calls
}

func (p *phones) pickUp(desk string) { p.with(func() { p.inCall[desk] = time.Now() }) }

func (p *phones) hangUp(desk string) {
	p.with(func() {
		delete(p.inCall, desk)
		p.lastCall[desk] = time.Now()
	})
}

func after(limit time.Duration) func(time.Time) time.Time {
	return func(since time.Time) time.Time { return since.Add(limit) }
}

// reload changes a running site's policy.
func (s *site) reload(policy roles.Policy) {
	s.config.Policy = policy
	s.net.ok(s.Reconfigure(s.config.PINX, s.config.Peers, policy))
	s.net.settle()
}

// expectEnd checks that Ada's session at a desk lasts at both sites until a time after began, and no longer.
func (n *network) expectEnd(desk string, began time.Time, lasts time.Duration) {
	n.t.Helper()
	time.Sleep(time.Until(began.Add(lasts - 3*time.Second)))
	n.expectSessions(ada, desk+" AllCall")
	time.Sleep(3 * time.Second)
	n.expectSessions(ada)
}

var homeAndAway = map[string]string{"at home": "1501", "at another site": "2501"}

func TestAChangedLimitCoversSessionsThatExist(t *testing.T) {
	type change struct{ from, to, asked, lasts time.Duration }
	policy := func(limit time.Duration) roles.Policy {
		if limit == 0 {
			return roles.Policy{}
		}
		return roles.Policy{SessionEnd: after(limit * time.Minute)}
	}
	for _, desk := range homeAndAway {
		eachOnNetwork(t, map[string]change{
			"a new one at " + desk:     {0, 5, 0, 5},
			"a shorter one at " + desk: {9, 5, 0, 5},
			"a longer one at " + desk:  {3, 5, 0, 5},
			"none at " + desk:          {3, 0, 7, 7},
			"not the user's " + desk:   {3, 9, 4, 4},
		}, func(_ *testing.T, n *network, c change) {
			n.owner(desk).reload(policy(c.from))
			began := time.Now()
			n.given(roles.Login{Who: asAda, Desk: desk, Option: qsig.AllCall, Duration: c.asked * time.Minute})
			time.Sleep(time.Minute)
			n.owner(desk).setPolicy(policy(c.to))
			n.expectEnd(desk, began, c.lasts*time.Minute)
		})
	}
}

func TestALimitThatHasPassedEndsASessionAtOnce(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		time.Sleep(2 * time.Minute)
		n.paris.reload(roles.Policy{SessionEnd: after(time.Minute)})
		n.expectSessions(ada)
	})
}

func TestNoSessionEndsDuringACall(t *testing.T) {
	eachOnNetwork(t, homeAndAway, func(t *testing.T, n *network, desk string) {
		here := n.owner(desk)
		phones := here.watchPhones()
		n.given(roles.Login{Who: asAda, Desk: desk, Option: qsig.AllCall, Duration: 10 * time.Minute})
		phones.pickUp(desk)
		for range 30 * 60 {
			time.Sleep(time.Second)
			// These are the ends that the switches' tables hold.
			to := must(n.berlin.Foresee(t.Context(), []string{ada}))
			from := must(here.Foresee(t.Context(), []string{desk}))
			if left := min(time.Until(to[0].To.Until), time.Until(from[0].From.Until)); left < 30*time.Second {
				t.Fatalf("a row has %v left", left)
			}
		}
		n.equal("the events at home", n.berlin.takeEvents(), []string(nil))
		phones.hangUp(desk)
		n.expectSessions(ada)
	})
}

func TestACallThatEndsInTimeGivesNoExtraTime(t *testing.T) {
	eachOnNetwork(t, homeAndAway, func(_ *testing.T, n *network, desk string) {
		phones, began := n.owner(desk).watchPhones(), time.Now()
		n.given(roles.Login{Who: asAda, Desk: desk, Option: qsig.AllCall, Duration: 10 * time.Minute})
		phones.pickUp(desk)
		time.Sleep(9*time.Minute + 30*time.Second)
		phones.hangUp(desk)
		n.expectEnd(desk, began, 10*time.Minute)
	})
}

func TestALimitThatIsBroughtForwardWaitsForTheCall(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		phones := n.paris.watchPhones()
		n.given(allCall(asAda, "2501"))
		time.Sleep(5 * time.Minute)
		phones.pickUp("2501")
		n.paris.reload(roles.Policy{SessionEnd: after(time.Minute)})
		time.Sleep(5 * time.Minute)
		n.expectSessions(ada, "2501 AllCall")
		phones.hangUp("2501")
		n.expectSessions(ada)
	})
}

func TestACallInTheLastMomentHoldsTheSession(t *testing.T) {
	eachOnNetwork(t, homeAndAway, func(_ *testing.T, n *network, desk string) {
		phones, began := n.owner(desk).watchPhones(), time.Now()
		n.given(roles.Login{Who: asAda, Desk: desk, Option: qsig.AllCall, Duration: time.Minute})
		n.setFate(once("pumInterrog.inv", 2*time.Second)) // so home's time runs out first
		time.Sleep(time.Until(began.Add(time.Minute - time.Millisecond)))
		phones.pickUp(desk)
		time.Sleep(time.Minute + 2*time.Second)
		n.expectSessions(ada, desk+" AllCall")
	})
}

func TestAHoldSurvivesARestartAndANodeThatSeesNoPhones(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.paris.reload(roles.Policy{SessionEnd: after(10 * time.Minute)})
		phones := n.paris.watchPhones()
		n.given(allCall(asAda, "2501"))
		phones.pickUp("2501")
		time.Sleep(11 * time.Minute)
		for _, sight := range []roles.Sight{roles.NoSwitches, roles.Lost} {
			n.paris.restart()
			n.paris.WatchCalls(func() roles.Calls { return roles.Calls{Sight: sight} })
			time.Sleep(20 * time.Second)
		}
		n.paris.WatchCalls(phones.calls)
		time.Sleep(5 * time.Minute)
		n.expectSessions(ada, "2501 AllCall")

		n.paris.crash() // with no node left, home's row ends by itself
		time.Sleep(2*time.Minute + time.Second)
		n.equal("the sessions at home", len(n.berlin.user(ada).Sessions), 0)
	})
}

func TestASessionEndsAfterATimeWithoutCalls(t *testing.T) {
	eachOnNetwork(t, homeAndAway, func(_ *testing.T, n *network, desk string) {
		here := n.owner(desk)
		phones := here.watchPhones()
		here.reload(roles.Policy{IdleLimit: time.Minute})
		n.given(allCall(asAda, desk))
		phones.pickUp(desk)
		time.Sleep(3 * time.Minute)
		phones.hangUp(desk)
		n.expectEnd(desk, time.Now(), time.Minute+time.Second)
		n.equal("the event", here.takeEvents()[0],
			fmt.Sprintf("session ended: 1001 at %s %s: it went too long without a call", here.name, desk))
	})
}

func TestANodeThatCannotSeeThePhonesEndsNoIdleSession(t *testing.T) {
	sights := map[string]roles.Sight{"none": roles.NoSwitches, "lost": roles.Lost}
	eachOnNetwork(t, sights, func(_ *testing.T, n *network, sight roles.Sight) {
		n.paris.WatchCalls(func() roles.Calls { return roles.Calls{Sight: sight} })
		n.paris.reload(roles.Policy{IdleLimit: time.Minute})
		n.given(allCall(asAda, "2501"))
		time.Sleep(5 * time.Minute)
		n.expectSessions(ada, "2501 AllCall")
	})
}

func forTemps(limits roles.Limits) roles.Policy {
	return roles.Policy{UserLimits: []roles.UserLimits{{Classes: []string{"temp"}, Here: limits, Away: limits}}}
}

func (n *network) makeAdaATemp() { n.berlin.save(ada, "", func(p *state.Profile) { p.Class = "temp" }) }

func TestLimitsForAUserOrAClass(t *testing.T) {
	type rule struct {
		site, desk string
		policy     roles.Policy
	}
	short, long := roles.Limits{End: after(2 * time.Minute)}, roles.Limits{End: after(time.Hour)}
	exception := forTemps(short)
	exception.SessionEnd = after(time.Minute)
	byNumber := roles.Policy{UserLimits: []roles.UserLimits{
		{Users: patterns("100[12]"), Here: short}, {Classes: []string{"temp"}, Here: long},
	}}
	idle := roles.Limits{Idle: 2*time.Minute - 2*time.Second}
	eachOnNetwork(t, map[string]rule{
		"at home":                          {"berlin", "1501", forTemps(short)},
		"home's, at another site":          {"berlin", "2501", forTemps(short)},
		"home's idle limit, elsewhere":     {"berlin", "2501", forTemps(idle)},
		"the visited site's":               {"paris", "2501", forTemps(short)},
		"longer than the site's own limit": {"paris", "2501", exception},
		"the first that matches":           {"paris", "2501", byNumber},
	}, func(_ *testing.T, n *network, r rule) {
		n.paris.watchPhones()
		n.makeAdaATemp()
		n.site(r.site).reload(r.policy)
		began := time.Now()
		n.given(allCall(asAda, r.desk))
		n.expectEnd(r.desk, began, 2*time.Minute)
	})
}

func TestHomesChangesReachASessionAtAnotherSite(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.berlin.reload(forTemps(roles.Limits{End: after(4 * time.Minute)}))
		began := time.Now()
		n.given(allCall(asAda, "2501"))
		n.makeAdaATemp()
		time.Sleep(90 * time.Second)
		n.equal("it has an end", n.paris.visit(ada).Sessions[0].Expires.IsZero(), false)

		n.setCut(n.berlin, n.paris, true)
		n.berlin.reload(forTemps(roles.Limits{End: after(6 * time.Minute)}))
		time.Sleep(time.Minute)
		n.setCut(n.berlin, n.paris, false)
		n.expectEnd("2501", began, 6*time.Minute)
	})
}

// An earlier release drops the fields that it does not know from any record that it writes.
func TestASessionWithoutItsTermsKeepsItsEnd(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.paris.reload(roles.Policy{SessionEnd: after(3 * time.Minute)})
		began := time.Now()
		n.given(allCall(asAda, "2501"))
		n.ok(state.Update(t.Context(), &n.paris.store, func(tx *state.Tx) error {
			state.Edit[state.Visit](tx, ada).Sessions[0].Terms = nil
			return nil
		}))
		n.paris.reload(roles.Policy{})
		n.expectEnd("2501", began, 3*time.Minute)
	})
}

func TestNoLimitEndsASessionAtAFixedDesk(t *testing.T) {
	eachOnNetwork(t, homeAndAway, func(t *testing.T, n *network, desk string) {
		limits := roles.Limits{End: after(time.Minute), Idle: time.Minute}
		n.makeAdaATemp()
		n.berlin.reload(forTemps(limits))
		policy := forTemps(limits)
		policy.FixedDesks, policy.SessionEnd = map[string]string{desk: ada}, limits.End
		n.owner(desk).watchPhones()
		n.owner(desk).reload(policy)
		n.given(allCall(asAda, desk))
		time.Sleep(5 * time.Minute)
		for _, s := range []*site{n.berlin, n.owner(desk)} {
			dismissals := must(s.Dismiss(t.Context(), roles.Crowd{}, false))
			n.equal("logging everyone out", fates(dismissals), []string{"1001 " + desk + " fixed"})
		}
		n.expectSessions(ada, desk+" AllCall")
	})
}

func fates(dismissals []roles.Dismissal) (texts []string) {
	for _, d := range dismissals {
		texts = append(texts, fmt.Sprint(d.User, " ", d.Session.Desk, " ", d.Fate))
	}
	return texts
}

func TestLoggingACrowdOut(t *testing.T) {
	type selection struct {
		crowd roles.Crowd
		want  []string
	}
	const annas, bens, guests = "1001 1501 ended", "1002 2501 ended", "3001 1601 ended"
	eachOnNetwork(t, map[string]selection{
		"everyone": {roles.Crowd{}, []string{annas, guests, bens}},
		"by desk":  {roles.Crowd{Desks: patterns("X5XX")}, []string{annas, bens}},
		"by user":  {roles.Crowd{Users: patterns("3XXX", ben)}, []string{guests, bens}},
		"by both":  {roles.Crowd{Desks: patterns("1XXX"), Users: patterns("1XXX")}, []string{annas}},
	}, func(t *testing.T, n *network, c selection) {
		n.rome.save("3001", adaPIN, nil)
		n.given(allCall(asAda, "1501"))
		n.given(allCall(asBen, "2501"))
		n.given(allCall(roles.Who{User: "3001", PIN: adaPIN}, "1601"))
		must(n.berlin.Attach(t.Context(), roles.Handset{Number: handset}))
		n.equal("the dry run", fates(must(n.berlin.Dismiss(t.Context(), c.crowd, true))), c.want)
		n.equal("the run", fates(must(n.berlin.Dismiss(t.Context(), c.crowd, false))), c.want)
		for _, ended := range c.want {
			n.expectSessions(ended[:4])
		}
		n.equal("the sessions left", len(must(n.berlin.Dismiss(t.Context(), roles.Crowd{}, true))), 3-len(c.want))
		n.expectSessions(handset, "1000 located")
	})
}

func TestLoggingACrowdOutWaitsForEachCall(t *testing.T) {
	eachOnNetwork(t, homeAndAway, func(t *testing.T, n *network, desk string) {
		here := n.owner(desk)
		phones := here.watchPhones()
		n.given(allCall(asAda, desk))
		phones.pickUp(desk)
		must(n.berlin.Dismiss(t.Context(), roles.Crowd{}, false))
		time.Sleep(5 * time.Minute)
		n.equal("a second call", here.dial(desk, "0301"), here.name+" places 1001's call to 0301")
		phones.hangUp(desk)
		n.expectSessions(ada)
	})
}
