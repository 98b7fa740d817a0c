//go:build linux

package pri

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

func operationsIn(t testing.TB, message qsig.Message) (operations []qsig.Opcode) {
	apdus, err := message.APDUs()
	must(t, err)
	for _, apdu := range apdus {
		operations = append(operations, apdu.Opcode)
	}
	slices.Sort(operations)
	return operations
}

func TestACallFollowsTheUserWithPumiInform(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	n.paris.logIn(t, "1001", "2500")
	v := n.berlin.ask(t, connectors.Call{Number: "1001", Desk: "1500", Caller: "1500"})
	wantRoute(t, v, "2500", "paris", "1001")
	id := n.berlin.dial(t, v, "1500")

	incoming := n.paris.ringing(t)
	wantRoute(t, n.paris.ask(t, incoming), "2500", "", "1001")
	n.paris.pbx.do(t, "answer", incoming.ID)
	n.berlin.pbx.await(t, "answered "+id)

	// libpri's name stays, and its word that the call was forwarded goes.
	setup := n.cable.find(t, qsig.MsgSetup, invokeOf(qsig.PumiInform.Code()))
	_, redirected := setup.Find(ieRedirecting)
	if got, want := operationsIn(t, setup), []qsig.Opcode{qsig.CallingName.Code(), qsig.PumiInform.Code()}; !slices.Equal(got, want) || redirected {
		t.Errorf("the SETUP has %v, want %v; a Redirecting number: %v", got, want, redirected)
	}
	n.cable.checkWithTshark(t, qsig.PumiInform.Code())
}

func TestTheTapShowsTheWire(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	n.paris.logIn(t, "1001", "2500")
	n.berlin.dial(t, n.berlin.ask(t, connectors.Call{Number: "1001"}), "1500")
	n.paris.ringing(t)
	for _, raw := range n.cable.captured() {
		eventually(t, func() error {
			_, atBerlin := n.berlin.tapped.Load(hex.EncodeToString(raw))
			if _, atParis := n.paris.tapped.Load(hex.EncodeToString(raw)); !atBerlin || !atParis {
				return fmt.Errorf("%x was tapped at berlin: %v; at paris: %v", raw, atBerlin, atParis)
			}
			return nil
		})
	}
}

func TestACallFromASIPTrunkGoesOnOverTheSpan(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	n.berlin.logIn(t, "3001", "1500")
	atRome := n.rome.ask(t, connectors.Call{Number: "3001"})
	n.paris.dial(t, n.paris.ask(t, connectors.Call{Number: atRome.Target, Peer: "rome", Facility: headerOf(t, atRome)}), "3500")
	wantRoute(t, n.berlin.ask(t, n.berlin.ringing(t)), "1500", "", "3001")
}

func TestAPeersOwnKeypadDigitsAreKept(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	n.berlin.call(t, "2500", "1500", "*21#")
	incoming := n.paris.ringing(t)
	if v := n.paris.ask(t, incoming); incoming.Circuit != "2:*21#" || v.Action != connectors.Pass {
		t.Errorf("got %q and %+v", incoming.Circuit, v)
	}
}

func TestASetupWithNoRoomKeepsWhatMatters(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	bulky := qsig.APDU{Component: qsig.Invoke, InvokeID: 2, Opcode: 200, Value: append([]byte{4, 0x81, 200}, make([]byte, 200)...)}
	inform := invoke(t, qsig.PumiInform, 1, qsig.PumiInformArg{Identity: qsig.PumIdentity{Number: qsig.Number("1001")}})
	n.berlin.call(t, "2500", "1500", n.berlin.server.tickets.issue(&ticket{apdus: []qsig.APDU{inform, bulky}}))
	apdus, err := n.cable.find(t, qsig.MsgSetup, invokeOf(qsig.PumiInform.Code())).APDUs()
	if err != nil || len(apdus) != 2 || apdus[0].InvokeID == apdus[1].InvokeID {
		t.Errorf("got %v, %v; want libpri's name and pumiInform, under two identifiers", apdus, err)
	}

	n.berlin.call(t, "2501", "1500", newToken("")) // as from another node
	n.paris.pbx.await(t, " 2501 ")
	n.cable.checkWithTshark(t)
}

