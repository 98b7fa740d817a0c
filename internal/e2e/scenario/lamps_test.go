package scenario

import (
	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

func (p *phone) waitLamp(messages int) {
	p.site.Helper()
	p.site.must(p.WaitLamp(p.site.ctx, messages))
}

// watch sets up a BLF key, and returns how to wait for what it shows.
func (p *phone) watch(user lab.Party) func(connectors.Activity) {
	w := p.site.world
	w.Helper()
	key, err := p.Watch(w.ctx, user.Number)
	w.must(err)
	return func(activity connectors.Activity) {
		w.Helper()
		w.must(key.Wait(w.ctx, activity))
	}
}

func messageLampFollows(w *world) {
	anna, atParis, atBerlin := w.berlin.user("Anna"), w.paris.desk(), w.berlin.desk()
	w.must(w.berlin.PBX.SetMailbox(w.ctx, anna.Number, 1))
	atParis.seat(anna).waitLamp(1)
	w.must(w.berlin.PBX.SetMailbox(w.ctx, anna.Number, 0))
	atParis.waitLamp(0)
	w.must(w.berlin.PBX.SetMailbox(w.ctx, anna.Number, 2))
	atParis.waitLamp(2)

	atBerlin.seat(anna).waitLamp(2)
	atParis.waitLamp(0)
	w.berlin.run("logout", anna.Number)
	atBerlin.waitLamp(0)
}

func busyLampFollows(w *world) {
	anna, other := w.berlin.user("Anna"), w.berlin.desk()
	annas := w.paris.desk().seat(anna)
	shows := w.paris.desk().watch(anna)

	call := other.dial(anna.Number)
	received := annas.ringing(call)
	shows(connectors.Ringing)
	w.must(received.Answer())
	shows(connectors.Busy)
	w.must(call.HangUp(w.ctx))
	shows(connectors.Idle)

	call = annas.dial(other.User)
	w.must(other.ringing(call).Answer())
	shows(connectors.Busy)
	w.berlin.desk().seat(anna) // the desk's call goes on, but is no longer hers
	shows(connectors.Idle)
	annas.seat(anna)
	shows(connectors.Busy)
	w.must(call.HangUp(w.ctx))
	shows(connectors.Idle)
}

func lampsAfterRestarts(w *world) {
	anna, other := w.berlin.user("Anna"), w.berlin.desk()
	annas := w.paris.desk().seat(anna)
	w.must(w.berlin.PBX.SetMailbox(w.ctx, anna.Number, 1))
	annas.waitLamp(1)

	shows := w.paris.desk().watch(anna)
	call := annas.dial(other.User)
	w.must(other.ringing(call).Answer())
	shows(connectors.Busy)
	w.paris.node().Process.Kill()
	w.must(call.HangUp(w.ctx))
	w.paris.restartSidecar()
	shows(connectors.Idle)

	// A new phone shows that the switch has the lamp again, and not just the old phone.
	w.paris.restartSwitch()
	w.paris.plugIn(annas.User).waitLamp(1)
}
