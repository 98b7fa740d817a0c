package scenario

import (
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// withoutSidecar checks the visited site during a fault, and that service returns unaided after it.
func withoutSidecar(w *world, begin, end func()) {
	anna, caller, colleague := w.berlin.user("Anna"), w.paris.desk(), w.paris.desk()
	atParis, fromBerlin := w.paris.desk().seat(anna), w.berlin.desk()

	begin()
	dialled := time.Now()
	call := caller.dial(colleague.User)
	colleague.ringing(call)
	w.Logf("an ordinary call rang after %v", time.Since(dialled).Round(time.Millisecond))
	w.must(call.HangUp(w.ctx))
	// The ordinary dialplan sends the call home, whose sidecar knows the desk.
	caller.reaches(anna.Number, atParis)
	fromBerlin.reaches(anna.Number, atParis)
	caller.converse("*11", temporary, hear(connectors.Unavailable))
	w.must(w.network.WaitIdle(w.ctx))

	end()
	w.must(w.network.WaitReady(w.ctx))
	equal(w, "the caller shown", atParis.reaches(colleague.User, colleague).From, anna)
}

func sidecarFrozen(w *world) {
	process := w.paris.node().Process
	withoutSidecar(w, func() { w.must(process.Freeze(w.ctx)) }, func() { w.must(process.Thaw()) })
}

func sidecarKilled(w *world) {
	withoutSidecar(w, w.paris.node().Process.Kill, w.paris.restartSidecar)

	ben := w.berlin.user("Ben")
	atParis := w.paris.desk().seat(ben)
	w.berlin.restartSidecar()
	w.berlin.desk().reaches(ben.Number, atParis)
}

func sidecarStopped(w *world) {
	withoutSidecar(w, func() { w.must(w.paris.node().Process.Stop(w.ctx)) }, w.paris.restartSidecar)
}

func switchRestarts(w *world) {
	anna, caller := w.berlin.user("Anna"), w.paris.desk()
	atParis := w.paris.desk().seat(anna)
	w.paris.restartSwitch()
	caller.reaches(anna.Number, atParis)
	atParis.converse("*12", normal, hear(connectors.LoggedOut))
}

func homeIsUnreachable(w *world) {
	anna, ben := w.berlin.user("Anna"), w.berlin.user("Ben", "--outgoing-at-home")
	annas, bens, carrier := w.paris.desk().seat(anna), w.paris.desk().seat(ben), w.paris.plugIn(lab.Carrier)

	w.berlin.node().Process.Kill()
	w.berlin.PBX.Running().Kill()
	w.must(w.paris.node().WaitStatus(w.ctx, "degraded"))
	equal(w, "the caller shown", annas.reaches(ben.Number, bens).From, anna)
	equal(w, "the caller shown", bens.reaches(anna.Number, annas).From, ben)
	equal(w, "the caller shown", bens.reaches(national, carrier).From, ben)
	w.paris.desk().converse("*11", temporary, keyIn(anna.Number, pin), hear(connectors.Unavailable))

	w.must(w.berlin.PBX.Restart(w.ctx))
	w.berlin.restartSidecar()
	w.berlin.desk().reaches(anna.Number, annas)
}