func TestPumiDivertReroutesTheCall(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	n.rome.logIn(t, "2001", "3500")
	offer := qsig.APDU{Component: qsig.Invoke, InvokeID: 9, Opcode: qsig.OpCallOfferRequest, Value: []byte{5, 0}}
	telephony := qsig.Element{ID: qsig.IEHighLayer, Data: []byte{0x91, 0x81}}
	id := n.berlin.call(t, "2001", "1500", n.berlin.server.tickets.issue(&ticket{apdus: []qsig.APDU{offer}, elements: []qsig.Element{telephony}}))

	if v := n.paris.ask(t, n.paris.ringing(t)); v.Action != connectors.Reject || v.Cause != 16 {
		t.Fatalf("paris has %+v, want to let the call go", v)
	}
	n.berlin.pbx.await(t, "forward "+id+" 3500")
	n.cable.find(t, qsig.MsgDisconnect, func(apdu qsig.APDU) bool {
		return apdu.Component == qsig.Result && apdu.Opcode == qsig.PumiDivert.Code()
	})

	v := n.berlin.ask(t, connectors.Call{Number: "3500", Caller: "1500", Circuit: "DAHDI/i1/2001-1"})
	wantRoute(t, v, "3500", "rome", "2001")
	n.berlin.dial(t, v, "1500")
	setup := n.cable.find(t, qsig.MsgSetup, invokeOf(qsig.PumiInform.Code()))
	_, hasHighLayer := setup.Find(qsig.IEHighLayer)
	_, counted := setup.TransitCount()
	want := []qsig.Opcode{qsig.CallingName.Code(), qsig.OpCallOfferRequest, qsig.PumiInform.Code()}
	if got := operationsIn(t, setup); !slices.Equal(got, want) || !hasHighLayer || !counted {
		t.Errorf("the new SETUP has %v, want %v; high layer: %v; transit counter: %v", got, want, hasHighLayer, counted)
	}
	wantRoute(t, n.paris.ask(t, n.paris.ringing(t)), "3500", "rome", "2001")

	if again := n.berlin.ask(t, connectors.Call{Number: "3500", Circuit: "DAHDI/i1/2001-2"}); again.Action != connectors.Pass {
		t.Errorf("one pumiDivert served two calls: %+v", again)
	}
	n.cable.checkWithTshark(t, qsig.PumiDivert.Code())
}

func TestARefusedPumiDivertFallsBack(t *testing.T) {
	t.Parallel()
	for name, hinder := range map[string]func(*testing.T, *trio, connectors.Call){
		"after ALERTING": func(t *testing.T, n *trio, incoming connectors.Call) {
			n.paris.pbx.do(t, "alert", incoming.ID)
			n.berlin.pbx.await(t, "alerting")
		},
		"with no hook to take the new call": func(_ *testing.T, n *trio, _ connectors.Call) { n.berlin.server.hooked.Store(false) },
	} {
		t.Run(name, func(t *testing.T) {
			n := newTrio(t)
			n.rome.logIn(t, "2001", "3500")
			n.berlin.call(t, "2001", "1500")
			incoming := n.paris.ringing(t)
			hinder(t, n, incoming)
			wantRoute(t, n.paris.ask(t, incoming), "3500", "rome", "2001")
			n.cable.find(t, qsig.MsgFacility, func(apdu qsig.APDU) bool { return apdu.Component == qsig.Error && apdu.Error == qsig.ErrNotAvailable })
		})
	}
}

func TestAnUnansweredPumiDivertFallsBackAfterT2(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	n.rome.logIn(t, "2001", "3500")
	n.berlin.server.SetPeers(nil) // which leaves a PINX that ignores the operation
	id := n.berlin.call(t, "2001", "1500")
	incoming, start := n.paris.ringing(t), time.Now()

	v, waits := n.paris.askUntilDone(incoming)
	wantRoute(t, v, "3500", "rome", "2001")
	if elapsed := time.Since(start); elapsed < 15*time.Second || waits == 0 {
		t.Errorf("it fell back after %v and %d waits", elapsed, waits)
	}
	n.paris.pbx.do(t, "answer", incoming.ID)
	n.berlin.pbx.await(t, "answered "+id)
}

func TestABadPumiDivertLeavesTheCallAlone(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	id := n.berlin.call(t, "2001", "1500")
	incoming := n.paris.ringing(t)
	ref := n.cable.find(t, qsig.MsgCallProceeding, nil).CallRef

	n.paris.sendOn(t, ref, qsig.APDU{Component: qsig.Invoke, InvokeID: 5, Opcode: qsig.PumiDivert.Code(), Value: []byte{0x30, 0}})
	n.cable.find(t, qsig.MsgFacility, func(apdu qsig.APDU) bool { return apdu.InvokeID == 5 && apdu.Problem == qsig.ProblemMistypedArgument })

	notANumber := invoke(t, qsig.PumiDivert, 6, qsig.PumiDivertArg{
		HostingAddr: qsig.Number("77777777"), Identity: qsig.PumIdentity{Number: qsig.Number("2001")},
		Calling: qsig.PresentedNumber{Number: qsig.Number("1500")}, Elements: []byte{4, 3, 0x80, 0x90, 0xa3},
	})
	notANumber.Value = []byte(strings.Replace(string(notANumber.Value), "77777777", "PJSIP/77", 1))
	n.paris.sendOn(t, ref, notANumber)
	n.cable.find(t, qsig.MsgFacility, func(apdu qsig.APDU) bool { return apdu.InvokeID == 6 && apdu.Component >= qsig.Error })

	n.paris.pbx.do(t, "answer", incoming.ID)
	n.berlin.pbx.await(t, "answered "+id)
	if forwarded := n.berlin.pbx.with("forward"); len(forwarded) > 0 {
		t.Errorf("got %q", forwarded)
	}
}

