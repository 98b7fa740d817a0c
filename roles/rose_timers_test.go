package roles_test

import (
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// expectExpiry has a site stall, and checks that the connection which act opens to it is cleared after just that time.
func (n *network) expectExpiry(silent *site, after time.Duration, act func()) {
	n.t.Helper()
	n.forget()
	silent.script(stalling)
	act()
	time.Sleep(after)
	var setup *packet
	for _, p := range n.takeTrace() {
		switch {
		case p.to != silent.name:
		case setup == nil && p.message.Type == qsig.MsgSetup:
			setup = &p
		case setup != nil && p.message.Type == qsig.MsgRelease && p.from == setup.from && p.message.CallRef == setup.message.CallRef:
			n.equal("the timer of "+setup.String(), p.sent.Sub(setup.sent), after)
			return
		}
	}
	n.t.Fatalf("no connection to %s was opened and cleared", silent.name)
}

func TestPUMRTimerT1AtTheVisitor(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.expectExpiry(n.berlin, 15*time.Second, func() { n.fails(n.paris.tryLogin(allCall(asAda, "2501")), roles.ErrNoAnswer) })
		n.equal("the VDB", len(n.visited(ada)), 0)
	})
}

func TestPUMRTimerT1AtTheRemote(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.expectExpiry(n.paris, 25*time.Second, func() { n.fails(n.oslo.tryLogin(allCall(asAda, "2501")), roles.ErrNoAnswer) })
	})
}

func TestPUMRTimerT2(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.paris.setPolicy(roles.Policy{Directory: "5000"})
		n.expectExpiry(n.wien, 15*time.Second, func() {
			n.fails(n.paris.tryLogin(allCall(roles.Who{AlternativeID: "badge-ada", PIN: adaPIN}, "2501")), roles.ErrNoAnswer)
		})
	})
}

func TestPUMRTimerT3AtTheVisitor(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.expectExpiry(n.berlin, 15*time.Second, func() {
			n.fails(n.paris.Logout(t.Context(), roles.Who{User: ada}, roles.Filter{}), roles.ErrHomeNotTold)
		})
	})
}

func TestPUMRTimerT3AtTheRemote(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.expectExpiry(n.berlin, 15*time.Second, func() { n.fails(n.oslo.Logout(t.Context(), asAda, roles.Filter{}), roles.ErrNoAnswer) })
	})
}

func TestPUMRTimerT4(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		n.expectExpiry(n.paris, 15*time.Second, func() { n.ok(n.rome.tryLogin(allCall(asAda, "3501"))) })
		n.paris.restart()
		time.Sleep(15 * time.Second)
		n.expectSessions(ada, "3501 AllCall")
	})
}

func TestPUMRTimerT5AtTheAsker(t *testing.T) {
	eachOnNetwork(t, map[string]string{"the Visitor PINX": "paris", "a Remote PINX": "oslo"}, func(t *testing.T, n *network, asker string) {
		n.given(allCall(asAda, "2501"))
		n.expectExpiry(n.berlin, 20*time.Second, func() {
			n.fails(failure(n.site(asker).Interrogate(t.Context(), asAda, roles.Filter{}, false)), roles.ErrNoAnswer)
		})
	})
}

func TestPUMRTimerT5AtHome(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		homeInfo, complete := givenTwoSessions(n)
		n.expectExpiry(n.paris, 15*time.Second, func() {
			n.equal("the partial answer", must(n.oslo.Interrogate(t.Context(), asAda, roles.Filter{}, true)), []roles.SessionInfo{homeInfo[0], complete[1]})
		})
	})
}

func TestPUMITimerT1(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.expectExpiry(n.berlin, 15*time.Second, func() { n.equal("the call", n.oslo.call(ada), "oslo: pass") })
	})
}

func TestPUMITimerT2(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		span := givenDetectionInOslo(n)
		span.deaf = true
		n.equal("the call", span.offer(callTo(ada)), "paris rings 2501 for 1001")
		sent := n.expect(
			"wien → oslo: SETUP",
			"oslo → berlin: SETUP pumiEnquiry.inv",
			"berlin → oslo: CONNECT pumiEnquiry.res",
			"oslo → wien: FACILITY pumiDivert.inv",
			"oslo → paris: SETUP pumiInform.inv",
		)
		n.equal("T2", sent[4].sent.Sub(sent[3].sent)-hop, 15*time.Second)
	})
}

func TestPUMOTimerT3(t *testing.T) {
	type ending struct{ digits, want string }
	eachOnNetwork(t, map[string]ending{
		"enough digits": {"55", "berlin places 1001's call to 03055"}, "too few": {"5", "berlin clears with #28"},
	}, func(_ *testing.T, n *network, e ending) {
		n.berlin.setPolicy(roles.Policy{Destinations: patterns("030XX!")})
		givenCallsHandledAtHome(n)
		start := time.Now()
		n.equal("the call", dialInOverlap(n, "03", false, "0", e.digits), e.want)
		n.equal("the wait after the last digit", (time.Since(start) - 20*time.Second).Round(time.Second), 15*time.Second)
	})
}

func TestWTLRTimerT1(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.expectExpiry(n.oslo, 15*time.Second, func() { n.fails(failure(n.paris.Attach(t.Context(), theHandset)), roles.ErrNoAnswer) })
		n.equal("the VDB", len(n.visited(handset)), 0)
	})
}

func TestWTLRTimerT2(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.expectExpiry(n.wien, 15*time.Second, func() { // the other sites are asked next
			n.equal("the handset", must(n.paris.Attach(t.Context(), roles.Handset{AlternativeID: "ipei-4100", Previous: "5000"})), handset)
		})
	})
}

func TestWTLRTimerT3(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.paris.attach()
		n.expectExpiry(n.oslo, 15*time.Second, func() { n.fails(n.paris.Detach(t.Context(), theHandset), roles.ErrHomeNotTold) })
	})
}

func TestWTLRTimerT4(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.paris.attach()
		n.expectExpiry(n.paris, 15*time.Second, n.rome.attach)
		n.paris.restart()
		time.Sleep(15 * time.Second)
		n.expectSessions(handset, "3000 located")
	})
}

func TestWTINFOTimerT5(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.expectExpiry(n.oslo, 15*time.Second, func() { n.fails(failure(n.paris.FetchRestrictions(t.Context(), theHandset)), roles.ErrNoAnswer) })
	})
}

func TestWTINFOTimerT6(t *testing.T) {
	eachOnNetwork(t, map[string][2]string{"at the visitor": {"paris", "oslo"}, "at home": {"oslo", "paris"}}, func(t *testing.T, n *network, sides [2]string) {
		n.paris.attach()
		n.expectExpiry(n.site(sides[1]), 15*time.Second, func() {
			n.fails(must(n.site(sides[0]).Check(t.Context(), handset))[0].Err, roles.ErrNoAnswer)
		})
		n.expectSessions(handset, "2000 located")
	})
}
