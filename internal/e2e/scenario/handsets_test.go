package scenario

import (
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

func (w *world) handset(n int) string {
	w.Helper()
	w.berlin.run("user", "add", testbed.Handset(n), "--kind", "handset")
	return testbed.Handset(n)
}

// receive registers a handset at the site, and waits until its home knows.
func (s *site) receive(handset string) *phone {
	s.Helper()
	p := s.plugIn(handset)
	s.berlin.waitSite(handset, s.Name)
	return p
}

func handsetRoams(w *world) {
	handset, callers := w.handset(1), []*phone{w.berlin.desk(), w.paris.desk()}
	everyoneReaches := func(callee *phone) {
		for _, caller := range callers {
			equal(w, "the caller shown", caller.reaches(handset, callee).From, caller.party())
		}
	}
	atBerlin := w.berlin.receive(handset)
	everyoneReaches(atBerlin)
	atParis := w.paris.receive(handset)
	everyoneReaches(atParis)

	// The old site notices its loss late. Its sidecar takes events in order, so
	// it has seen the loss once it has reported another handset.
	w.must(atBerlin.Unregister(w.ctx))
	w.berlin.receive(w.handset(2))
	everyoneReaches(atParis)

	w.must(atParis.Unregister(w.ctx))
	w.berlin.waitSite(handset, "")
	callers[0].isRefused(handset, absent)
}

func baseKeepsRefreshing(w *world) {
	handset, caller := w.handset(5), w.berlin.desk()
	oldBase := w.paris.receive(handset)
	newBase := w.berlin.receive(handset)
	w.must(oldBase.Register(w.ctx))
	w.paris.receive(w.handset(6)) // so paris has looked at its registrations since
	caller.reaches(handset, newBase)

	w.must(newBase.Unregister(w.ctx))
	w.berlin.waitSite(handset, "paris")
	caller.reaches(handset, oldBase)

	w.berlin.receive(handset)
	local := w.paris.desk()
	// The call lasts until it has been noticed: nodes gather changes, and may miss one that is over at once.
	call := oldBase.dial(local.User)
	received := local.ringing(call)
	w.must(received.Answer())
	w.must(call.WaitAnswer(w.ctx))
	w.berlin.waitSite(handset, "paris")
	w.must(call.HangUp(w.ctx))
}

func userAtAHandset(w *world) {
	anna, handset, caller := w.paris.user("Anna"), w.handset(3), w.berlin.desk()
	atBerlin := w.berlin.receive(handset).seat(anna)
	caller.reaches(anna.Number, atBerlin)

	atParis := w.paris.receive(handset)
	w.paris.waitSite(anna.Number, "paris")
	atParis.waitUsers(anna.Number)
	caller.reaches(anna.Number, atParis)
	w.paris.desk().reaches(anna.Number, atParis)
	equal(w, "the caller shown", atParis.reaches(caller.User, caller).From, anna)
}

func handsetsAreCaughtUpWith(w *world) {
	handset := w.handset(4)
	w.paris.node().Process.Kill()
	atParis := w.paris.plugIn(handset)
	w.paris.restartSidecar()
	w.berlin.waitSite(handset, "paris")
	w.berlin.desk().reaches(handset, atParis)

	w.paris.node().Process.Kill()
	w.must(atParis.Unregister(w.ctx))
	w.paris.restartSidecar()
	w.berlin.waitSite(handset, "")
}