func wantPlaced(t *testing.T, v connectors.Verdict, number, user string) {
	t.Helper()
	if v.Way != connectors.WayOnward || v.Target != number || v.Caller.Number != user {
		t.Fatalf("got %+v, want a call by %s to %s", v, user, number)
	}
}

func TestPumoCallIsPlacedAtHome(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	n.berlin.logIn(t, "2002", "1500")
	question := connectors.Call{ID: "a", Number: "0301234", Desk: "1500", Caller: "1500"}
	n.berlin.dial(t, n.berlin.ask(t, question), "2002")
	incoming := n.paris.ringing(t)
	wantPlaced(t, n.paris.ask(t, incoming), "0301234", "2002")
	if !strings.HasPrefix(incoming.Circuit, "2:*#77**") {
		t.Errorf("%s lacks the mark of a pumoCall", incoming.Circuit)
	}
	n.cable.checkWithTshark(t, qsig.PumoCall.Code())

	n.berlin.server.SetPeers(nil)
	if v := n.berlin.ask(t, question); v.Action != connectors.Pass || v.Caller.Number != "2002" {
		t.Errorf("with no shim to add pumoCall, got %+v; want the call placed here", v)
	}
}

// dialInOverlap starts user's call to 030, and returns its question at paris and a way to send more.
func dialInOverlap(t *testing.T, n *trio, user string) (connectors.Call, func(digits string, complete bool)) {
	n.berlin.logIn(t, user, "1500")
	part := func(digits string, complete bool) qsig.APDU {
		return invoke(t, qsig.PumoCall, 7, qsig.PumoCallArg{Destination: qsig.Number(digits), SendingComplete: complete, Edition2001: true})
	}
	n.berlin.call(t, user, user, n.berlin.server.tickets.issue(&ticket{apdus: []qsig.APDU{part("030", false)}}))
	incoming := n.paris.ringing(t)
	ref := n.cable.find(t, qsig.MsgSetup, invokeOf(qsig.PumoCall.Code())).CallRef
	return incoming, func(digits string, complete bool) { n.berlin.sendOn(t, ref, part(digits, complete)) }
}

// askDuring runs the dialplan's loop, and dial once the caller has been told to go on.
func askDuring(t *testing.T, n *trio, incoming connectors.Call, dial func()) connectors.Verdict {
	verdict := make(chan connectors.Verdict, 1)
	go func() {
		v, _ := n.paris.askUntilDone(incoming)
		verdict <- v
	}()
	n.cable.find(t, qsig.MsgProgress, nil)
	dial()
	return <-verdict
}

func TestOverlapDigitsComeInFacilityMessages(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	incoming, more := dialInOverlap(t, n, "2002")
	wantPlaced(t, askDuring(t, n, incoming, func() { more("12", false); more("34", true) }), "0301234", "2002")
	n.cable.checkWithTshark(t, qsig.PumoCall.Code())
}

func TestACallerWhoHangsUpEndsTheWaitForDigits(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	incoming, _ := dialInOverlap(t, n, "2002")
	v := askDuring(t, n, incoming, func() { n.berlin.pbx.do(t, "hangup", 1) })
	if v.Action != connectors.Reject || !strings.Contains(v.Reason, "cleared") {
		t.Errorf("got %+v", v)
	}
}

func TestOverlapDigitsAreGatheredForASIPTrunk(t *testing.T) {
	t.Parallel()
	n := newTrio(t)
	incoming, more := dialInOverlap(t, n, "3002")
	more("1234", false) // and then a pause
	v := askDuring(t, n, incoming, func() {})
	if v.Peer != "rome" {
		t.Fatalf("got %+v, want the trunk to rome", v)
	}
	wantPlaced(t, n.rome.ask(t, connectors.Call{Number: v.Target, Caller: "3002", Peer: "paris", Facility: headerOf(t, v)}), "0301234", "3002")
}
