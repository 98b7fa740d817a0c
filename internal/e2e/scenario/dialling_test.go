package scenario

import "github.com/pum-sidecar/pum-sidecar/internal/testing/lab"

func oddDiallingDodgesNoRestriction(w *world) {
	w.paris.plugIn(lab.Carrier)
	w.paris.desk().isRefused(international+"x", rejected)
	w.paris.desk().seat(w.paris.user("Ben", "--class", "internal")).isRefused(national+"x", rejected)

	visitors := w.paris.desk().seat(w.berlin.user("Anna", "--outgoing-at-home", "--class", "internal"))
	for _, end := range []string{"#", "*", "x", "-5"} {
		visitors.isRefused(national+end, invalidNumberFormat)
	}
}
