//go:build linux

package pri

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestOperationsCrossTheSpanAmongOrdinaryCalls(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	for _, step := range []func(){
		func() { n.berlin.logIn(t, "2001", "1500") },
		func() { n.paris.logIn(t, "1001", "2500") },
		func() { must(t, n.berlin.finds("2001", "1500")) },
		func() { must(t, n.paris.finds("1001", "2500")) },
		func() { // a move, of which berlin hears through pumDelReg
			n.paris.logIn(t, "2001", "2501")
			eventually(t, func() error {
				visit, err := state.Get[state.Visit](t.Context(), n.berlin.store, "2001")
				if err == nil && len(visit.Sessions) > 0 {
					err = errors.New("berlin still has the session")
				}
				return err
			})
		},
		func() {
			must(t, n.paris.Logout(t.Context(), roles.Who{User: "1001", PIN: pin}, roles.Filter{Desk: "2500"}))
		},
		func() { n.rome.logIn(t, "1002", "3500") }, // in transit through paris, each way
		func() { n.berlin.logIn(t, "3001", "1501") },
		func() { must(t, n.rome.finds("1002", "3500")) },
		func() { must(t, n.berlin.finds("3001", "1501")) },
	} {
		n.berlin.pbx.do(t, "ordinary", 20)
		n.paris.pbx.do(t, "ordinary", 20)
		step()
		n.berlin.pbx.await(t, "completed")
		n.paris.pbx.await(t, "completed")
	}
	if err := n.berlin.finds("1001", "2500"); err == nil {
		t.Error("1001 is still logged in")
	}
	n.cable.checkWithTshark(t, qsig.PumRegistr.Code(), qsig.PumDelReg.Code(), qsig.PumDeReg.Code(), qsig.PumiEnquiry.Code())
}

func TestLibprisOwnMessageWaitingIsServed(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	n.berlin.pbx.do(t, "mwi", "2001", "1000")
	setup := n.cable.find(t, qsig.MsgSetup, invokeOf(qsig.MwiActivate.Code()))
	answer := n.cable.find(t, qsig.MsgConnect, func(apdu qsig.APDU) bool { return apdu.Component == qsig.Result })
	end := n.cable.find(t, qsig.MsgReleaseComplete, nil)
	if ref := setup.CallRef.Value; ref >= 0x7c00 || answer.CallRef.Value != ref || end.CallRef.Value != ref {
		t.Errorf("the references are %v, %v and %v, want one of libpri's", setup.CallRef, answer.CallRef, end.CallRef)
	}
	n.cable.checkWithTshark(t, qsig.MwiActivate.Code())
}

func connect(t *testing.T, from *site, apdus ...qsig.APDU) *signalling.Conn {
	t.Helper()
	conn, err := from.span(t).link.Connect(signalling.Setup{Calling: qsig.Number("1000"), Called: qsig.Number("2000"), APDUs: apdus})
	must(t, err)
	return conn
}

func TestOtherConnectionsStayWithLibpri(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	const callTransferIdentify = 7
	conn := connect(t, n.berlin, qsig.APDU{Component: qsig.Invoke, InvokeID: 1, Opcode: callTransferIdentify, Value: []byte{5, 0}})
	// We would have sent a reject. This is libpri's way.
	apdus, err := conn.Receive(t.Context())
	if cleared, ok := errors.AsType[*signalling.ClearedError](err); !ok || cleared.Cause != qsig.CauseFacilityNotImplemented || len(apdus) > 0 {
		t.Errorf("got %v and %v, want only cause 69", apdus, err)
	}
}

func enquiry(t testing.TB, id int) qsig.APDU {
	return invoke(t, qsig.PumiEnquiry, id, qsig.PumiEnquiryArg{Number: qsig.Number("2001"), Elements: []byte{4, 3, 0x80, 0x90, 0xa3}})
}

func TestLongAndEmptySetupsAreServed(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	n.paris.logIn(t, "2001", "2500")
	var many []qsig.APDU
	for id := range 20 {
		many = append(many, enquiry(t, id))
	}
	long, empty := connect(t, n.berlin, many...), connect(t, n.berlin)
	_, err := empty.Receive(t.Context())
	must(t, errors.Join(err, empty.Send(enquiry(t, 1))))
	for conn, want := range map[*signalling.Conn]int{long: len(many), empty: 1} {
		for want > 0 {
			apdus, err := conn.Receive(t.Context())
			must(t, err)
			want -= len(slices.DeleteFunc(apdus, func(apdu qsig.APDU) bool { return apdu.Component != qsig.Result }))
		}
	}
	n.cable.find(t, qsig.MsgSegment, nil)
}

