package table_test

import (
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	. "github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest" //nolint:revive // the tests' vocabulary
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// logIn returns as the log-in does, without waiting for what follows, and says how long that took.
func logIn(t *testing.T, node *Node, user, desk string) time.Duration {
	began := time.Now()
	Must(node.Roles.Login(t.Context(), roles.Login{Who: roles.Who{User: user, PIN: PIN}, Desk: desk, Option: qsig.AllCall}))
	return time.Since(began)
}

func marks(site *Site) int {
	return len(Must(site.Store.Scan(site.T.Context(), state.OutdatedNumbers, "", 100)))
}

func TestALogInReturnsOnceBothSitesTablesHaveIt(t *testing.T) {
	Network(t, func(t *testing.T, berlin, paris *Site) {
		home, away := newAstDB("1101"), newAstDB("2101")
		keep(berlin, home)
		keep(paris, away)
		home.with(func() { home.delay = 300 * time.Millisecond })
		away.with(func() { away.delay = 600 * time.Millisecond })
		logIn(t, paris.Node, Anna, "2101")
		home.wantRings(t, Anna, "PJSIP/2101@paris")
		if caller := away.row("desk/PJSIP/2101")[2]; caller != "Anna <1001>" {
			t.Errorf("the desk calls as %q", caller)
		}
		pass(time.Second)
		if left := marks(berlin) + marks(paris); left > 0 {
			t.Errorf("%d marks are left", left)
		}
	})
}

func TestALogInTakesOneWriteAndNoTime(t *testing.T) {
	Network(t, func(t *testing.T, berlin, _ *Site) {
		db := newAstDB("1101")
		keep(berlin, db)
		pass(time.Second)
		var earlier int
		db.with(func() { earlier = db.writes })
		began := time.Now()
		logIn(t, berlin.Node, Anna, "1101")
		db.wantRings(t, Anna, "PJSIP/1101")
		took := time.Since(began)
		pass(time.Second)
		db.with(func() {
			if db.writes != earlier+1 || took != 0 {
				t.Errorf("it took %d writes and %v", db.writes-earlier, took)
			}
		})
	})
}

func TestAnOwnerAtTheirOwnPhoneNeedsNoRow(t *testing.T) {
	Network(t, func(t *testing.T, berlin, _ *Site) {
		db := newAstDB(Anna, Ben)
		keep(berlin, db)
		empty := maps.Clone(db.rows)
		maps.DeleteFunc(empty, func(key, _ string) bool {
			return key != "pum/table/complete" && !strings.HasPrefix(key, "pum/table/numbers/")
		})
		if !maps.Equal(db.rows, empty) {
			t.Errorf("with nobody logged in, the table holds %v", db.rows)
		}
		berlin.LogIn(Ben, Anna, qsig.AllCall)
		db.wantRings(t, Ben, "PJSIP/"+Anna)
		db.wantRings(t, Anna, "PJSIP/pum-nobody")
		Must(berlin.Roles.ClearDesk(t.Context(), Anna))
		db.with(func() {
			if !maps.Equal(db.rows, empty) {
				t.Errorf("after the guest has left, the table holds %v", db.rows)
			}
		})
	})
}

func TestASlowWriteDoesNotUndoALaterOne(t *testing.T) {
	Network(t, func(t *testing.T, berlin, _ *Site) {
		db := newAstDB("1101", "1102")
		keep(berlin, db)
		other := berlin.StartNode()
		pass(time.Second)
		logIn(t, berlin.Node, Ben, "1102") // so that the slow node knows the present turn
		db.with(func() { db.delay = 1500 * time.Millisecond })
		logIn(t, berlin.Node, Anna, "1101")
		logIn(t, other, Anna, "1102")
		for range 100 {
			db.wantRings(t, Anna, "PJSIP/1102")
			pass(10 * time.Millisecond)
		}
	})
}

func TestAnotherNodeFinishesADeadNodesWrite(t *testing.T) {
	Network(t, func(t *testing.T, berlin, _ *Site) {
		db := newAstDB("1101")
		keep(berlin, db)
		berlin.StartNode()
		pass(time.Second)
		db.with(func() { db.frozen = true })
		logIn(t, berlin.Node, Anna, "1101")
		berlin.Stop()
		db.with(func() { db.frozen = false })
		db.wantRings(t, Anna, "PJSIP/"+Anna)
		pass(2 * time.Second)
		db.wantRings(t, Anna, "PJSIP/1101")
	})
}

func TestAFrozenSwitchHoldsUpNeitherLogInsNorTheOtherSwitch(t *testing.T) {
	Network(t, func(t *testing.T, berlin, _ *Site) {
		well, frozen := newAstDB("1101"), newAstDB("1102")
		keep(berlin, well, frozen)
		frozen.with(func() { frozen.frozen = true })
		if took := logIn(t, berlin.Node, Anna, "1101"); took != time.Second {
			t.Errorf("the first log-in took %v", took)
		}
		pass(10 * time.Second)
		if took := logIn(t, berlin.Node, Ben, "1102"); took > 0 {
			t.Errorf("a later log-in took %v", took)
		}
		well.wantRings(t, Ben, "PJSIP/1102")
		status := berlin.Keeper.Status()
		if status[0].Fault() != nil || status[1].Lag != 11*time.Second || !strings.Contains(status[1].Fault().Error(), "11s behind") {
			t.Errorf("the status is %+v", status)
		}
		frozen.with(func() { frozen.frozen = false })
		pass(20 * time.Second)
		frozen.wantRings(t, Anna, "PJSIP/1101")
		frozen.wantRings(t, Ben, "PJSIP/1102")
		if status := berlin.Keeper.Status()[1]; status.Lag > 0 || marks(berlin) > 0 {
			t.Errorf("afterwards the status is %+v, with %d marks", status, marks(berlin))
		}
	})
}

func TestMending(t *testing.T) {
	Network(t, func(t *testing.T, berlin, _ *Site) {
		db := newAstDB("1101", "1102")
		keep(berlin, db)
		berlin.LogIn(Anna, "1101", qsig.AllCall)
		pass(time.Second)
		right := maps.Clone(db.rows)
		damage := func() {
			db.with(func() {
				db.rows["pum/table/dial/PJSIP/1777"] = db.rows["pum/table/dial/PJSIP/1001"]
				db.rows["pum/table/guest/ab"], db.rows["pum/table/desk/PJSIP/1101"] = "junk", "9999999999|plain|Ben <1002>"
				delete(db.rows, "pum/table/dial/PJSIP/1001")
			})
		}
		wantMended := func(when string, want bool) {
			t.Helper()
			pass(time.Minute)
			db.with(func() {
				if maps.Equal(db.rows, right) != want {
					t.Errorf("%s, the table holds %v", when, db.rows)
				}
			})
		}

		damage()
		if reading := berlin.Keeper.Read(t.Context(), Anna)[0]; *reading.Agrees || len(reading.Rows) > 0 {
			t.Errorf("the reading is %+v", reading)
		}
		berlin.Store.Fail(ErrAway)
		wantMended("with the store away", false)
		berlin.Store.Fail(nil)
		wantMended("with the store back", true)

		berlin.Partial.Store(true)
		damage()
		wantMended("during a restore", false)
		berlin.Partial.Store(false)
		wantMended("after it", true)

		writes := db.writes
		wantMended("with nothing wrong", true)
		if db.writes != writes {
			t.Errorf("a sound table was written to %d times", db.writes-writes)
		}
		if reading := berlin.Keeper.Read(t.Context(), Anna)[0]; !*reading.Agrees || reading.Rows[0] != "PJSIP/1001 rings PJSIP/1101" {
			t.Errorf("the reading is %+v", reading)
		}
	})
}

func TestASwitchWithoutATableIsNoFault(t *testing.T) {
	Network(t, func(t *testing.T, berlin, _ *Site) {
		db := newAstDB("1101")
		db.failure = connectors.ErrNoTable
		keep(berlin, db)
		berlin.LogIn(Anna, "1101", qsig.AllCall)
		pass(time.Minute)
		if status := berlin.Keeper.Status()[0]; status.Held || status.Fault() != nil || marks(berlin) > 0 {
			t.Errorf("the status is %+v, with %d marks", status, marks(berlin))
		}
		db.with(func() { db.failure = nil })
		pass(6 * time.Second)
		db.wantRings(t, Anna, "PJSIP/1101")
	})
}

func TestTheTableSaysWhichPeersAreSilent(t *testing.T) {
	Network(t, func(t *testing.T, berlin, _ *Site) {
		db := newAstDB()
		keep(berlin, db)
		for _, cut := range []bool{true, false} {
			berlin.Cut.Store(cut)
			pass(time.Second)
			if silent := db.rows["pum/table/silent/PJSIP/paris"] != ""; silent != cut {
				t.Errorf("with the link cut: %v, paris is silent: %v", cut, silent)
			}
		}
	})
}
