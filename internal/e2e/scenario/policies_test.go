package scenario

import (
	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// These are the last two desks of paris.
const sharedDesk, fixedDesk = "2149", "2150"

func secondLogInIsRefused(w *world) {
	anna, second := w.berlin.user("Anna"), w.paris.desk()
	first := w.berlin.desk().seat(anna)
	second.converse("*11", rejected, keyIn(anna.Number, pin), hear(connectors.LogOutFirst))
	second.reaches(anna.Number, first)
}

func deskIsTakenOver(w *world) {
	anna, ben, caller := w.berlin.user("Anna"), w.paris.user("Ben"), w.berlin.desk()
	atParis := w.paris.desk().seat(anna).seat(ben)
	caller.reaches(ben.Number, atParis)
	w.berlin.waitSite(anna.Number, "")
	caller.isRefused(anna.Number, absent)
	equal(w, "the caller shown", atParis.reaches(caller.User, caller).From, ben)
}

func deskIsShared(w *world) {
	anna, ben, caller := w.berlin.user("Anna"), w.paris.user("Ben"), w.berlin.desk()
	shared := w.paris.plugIn(sharedDesk).seat(anna).seat(ben)
	for _, user := range []lab.Party{anna, ben} {
		equal(w, "the user in the Diversion header", caller.reaches(user.Number, shared).Diversion.Number, user.Number)
	}
	equal(w, "the caller shown", shared.reaches(caller.User, caller).From, ben)
	shared.converse("*12", normal, hear(connectors.AskNumber, ben.Number+"#", connectors.LoggedOut))
	equal(w, "the caller shown", shared.reaches(caller.User, caller).From, anna)
}

func deskIsFixed(w *world) {
	owner, fixed := lab.Party{Number: w.paris.User(1)}, w.paris.plugIn(fixedDesk)
	w.paris.run("user", "add", owner.Number, "--pin", pin)
	fixed.seat(owner).converse("*11", rejected, keyIn(w.berlin.user("Anna").Number, pin), hear(connectors.NotAllowed))
	fixed.converse("*12", rejected, hear(connectors.NotAllowed))
	w.berlin.desk().reaches(owner.Number, fixed)
}