func TestLinkLossEndsAnOperationAtOnce(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	n.cable.setCut(true)
	conn := connect(t, n.berlin, enquiry(t, 1))
	n.cable.release(t)
	if _, err := conn.Receive(t.Context()); !errors.Is(err, signalling.ErrLinkDown) {
		t.Fatalf("got %v, want the link down", err)
	}
	_, err := n.berlin.Login(t.Context(), roles.Login{Who: roles.Who{User: "2001", PIN: pin}, Desk: "1500"})
	if err == nil || !strings.Contains(err.Error(), "span 1: its D-channel is down") {
		t.Errorf("a log-in gave %v, want the cause", err)
	}
	n.cable.setCut(false)
	n.berlin.pbx.await(t, "link-up")
	n.paris.pbx.await(t, "link-up")
	n.awaitLinks(t)
	n.berlin.logIn(t, "2001", "1500")
	n.berlin.pbx.makeOrdinaryCalls(t, 3)
}

func TestCallReferencesDoNotClashOverAFullWrap(t *testing.T) {
	t.Parallel()
	const all, firstOurs = 0x7fff, 0x7c00
	n := newTrio(t)
	n.paris.logIn(t, "2001", "2500")
	highest := func(p *pbx, count int) int {
		p.do(t, "skip", count)
		value, err := strconv.Atoi(p.await(t, "highest")[1])
		must(t, err)
		return value
	}
	if got := highest(plug(t, nil, nil).network, all); got != all {
		t.Errorf("without the shim libpri goes up to %#x, want %#x", got, all)
	}
	// Once round, and up to 50 short of the end again. Real calls then take libpri over it.
	if got := highest(n.berlin.pbx, 2*(firstOurs-1)-50); got != firstOurs-1 {
		t.Errorf("libpri goes up to %#x, want %#x", got, firstOurs-1)
	}
	n.berlin.pbx.do(t, "ordinary", 100)
	for range 10 {
		must(t, n.berlin.finds("2001", "2500"))
	}
	n.berlin.pbx.await(t, "completed")

	var calls []uint16
	for _, raw := range n.cable.captured() {
		if m, _ := qsig.ParseMessage(raw); m.Type == qsig.MsgSetup && m.CallIndependent() != (m.CallRef.Value >= firstOurs) {
			t.Errorf("%x is in the wrong range", raw)
		} else if m.Type == qsig.MsgSetup && !m.CallIndependent() {
			calls = append(calls, m.CallRef.Value)
		}
	}
	if !slices.Contains(calls, firstOurs-1) || !slices.Contains(calls, 1) {
		t.Errorf("the calls did not wrap: %v", calls)
	}
}

// A far end that restarts may give a call the reference of a connection that we still hold.
func TestAStaleConnectionCannotClearACall(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	n.berlin.send(t, qsig.Message{Type: qsig.MsgSetup, CallRef: qsig.CallRef{Value: 1, Len: 2}, Elements: []qsig.Element{
		{ID: qsig.IEBearerCapability, Data: []byte{0xa8, 0x80}}, {ID: qsig.IEChannelID, Data: []byte{0xac}},
	}})
	n.cable.find(t, qsig.MsgConnect, nil)
	n.cable.find(t, qsig.MsgReleaseComplete, nil) // from berlin's libpri, which knows nothing of it
	id := n.berlin.call(t, "2500", "1500")
	incoming := n.paris.ringing(t)

	n.paris.span(t).injectIfOurs([]byte{0x08, 0x02, 0x80, 0x01, byte(qsig.MsgReleaseComplete)})
	n.paris.pbx.do(t, "answer", incoming.ID)
	n.berlin.pbx.await(t, "answered "+id)
	if cleared := n.berlin.pbx.with("cleared"); len(cleared) > 0 {
		t.Errorf("the call was %q", cleared)
	}
}

func TestARushOfConnectionsIsRefusedBeforeItDelaysCalls(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	setup := signalling.Setup{Calling: qsig.Number("1000"), Called: qsig.Number("2000"), APDUs: []qsig.APDU{enquiry(t, 1)}}
	var err error
	for opened := 0; err == nil && opened < 1000; opened++ {
		_, err = n.berlin.server.Link("paris").Connect(t.Context(), setup)
	}
	if !errors.Is(err, errCongested) {
		t.Fatalf("got %v, want congestion", err)
	}
	n.berlin.pbx.makeOrdinaryCalls(t, 3)
}

func TestASecondSpanStandsIn(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	n.berlin.server.SetPeers([]Peer{{Name: "paris", Spans: []int{7, 1}}})
	n.berlin.logIn(t, "2001", "1500")

	n.berlin.server.SetPeers([]Peer{{Name: "paris", Spans: []int{7}}, {Name: "oslo", Spans: []int{1}}})
	eventually(t, n.berlin.server.Link("oslo").Ready)
	if err := n.berlin.server.Link("paris").Ready(); !strings.Contains(fmt.Sprint(err), "span 7: the shim has not connected") {
		t.Errorf("got %v, want the cause", err)
	}
}
