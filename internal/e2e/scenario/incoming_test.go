package scenario

import (
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

func userWhoIsLoggedInNowhere(w *world) {
	own, voicemail := w.berlin.desk(), w.berlin.plugIn(lab.Voicemail)
	anna, ben := w.berlin.user("Anna", "--default-desk", own.User), w.berlin.user("Ben", "--voicemail", lab.VoicemailNumber)
	atBerlin := w.berlin.desk()
	atBerlin.reaches(anna.Number, own)
	w.paris.desk().reaches(anna.Number, own)
	equal(w, "the user in the Diversion header", atBerlin.reaches(ben.Number, voicemail).Diversion.Number, ben.Number)
}

func forwarding(w *world) {
	ben, caller := w.paris.user("Ben"), w.berlin.desk()
	anna, bens := w.berlin.user("Anna"), w.berlin.desk().seat(ben)
	w.paris.desk().seat(anna)
	ordinary := w.paris.desk()
	for number, callee := range map[string]*phone{ben.Number: bens, ordinary.User: ordinary, national: w.berlin.plugIn(lab.Carrier)} {
		w.berlin.run("user", "set", anna.Number, "--forward-to", number)
		equal(w, "the caller shown", caller.reaches(anna.Number, callee).From, caller.party())
	}
}

func forwardingLoopsEnd(w *world) {
	anna, caller := w.berlin.user("Anna"), w.berlin.desk()
	w.berlin.run("user", "set", anna.Number, "--forward-to", w.paris.user("Ben", "--forward-to", anna.Number).Number)
	caller.isRefused(anna.Number, routingError)

	// This loop leads through the switch's own dialplan, which the sidecar cannot see.
	w.berlin.run("user", "add", w.berlin.User(1), "--forward-to", lab.LoopNumber)
	caller.isRefused(w.berlin.User(1), routingError)
}

func awkwardNamesStayText(w *world) {
	letters := func(name string) string {
		return strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || unicode.IsDigit(r) {
				return r
			}
			return -1
		}, name)
	}
	anna, atParis, callee := w.berlin.user("Anna"), w.paris.desk(), w.berlin.desk()
	for name, intact := range map[string]bool{
		"Zoë Müller-Łącka":             true,
		"O'Neil, Ann; Sales":           true,
		`Ann "Annie" <Lee> \`:          false,
		"${EXTEN} $[1+1] ${version()}": false,
		"Ann\r\nX-Injected: yes\n\nb":  false,
	} {
		w.berlin.run("user", "set", anna.Number, "--name", name)
		shown := atParis.seat(anna).reaches(callee.User, callee)
		if intact && shown.From.Name != name || letters(shown.From.Name) != letters(name) || shown.Header("X-Injected") != "" {
			w.Errorf("the name %q was shown as %q", name, shown.From.Name)
		}
		shown = callee.reaches(anna.Number, atParis)
		if shown.Diversion.Number != anna.Number || shown.Header("X-Injected") != "" {
			w.Errorf("with the name %q, the Diversion header is %q", name, shown.Header("Diversion"))
		}
	}
}

func wantWithheld(w *world, shown lab.Invite, caller lab.Party) {
	w.Helper()
	if from := shown.Header("From"); strings.Contains(from, caller.Name) || shown.From.Number == caller.Number {
		w.Errorf("a withheld caller was shown as %s", from)
	}
}

func numbersAndPrivacySurvive(w *world) {
	anna, ben, carrier := w.berlin.user("Anna"), w.berlin.user("Ben"), w.berlin.plugIn(lab.Carrier)
	annas := w.paris.desk().seat(anna)
	for _, outsider := range []lab.Party{{Number: "+4930555001", Name: "Outside"}, {Number: "0030555001", Name: "Outside"}} {
		shown := annas.takes(func() *lab.Call {
			call, err := carrier.DialAs(outsider, anna.Number)
			w.must(err)
			return call
		})
		equal(w, "the caller shown", shown.From, outsider)
	}
	w.berlin.run("user", "set", ben.Number, "--outgoing-at-home")
	bens := w.paris.desk().seat(ben)
	for _, number := range []string{"+4930555001", "0030555001"} {
		if to := bens.reaches(number, carrier).Header("To"); !strings.Contains(strings.Replace(to, "%2B", "+", 1), ":"+number+"@") {
			w.Errorf("the call to %s reached the carrier as %s", number, to)
		}
	}
	wantWithheld(w, bens.reaches("*67"+anna.Number, annas), ben)
	wantWithheld(w, annas.reaches("*67"+ben.Number, bens), anna)
}

func editingKeepsSessions(w *world) {
	anna, caller := w.berlin.user("Anna"), w.berlin.desk()
	annas := w.paris.desk().seat(anna)
	list := filepath.Join(w.TempDir(), "users.csv")
	w.must(os.WriteFile(list, []byte("number,name,pin\n"+anna.Number+",Anna Berg,"+pin+"\n"), 0o600))
	w.berlin.run("user", "set", anna.Number, "--class", "gold")
	w.berlin.run("user", "import", list)
	caller.reaches(anna.Number, annas)

	w.berlin.run("user", "set", anna.Number, "--disabled")
	annas.waitUsers()
	caller.isRefused(anna.Number, absent)

	w.berlin.run("user", "set", anna.Number, "--disabled=false")
	annas.seat(anna)
	w.berlin.run("user", "remove", anna.Number)
	annas.waitUsers()
	equal(w, "the caller shown", annas.reaches(caller.User, caller).From, annas.party())
}
