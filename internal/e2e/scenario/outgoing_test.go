package scenario

import (
	"encoding/hex"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const (
	national      = "0301234"
	international = "0044201234"
)

func outgoingCallsShowTheUser(w *world) {
	anna, ben := w.berlin.user("Anna"), w.paris.user("Ben")
	annas, bens := w.paris.desk().seat(anna), w.berlin.desk().seat(ben)
	for _, callee := range []*phone{w.paris.desk(), w.berlin.desk()} {
		equal(w, "the caller shown", annas.reaches(callee.User, callee).From, anna)
	}
	equal(w, "the caller shown", annas.reaches(ben.Number, bens).From, anna)
	equal(w, "the caller shown", annas.reaches(national, w.paris.plugIn(lab.Carrier)).From, anna)
}

func callLimitEndsTheSession(w *world) {
	anna, callee := w.berlin.user("Anna"), w.berlin.desk()
	annas := w.paris.desk().seat(anna, "--calls", "2")
	for _, want := range []lab.Party{anna, anna, annas.party()} {
		equal(w, "the caller shown", annas.reaches(callee.User, callee).From, want)
	}
	annas.waitUsers()
}

func callsHandledAtHome(w *world) {
	anna, ben := w.berlin.user("Anna", "--outgoing-at-home"), w.berlin.user("Ben", "--outgoing-at-home", "--class", "internal")
	annas, bens, homeCarrier := w.paris.desk().seat(anna), w.paris.desk().seat(ben), w.berlin.plugIn(lab.Carrier)
	w.paris.plugIn(lab.Carrier)

	shown := annas.reaches(international, homeCarrier)
	equal(w, "the Diversion header", shown.Header("Diversion"), "")
	equal(w, "the caller shown", shown.From, anna)
	bens.isRefused(national, rejected)
	equal(w, "the caller shown", bens.reaches(anna.Number, annas).From, ben)
	wantWithheld(w, annas.reaches("*67"+national, homeCarrier), anna)

	w.berlin.desk().seat(ben).isRefused(national, rejected)
}

func pumoCall(w *world, destination string) lab.Header {
	apdu, err := qsig.PumoCall.Invoke(1, qsig.PumoCallArg{Destination: qsig.Number(destination), SendingComplete: true})
	w.must(err)
	apdu.Interpretation = qsig.ClearCallIfUnknown
	elements, err := qsig.FacilityElements(apdu)
	w.must(err)
	octets, err := qsig.AppendElements(nil, elements...)
	w.must(err)
	return lab.Header{Name: "X-PUM-Facility", Value: hex.EncodeToString(octets)}
}

func forgedHeaderGainsNothing(w *world) {
	anna := w.berlin.user("Anna", "--outgoing-at-home")
	annas, forged := w.paris.desk().seat(anna), pumoCall(w, international)
	for _, forger := range []*phone{w.berlin.desk(), w.berlin.plugIn(lab.Carrier), w.paris.desk()} {
		forger.reaches(anna.Number, annas, forged)
	}
	// The ordinary dialplan must not carry it to a peer, who would trust it.
	atBerlin := w.berlin.desk()
	w.paris.desk().reaches(atBerlin.User, atBerlin, forged)

	// A visited site that has missed the end of a session sends a pumoCall that home has no session for.
	w.must(w.paris.node().Process.Stop(w.ctx))
	w.berlin.run("logout", anna.Number)
	w.must(w.berlin.node().Process.Stop(w.ctx))
	restore := w.berlin.misdirectLink()
	w.must(w.berlin.node().Start())
	w.must(w.paris.node().Start())
	w.must(w.paris.node().WaitStatus(w.ctx, "ready"))
	w.must(w.berlin.node().WaitStatus(w.ctx, "degraded"))
	annas.isRefused(international, rejected)
	restore()
	w.berlin.restartSidecar()
	annas.waitUsers()
}

func loggedOutDeskIsRestricted(w *world) {
	atParis, carrier := w.paris.desk(), w.paris.plugIn(lab.Carrier)
	atParis.isRefused(international, rejected)
	atParis.reaches(national, carrier)
	atParis.seat(w.berlin.user("Anna")).reaches(international, carrier)
}

func emergencyCalls(w *world) {
	anna, carrier := w.berlin.user("Anna", "--outgoing-at-home", "--class", "internal"), w.paris.plugIn(lab.Carrier)
	w.berlin.plugIn(lab.Carrier)
	annas, loggedOut := w.paris.desk().seat(anna, "--calls", "1"), w.paris.desk()
	everyDeskGetsThrough := func() {
		for _, caller := range []*phone{annas, loggedOut} {
			equal(w, "the caller shown", caller.reaches(lab.EmergencyNumber, carrier).From, caller.party())
			carrier.reaches(caller.User, caller)
		}
	}
	everyDeskGetsThrough()
	colleague := w.paris.desk() // calls to the other two now bypass the hook
	equal(w, "the caller shown, with the one call not yet spent", annas.reaches(colleague.User, colleague).From, anna)

	// A phone often has its owner's number, and the owner may be logged in elsewhere.
	owned, elsewhere := w.paris.desk(), w.berlin.desk()
	w.paris.run("user", "add", owned.User, "--pin", pin)
	carrier.reaches(owned.User, elsewhere.seat(lab.Party{Number: owned.User}))
	owned.reaches(lab.EmergencyNumber, carrier)
	carrier.reaches(owned.User, owned)

	for _, s := range w.network.Sites {
		s.Nodes[0].Process.Kill()
	}
	everyDeskGetsThrough()
	w.must(w.berlin.node().Start())
	w.paris.restartSidecar()
}
