package table_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	. "github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest" //nolint:revive // the tests' vocabulary
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const cleo = "1003"

var (
	people       = []string{Anna, Ben, cleo}
	berlinPhones = []string{Anna, Ben, "1101", "1102"}
	parisPhones  = []string{"2101", "2102", "2199"}
)

// A world is two sites with tables, to which things happen at random.
type world struct {
	t             *testing.T
	random        *rand.Rand
	berlin, paris *Site
	home, away    *astDB
	seen          map[string]int
}

func pick[T any](w *world, among ...T) T { return among[w.random.IntN(len(among))] }

// TestTheTableAgreesWithTheHook compares, after each random step, every row with the verdict that a call gets.
func TestTheTableAgreesWithTheHook(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(20) {
		Network(t, func(t *testing.T, berlin, paris *Site) {
			w := &world{t, rand.New(rand.NewPCG(seed, 13)), berlin, paris, newAstDB(berlinPhones...), newAstDB(parisPhones...), seen}
			berlin.Save(cleo, func(p *state.Profile) { p.Name = `C|e,o "(x` })
			paris.Save("2102", func(*state.Profile) {}) // this desk has an owner
			berlin.NameSpecialNumbers([]string{"110", "112"}, []string{"*97", "*72X."})
			paris.NameSpecialNumbers([]string{"112"}, nil)
			keep(berlin, w.home)
			keep(paris, w.away)
			for step := 0; step < 40 && !t.Failed(); step++ {
				did := w.step()
				pass(2 * time.Second)
				w.compare(fmt.Sprintf("seed %d, step %d (%s)", seed, step, did))
			}
		})
	}
	for _, kind := range []string{
		"as before", "desk", "peer", "onward", "absent", "visitor", "caller", "asks", "logged out", "owner's class",
		"own", "emergency", "personal", "network", "outside", "short",
	} {
		if seen[kind] == 0 {
			t.Errorf("no step led to the case %q", kind)
		}
	}
}

// step ignores refusals: they are part of life, and must leave the table right too.
func (w *world) step() string {
	ctx, user := w.t.Context(), pick(w, people...)
	site, desk := w.berlin, pick(w, berlinPhones...)
	if w.random.IntN(2) == 0 {
		site, desk = w.paris, pick(w, parisPhones...)
	}
	switch w.random.IntN(8) {
	case 0:
		_ = w.berlin.Roles.Logout(ctx, roles.Who{User: user, PIN: PIN}, roles.Filter{})
		return "log out " + user
	case 1:
		_, _ = site.Roles.ClearDesk(ctx, desk)
		return "clear " + desk
	case 2:
		pass(time.Minute)
		return "wait"
	case 3, 4:
		w.berlin.Save(user, w.randomEdit())
		return "edit " + user
	}
	_, _ = site.Roles.Login(ctx, roles.Login{
		Who: roles.Who{User: user, PIN: PIN}, Desk: desk, Option: pick(w, qsig.AllCall, qsig.AllCall, qsig.InCall, qsig.OutCall),
		Duration: pick(w, 0, 0, 31*time.Second), Calls: pick(w, 0, 0, 0, 3),
	})
	return "log " + user + " in at " + desk
}

func (w *world) randomEdit() func(*state.Profile) {
	class, forward, voicemail := pick(w, "", "staff"), pick(w, "", "", "", "0171555"), pick(w, "", "", "8500")
	desk, disabled, atHome := pick(w, "", "", "1102", Anna), w.random.IntN(8) == 0, w.random.IntN(4) == 0
	language := pick(w, "", "de")
	return func(p *state.Profile) {
		p.Language = language
		p.Class, p.ForwardTo, p.Voicemail = class, forward, voicemail
		p.DefaultDesk, p.Disabled, p.OutgoingAtHome = desk, disabled, atHome
	}
}

