package roles_test

import (
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// These are the sequences of ECMA-284 annex C. A call starts in Wien and is
// detected in Oslo. Berlin is the user's home, and Paris is visited.

// givenDetectionInOslo returns the span on which a call from Wien reaches Oslo.
func givenDetectionInOslo(n *network) *span {
	n.oslo.editPeer(n.wien, func(p *roles.Peer) { p.Reroutes = true })
	n.oslo.editPeer(n.berlin, func(p *roles.Peer) { p.Mobile = patterns("10XX") })
	n.given(allCall(asAda, "2501"))
	return n.wien.span(n.oslo)
}

func TestPUMIFigureC1Rerouteing(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.equal("the call", givenDetectionInOslo(n).offer(callTo(ada)), "paris rings 2501 for 1001")
		sent := n.expect(
			"wien → oslo: SETUP",
			"oslo → berlin: SETUP pumiEnquiry.inv",
			"berlin → oslo: CONNECT pumiEnquiry.res",
			"oslo → wien: FACILITY pumiDivert.inv",
			"wien → oslo: DISCONNECT pumiDivert.res",
			"wien → paris: SETUP pumiInform.inv",
		)
		bearer, identity := must(qsig.AppendElements(nil, speech)), qsig.PumIdentity{Number: qsig.Number(ada)}
		n.equal("pumiEnquiry", argumentIn(n, sent[1], qsig.PumiEnquiry), qsig.PumiEnquiryArg{Number: qsig.Number(ada), Elements: bearer})
		n.equal("pumiDivert", argumentIn(n, sent[3], qsig.PumiDivert),
			qsig.PumiDivertArg{HostingAddr: qsig.Number("2501"), Calling: callTo(ada).Calling, Identity: identity, Elements: bearer})
		n.equal("pumiInform", argumentIn(n, sent[5], qsig.PumiInform).Identity, identity)
	})
}

func TestPUMIFigureC2ForwardSwitching(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		span := givenDetectionInOslo(n)
		span.alerting = true
		n.equal("the call", span.offer(callTo(ada)), "paris rings 2501 for 1001")
		n.expect(
			"wien → oslo: SETUP",
			"oslo → berlin: SETUP pumiEnquiry.inv",
			"berlin → oslo: CONNECT pumiEnquiry.res",
			"oslo → wien: FACILITY pumiDivert.inv",
			"wien → oslo: FACILITY err(notAvailable)",
			"oslo → paris: SETUP pumiInform.inv",
		)
	})
}

func TestPUMIFigureC3UserUnknown(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenDetectionInOslo(n).offer(callTo("1077"))
		n.expect(
			"wien → oslo: SETUP",
			"oslo → berlin: SETUP pumiEnquiry.inv",
			"berlin → oslo: CONNECT err(invalidServedUserNumber)",
			"oslo → wien: DISCONNECT #1",
		)
	})
}

func TestPUMIFigureC4UserDeregistered(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		span := givenDetectionInOslo(n)
		span.offer(callTo(ben))
		n.expect(
			"wien → oslo: SETUP",
			"oslo → berlin: SETUP pumiEnquiry.inv",
			"berlin → oslo: CONNECT err(notAvailable)",
			"oslo → wien: DISCONNECT #20",
		)
		n.equal("the action", span.decision.Action, roles.Absent)
	})
}

func TestPUMIFigureC5CollisionWithAMove(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		span := givenDetectionInOslo(n)
		n.setFate(once("pumiEnquiry.res", time.Second))
		time.AfterFunc(time.Second/2, func() { _ = n.berlin.tryLogin(allCall(asAda, "1501")) }) // the messages show its outcome
		span.offer(callTo(ada))
		n.expect(
			"wien → oslo: SETUP",
			"oslo → berlin: SETUP pumiEnquiry.inv",
			"berlin → oslo: CONNECT pumiEnquiry.res",
			"berlin → paris: SETUP pumDelReg.inv",
			"paris → berlin: CONNECT pumDelReg.res",
			"oslo → wien: FACILITY pumiDivert.inv",
			"wien → oslo: DISCONNECT pumiDivert.res",
			"wien → paris: SETUP pumiInform.inv",
			"paris → wien: DISCONNECT #41",
		)
	})
}

func givenCallsHandledAtHome(n *network) {
	n.berlin.save(ada, "", func(p *state.Profile) { p.OutgoingAtHome, p.Class = true, "international" })
	n.given(allCall(asAda, "2501"))
}

// dialInOverlap has Ada dial the first digits at once, and each further piece ten seconds later.
func dialInOverlap(n *network, first string, complete bool, pieces ...string) string {
	span := n.paris.span(n.berlin)
	go func() {
		for i, digits := range pieces {
			time.Sleep(10 * time.Second)
			if err := n.paris.MoreDigits(nearEnd{span}, "berlin", digits, complete && i == len(pieces)-1); err != nil {
				n.t.Error(err)
			}
		}
	}()
	return span.offer(n.paris.Outgoing(n.t.Context(), roles.Dialling{Desk: "2501", Number: first, Overlap: true}).Call)
}

func TestPUMOFigureC6Overlap(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenCallsHandledAtHome(n)
		n.equal("the call", dialInOverlap(n, "030", true, "55", "501"), "berlin places 1001's call to 03055501")
		sent := n.expect(
			"paris → berlin: SETUP pumoCall.inv",
			"berlin → paris: PROGRESS",
			"paris → berlin: FACILITY pumoCall.inv",
			"paris → berlin: FACILITY pumoCall.inv",
		)
		progress, _ := sent[1].message.Find(qsig.IEProgress)
		n.equal("the progress description", progress.Data[1]&0x7f, byte(8))
		n.equal("the interpretation in a FACILITY", sent[2].apdus[0].Interpretation, qsig.Interpretation(0))
	})
}

func TestPUMOFigureC7EnBloc(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		givenCallsHandledAtHome(n)
		n.equal("the call", n.paris.dial("2501", "03055501"), "berlin places 1001's call to 03055501")
		setup := n.expect("paris → berlin: SETUP pumoCall.inv")[0]
		calling, _ := setup.message.Calling()
		n.equal("the calling number", calling.Number.Digits, ada)
		n.equal("pumoCall", argumentIn(n, setup, qsig.PumoCall), qsig.PumoCallArg{Destination: qsig.Number("03055501"), SendingComplete: true})
		n.equal("the interpretation", setup.apdus[0].Interpretation, qsig.ClearCallIfUnknown)
	})
}
