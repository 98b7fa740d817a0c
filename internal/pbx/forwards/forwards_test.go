package forwards_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const bensMobile, annasMobile, reception = "0171555", "0172666", "1999"

// desk is a phone whose behaviour a test plays.
type desk struct {
	*pbxtest.Site
	number string
}

func (d desk) logIn(user string) { d.LogIn(user, d.number, qsig.AllCall) }

func (d desk) logOut() { pbxtest.Must(d.Roles.ClearDesk(d.T.Context(), d.number)) }

func (d desk) is(activity connectors.Activity, span time.Duration) {
	d.Monitor.Activity(d.number, activity)
	time.Sleep(span)
	synctest.Wait()
}

func (d desk) takesACall() {
	d.is(connectors.Ringing, 100*time.Millisecond)
	d.is(connectors.Busy, time.Minute)
	d.is(connectors.Idle, 0)
}

func (d desk) forwards(number string, followed bool) {
	d.T.Helper()
	want := connectors.Verdict{Action: connectors.Reject, Cause: 20}
	if followed {
		want = connectors.Verdict{Action: connectors.Pass}
	}
	got := d.Ask(connectors.Call{ID: "call", Number: number, Forwarder: d.number, Adopted: true})
	if got.Action != want.Action || got.Cause != want.Cause {
		d.T.Errorf("a forward to %s gets %+v, want %s", number, got, want.Action)
	}
}

func (d desk) wantWatch(want *roles.ForwardWatch) {
	d.T.Helper()
	got := pbxtest.Must(d.Keeper.Entries(d.T.Context(), []string{d.number}))[0].Forwards
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		d.T.Errorf("the table's entry differs (-want +got):\n%s", diff)
	}
}

const followed, refused = true, false

// handedOver runs a test at home and at a visited site, on a desk where Anna has followed Ben.
func handedOver(t *testing.T, test func(desk)) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		for _, d := range []desk{{berlin, "1101"}, {paris, "2101"}} {
			d.logIn(pbxtest.Ben)
			d.wantWatch(nil)
			d.forwards(bensMobile, followed)
			d.logOut()
			d.forwards(bensMobile, followed) // the call is for the desk itself
			d.logIn(pbxtest.Anna)
			test(d)
		}
	})
}

func always(number string) map[state.ForwardKind]string {
	return map[state.ForwardKind]string{state.ForwardAlways: number}
}

func TestAForwardIsLeftBehindUntilItChanges(t *testing.T) {
	handedOver(t, func(d desk) {
		d.wantWatch(&roles.ForwardWatch{InDoubt: true, Any: true})
		d.forwards(bensMobile, refused)
		d.wantWatch(&roles.ForwardWatch{InDoubt: true, Refused: always(bensMobile)})
		d.Restart()
		d.forwards(bensMobile, refused)
		d.forwards(annasMobile, followed)
		d.wantWatch(&roles.ForwardWatch{InDoubt: true})
	})
}

func TestItIsStillLeftBehindTheNextDay(t *testing.T) {
	handedOver(t, func(d desk) {
		d.logOut()
		d.wantWatch(nil)
		d.logIn(pbxtest.Anna)
		d.forwards(bensMobile, refused)
	})
}

func TestARingShowsThatNoneIsLeft(t *testing.T) {
	handedOver(t, func(d desk) {
		d.forwards(reception, refused)
		d.is(connectors.Ringing, 100*time.Millisecond) // as a phone may seem to, before it forwards
		d.is(connectors.Idle, time.Minute)
		d.forwards(reception, refused)
		d.takesACall()
		d.forwards(reception, followed)

		d.logIn(pbxtest.Ben) // he takes the desk over
		d.forwards(reception, refused)
		d.is(connectors.Ringing, time.Second)
		d.is(connectors.Idle, 0)
		d.forwards(reception, followed)
	})
}

func TestConditionalForwardsOutlastARing(t *testing.T) {
	handedOver(t, func(d desk) {
		d.takesACall()
		for range 2 {
			d.is(connectors.Ringing, 12*time.Second)
			d.is(connectors.Idle, 0)
			d.forwards(bensMobile, refused)

			d.is(connectors.Busy, time.Minute)
			d.forwards(reception, refused)
			d.is(connectors.Idle, time.Minute)
		}
		d.forwards(annasMobile, followed)
	})
}

func TestACallDuringTheLogInFindsTheForwardOfAllCalls(t *testing.T) {
	handedOver(t, func(d desk) {
		d.is(connectors.Busy, time.Second)
		d.forwards(bensMobile, refused)
		d.is(connectors.Idle, time.Minute)
		d.forwards(annasMobile, followed)
	})
}

func TestWithoutAStoreTheTableDecides(t *testing.T) {
	handedOver(t, func(d desk) {
		d.Store.Fail(pbxtest.ErrAway)
		got := d.Ask(connectors.Call{ID: "call", Number: bensMobile, Forwarder: d.number, Adopted: true})
		if got.Action != connectors.Pass || !got.StoreAway {
			t.Errorf("got %+v, want no decision", got)
		}
		d.Store.Fail(nil)
	})
}

func TestAnEmergencyNumberIsAlwaysFollowed(t *testing.T) {
	handedOver(t, func(d desk) { d.forwards("112", followed) })
}

// ownPhones is a switch that has Ben's phone, and holds no table.
type ownPhones struct{ connectors.Table }

func (ownPhones) Phones(context.Context) ([]string, error) {
	return []string{pbxtest.Ben}, connectors.ErrNoTable
}

func TestAnOwnersPhone(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, _ *pbxtest.Site) {
		berlin.Tables = map[string]connectors.Table{"pbx": ownPhones{}}
		berlin.Restart()
		synctest.Wait()
		d := desk{berlin, pbxtest.Ben}
		for range 2 { // he may have forwarded it between her visits
			d.logIn(pbxtest.Anna)
			d.forwards(bensMobile, refused)
			d.forwards(annasMobile, followed)
			d.logOut()
			d.wantWatch(&roles.ForwardWatch{Refused: always(annasMobile)})
			d.forwards(annasMobile, refused)
			d.forwards(bensMobile, followed)
			d.wantWatch(nil)
		}
		d.logIn(pbxtest.Ben)
		d.forwards(bensMobile, followed)
	})
}

func TestAPhoneThatSaysItForwardsAllIsBelieved(t *testing.T) {
	handedOver(t, func(d desk) {
		d.takesACall()
		d.is(connectors.Busy, time.Second) // the end of this call has not been reported yet
		call := connectors.Call{ID: "call", Number: annasMobile, Forwarder: d.number, ForwardsAll: true, Adopted: true}
		if got := d.Ask(call); got.Action != connectors.Pass {
			d.T.Errorf("the user's own forward gets %+v", got)
		}
		d.forwards(annasMobile, refused)
	})
}
