package scenario

import (
	"fmt"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// briefLimit ends the sessions of the class "brief" after a moment without calls.
const briefLimit = "[[limit]]\nclasses = [\"brief\"]\nmax_idle = \"2s\""

func oneKeyLogsIn(w *world) {
	const secret = "86420135"
	anna, atParis := w.berlin.user("Anna"), w.paris.desk()
	w.berlin.run("user", "set", anna.Number, "--pin", secret)
	entries := "*" + anna.Number + "*" + secret
	atParis.converse("*11"+entries, normal, hear(connectors.LoggedIn))
	atParis.converse("*11*0", normal, hear(connectors.LoggedInHere, connectors.Spelled(anna.Number)))
	atParis.converse("*16"+entries+"#", normal, hear(connectors.LoggedOut))
	atParis.converse("*11*"+anna.Number, normal, hear(connectors.AskPIN, secret+"#", connectors.LoggedIn))
	atParis.converse("*12#", normal, hear(connectors.LoggedOut))
	atParis.converse("*11"+entries+"*0", rejected, hear(connectors.NotAllowed))
	for _, s := range []*site{w.berlin, w.paris} {
		if said := strings.Join(s.node().Process.Lines(), "\n") + s.run("history"); strings.Contains(said, secret) {
			w.Errorf("%s has kept the PIN:\n%s", s.Name, said)
		}
	}
}

func guessingDeskIsBarred(w *world) {
	ben, guesser := w.berlin.user("Ben"), w.paris.desk()
	for i := range 10 {
		unknown := fmt.Sprint(1900 + i)
		if _, err := w.paris.node().Command(w.ctx, "login", unknown, guesser.User, "--pin", pin); err == nil {
			w.Fatal("an unknown user was accepted")
		}
	}
	guesser.converse("*11", rejected, hear(connectors.DeskBarred))
	w.paris.run("unbar", guesser.User)
	guesser.converse("*11*"+ben.Number+"*"+pin, normal, hear(connectors.LoggedIn))
}

// talkTo has a call to a user answered at p.
func (p *phone) talkTo(caller *phone, user lab.Party) *lab.Call {
	p.site.Helper()
	call := caller.dial(user.Number)
	p.site.must(p.ringing(call).Answer())
	p.site.must(call.WaitAnswer(p.site.ctx))
	return call
}

// waitHeld waits until home has a session's end put off beyond a time.
func (s *site) waitHeld(user lab.Party, beyond time.Time) {
	s.Helper()
	s.must(testbed.Eventually(s.ctx, func() error {
		sessions := s.sessionsOf(user.Number)
		equal(s.world, "the number of sessions", len(sessions), 1)
		if !sessions[0].Expires.After(beyond) {
			return fmt.Errorf("the session ends at %v", sessions[0].Expires)
		}
		return nil
	}))
}

func aCallHoldsItsSession(w *world) {
	anna, caller, other, annas := w.berlin.user("Anna"), w.berlin.desk(), w.paris.desk(), w.paris.desk()
	call := annas.seat(anna).talkTo(caller, anna)
	annas.seat(anna, "--duration", "3s")
	w.berlin.waitHeld(anna, time.Now().Add(10*time.Second)) // an end is put off by 6 s, so the 3 s are over
	equal(w, "the caller of a second call", annas.reaches(other.User, other).From, anna)
	w.must(call.HangUp(w.ctx))
	annas.waitUsers()
	w.berlin.waitSite(anna.Number, "")
	caller.isRefused(anna.Number, absent)
}

func idleSessionEnds(w *world) {
	anna, ben, annas := w.berlin.user("Anna"), w.berlin.user("Ben", "--class", "brief"), w.paris.desk()
	call := annas.seat(anna).talkTo(w.berlin.desk(), anna)
	w.berlin.run("user", "set", anna.Number, "--class", "brief")
	w.paris.desk().seat(ben).waitUsers() // he logged in later, and has no call
	annas.waitUsers(anna.Number)
	w.must(call.HangUp(w.ctx))
	annas.waitUsers()
	w.berlin.waitSite(anna.Number, "")
}