func (w *world) compare(when string) {
	agree := func(what, table, hook string) {
		if table != hook {
			w.t.Errorf("%s: for %s the table has %q, and the hook %q", when, what, table, hook)
		}
	}
	for _, user := range people {
		verdict := w.berlin.Explain(w.t.Context(), connectors.Call{Number: user})
		rings, facility := w.dialled(user, verdict)
		agree("a call to "+user, w.home.rings(user), rings)
		agree("the pumiInform of "+user, w.home.row("dial/PJSIP/" + user)[10], facility)
		if verdict.Way == connectors.WayPeer {
			w.seen["visitor"]++
			arrival := w.paris.Explain(w.t.Context(), connectors.Call{Number: verdict.Target, Peer: "berlin", Facility: facility})
			guest := w.away.row("guest/" + facility)
			agree("the arrival of a call to "+user, guest[8]+" "+guest[2], verdict.Target+" PJSIP/"+arrival.Target)
		}
	}
	for _, desk := range slices.Concat(berlinPhones, parisPhones) {
		site, db := w.berlin, w.home
		if slices.Contains(parisPhones, desk) {
			site, db = w.paris, w.away
		}
		verdict := site.Explain(w.t.Context(), connectors.Call{Number: "0301234", Desk: desk})
		row := cmp.Or(db.row("desk/PJSIP/"+desk), db.row("idle/PJSIP/"+desk))
		loggedOut := map[bool]string{true: "1"}[verdict.LoggedOut]
		agree("a call from "+desk, strings.Join([]string{row[4], row[3], row[6]}, ","), verdict.Caller.Number+","+verdict.Class+","+loggedOut)
		agree("the language at "+desk, row[7], verdict.Language)
		if row[8] != "" {
			number := pick(w, "2101", "1002", "110", "*97", "*721", "*8", "701", "0301234", "5551234", "*670301234")
			verdict := site.Explain(w.t.Context(), connectors.Call{Number: number, Desk: desk, Adopted: true})
			w.compareVisitorsCall(when+": "+number+" from "+desk, db, row, number, verdict)
		}
		if verdict.Way == connectors.WayHome {
			agree("a call that goes home from "+desk, row[1], "ask")
		}
		for kind, holds := range map[string]bool{
			"caller": row[4] != "", "asks": row[1] == "ask", "logged out": verdict.LoggedOut, "owner's class": row[4] == "" && row[3] != "",
		} {
			if holds {
				w.seen[kind]++
			}
		}
	}
}

// compareVisitorsCall sorts a number as the dialplan does, which must come to the verdict or else ask for it.
func (w *world) compareVisitorsCall(what string, db *astDB, row [12]string, number string, v connectors.Verdict) {
	kind := "short"
	for _, list := range []string{"outside", "network", "personal", "emergency", "own"} { // the last counts
		db.with(func() {
			if regexp.MustCompile("^(" + db.rows["pum/table/numbers/"+list] + ")$").MatchString(number) {
				kind = list
			}
		})
	}
	w.seen[kind]++
	asks := row[1] == "ask" || kind == "personal" || kind == "outside" && row[8] == "home"
	shown := map[bool]string{true: row[4]}[kind != "outside" && kind != "emergency"]
	switch {
	case v.Emergency != (kind == "emergency"), v.Way == connectors.WayHome && !asks:
	case v.Way == connectors.WayHome, v.Caller.Number == shown:
		return
	}
	w.t.Errorf("%s: the table has %q and takes it for %s, and the verdict is %+v", what, row, kind, v)
}

// dialled says what the PBX's Dial must dial, to do as the verdict says.
func (w *world) dialled(user string, v connectors.Verdict) (device, facility string) {
	switch {
	case v.Action == connectors.Absent && slices.Contains(berlinPhones, user):
		w.seen["absent"]++
		return "PJSIP/pum-nobody", ""
	case v.Action != connectors.Route:
		w.seen["as before"]++
		return "PJSIP/" + user, ""
	}
	w.seen[string(v.Way)]++
	return map[connectors.Way]string{
		connectors.WayDesk: "PJSIP/" + v.Target, connectors.WayPeer: "PJSIP/" + v.Target + "@" + v.Peer,
		connectors.WayOnward: "Local/" + v.Target + "@pum-forward/n",
	}[v.Way], Must(connectors.EncodeFacility(v.APDUs))
}
