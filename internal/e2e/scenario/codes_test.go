package scenario

import (
	"slices"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

func wrongPINAndUnknownUser(w *world) {
	anna, atParis := w.berlin.user("Anna"), w.paris.desk()
	const wrong = "86420135"
	atParis.converse("*11", rejected,
		keyIn(anna.Number, wrong), hear(connectors.Incorrect),
		keyIn("1999", pin), hear(connectors.Incorrect),
		keyIn("9", pin), hear(connectors.Incorrect, connectors.Goodbye))
	atParis.waitUsers()
	equal(w, "the number of sessions", len(w.berlin.sessionsOf(anna.Number)), 0)

	_, err := w.berlin.node().Process.WaitLine(w.ctx, 0, `user=`+anna.Number+` site=paris desk=`+atParis.User+`.*wrong PIN`)
	w.must(err)
	for _, s := range w.network.Sites {
		if log := strings.Join(append(s.Nodes[0].Process.Lines(), s.PBX.Running().Lines()...), "\n"); strings.Contains(log, wrong) {
			w.Errorf("a log at %s has the PIN", s.Name)
		}
	}
}

func lockedUser(w *world) {
	anna, atParis := w.berlin.user("Anna"), w.paris.desk()
	for range 5 {
		if _, err := w.paris.node().Command(w.ctx, "login", anna.Number, atParis.User, "--pin", "1"); err == nil {
			w.Fatal("a wrong PIN was accepted")
		}
	}
	atParis.converse("*11", rejected, keyIn(anna.Number, pin), hear(connectors.Locked))
	atParis.isRefused(anna.Number, absent)
	w.paris.desk().seat(anna)
	w.berlin.run("user", "unlock", anna.Number)
	atParis.seat(anna)
}

func callerHangsUpAtEachStep(w *world) {
	anna, atParis := w.berlin.user("Anna"), w.paris.desk()
	steps := []any{connectors.AskNumber, anna.Number[:2], anna.Number[2:] + "#", connectors.AskPIN, pin, "#"}
	for reached := range len(steps) + 1 {
		w.must(atParis.talk("*11", steps[:reached]...).HangUp(w.ctx))
		w.must(w.network.WaitIdle(w.ctx))
		if reached < len(steps) {
			equal(w, "the number of sessions", len(w.berlin.sessionsOf(anna.Number)), 0)
			atParis.waitUsers()
		}
	}
	// Hanging up on the last key may or may not log in, but the two sites must agree.
	w.must(testbed.Eventually(w.ctx, func() error {
		return atParis.checkUsers(slices.Repeat([]string{anna.Number}, len(w.berlin.sessionsOf(anna.Number))))
	}))
}

func logInForOneDirection(w *world) {
	anna, in, out, other := w.berlin.user("Anna"), w.paris.desk(), w.paris.desk(), w.berlin.desk()
	in.converse("*13", normal, keyIn(anna.Number, pin), hear(connectors.LoggedIn))
	out.converse("*14", normal, keyIn(anna.Number, pin), hear(connectors.LoggedIn))
	other.reaches(anna.Number, in)
	equal(w, "the caller from the incoming desk", in.reaches(other.User, other).From, in.party())
	equal(w, "the caller from the outgoing desk", out.reaches(other.User, other).From, anna)
}

func logInForATime(w *world) {
	anna := w.berlin.user("Anna")
	w.paris.desk().converse("*11*8*30", normal, keyIn(anna.Number, pin), hear(connectors.LoggedIn))
	session := w.berlin.sessionsOf(anna.Number)[0]
	equal(w, "the session's length", session.Expires.Sub(session.Since).Round(time.Minute), 8*time.Hour+30*time.Minute)
}

func logOutEverywhereAndWhere(w *world) {
	anna, anywhere := w.berlin.user("Anna"), w.paris.desk()
	in, out := w.berlin.desk().seat(anna), w.paris.desk().seat(anna, "--option", "outcall")
	anywhere.converse("*17", normal, keyIn(anna.Number, pin), hear(connectors.LoggedInAt, connectors.Spelled(in.User), connectors.LoggedInAt, connectors.Spelled(out.User)))
	anywhere.converse("*16", normal, keyIn(anna.Number, pin), hear(connectors.LoggedOut))
	in.waitUsers()
	out.waitUsers()
	anywhere.isRefused(anna.Number, absent)
	anywhere.converse("*12", normal, hear(connectors.NotLoggedIn))
}

func changePIN(w *world) {
	anna, atBerlin := w.berlin.user("Anna"), w.berlin.desk()
	w.paris.desk().converse("*18", rejected, keyIn(anna.Number, pin), hear(connectors.PINAtHomeOnly))
	atBerlin.converse("*18", normal, keyIn(anna.Number, pin),
		hear(connectors.AskNewPIN, "1234#", connectors.AskNewPINAgain, "1234#", connectors.PINTrivial),
		hear(connectors.AskNewPIN, "8462#", connectors.AskNewPINAgain, "8462#", connectors.PINChanged))
	if _, err := w.berlin.node().Command(w.ctx, "login", anna.Number, atBerlin.User, "--pin", pin); err == nil {
		w.Error("the old PIN still works")
	}
	w.berlin.run("login", anna.Number, atBerlin.User, "--pin", "8462")
}
