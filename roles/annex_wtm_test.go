package roles_test

import (
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// These are the sequences of ISO/IEC 15429 annex C. Oslo is the handset's home.

var theHandset = roles.Handset{Number: handset}

func TestWTLRFigureC1LocationRegistration(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.rome.attach()
		n.forget()
		n.paris.attach()
		sent := n.expect(
			"paris → oslo: SETUP locUpdate.inv",
			"oslo → paris: CONNECT locUpdate.res",
			"oslo → rome: SETUP locDelete.inv",
			"rome → oslo: CONNECT locDelete.res",
		)
		n.equal("locUpdate", argumentIn(n, sent[0], qsig.LocUpdate), qsig.LocationArg{User: userID(handset), VisitPINX: qsig.Number("2000")})
		n.equal("locDelete", argumentIn(n, sent[2], qsig.LocDelete), qsig.TerminalArg{User: userID(handset)})

		n.paris.attach() // 6.5.4.2: the same area again needs no locDelete
		n.expect(
			"paris → oslo: SETUP locUpdate.inv",
			"oslo → paris: CONNECT locUpdate.res",
		)
		n.expectSessions(handset, "2000 located")
	})
}

func TestWTLRFigureC2EnquiryToThePreviousVisitor(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		must(n.rome.Attach(t.Context(), roles.Handset{AlternativeID: "ipei-4100"}))
		n.forget()
		n.equal("the handset", must(n.paris.Attach(t.Context(), roles.Handset{AlternativeID: "ipei-4100", Previous: "3000"})), handset)
		n.expect(
			"paris → rome: SETUP pisnEnquiry.inv",
			"rome → paris: CONNECT pisnEnquiry.res",
			"paris → oslo: SETUP locUpdate.inv",
			"oslo → paris: CONNECT locUpdate.res",
			"oslo → rome: SETUP locDelete.inv",
			"rome → oslo: CONNECT locDelete.res",
		)
		n.expectSessions(handset, "2000 located")
		n.fails(failure(ask(n.wien, "3000", qsig.PisnEnquiry, qsig.PisnEnquiryArg{AlternativeID: "ipei-4100"})), qsig.ErrInvalidServedUserNumber)
	})
}

func TestWTLRFigureC3EnquiryToADirectory(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.paris.setPolicy(roles.Policy{Directory: "1000"})
		n.ok(n.berlin.SetDirectoryEntry(t.Context(), "ipei-4100", handset))
		n.rome.attach()
		n.forget()
		n.equal("the handset", must(n.paris.Attach(t.Context(), roles.Handset{AlternativeID: "ipei-4100"})), handset)
		n.expect(
			"paris → berlin: SETUP pisnEnquiry.inv",
			"berlin → paris: CONNECT pisnEnquiry.res",
			"paris → oslo: SETUP locUpdate.inv",
			"oslo → paris: CONNECT locUpdate.res",
			"oslo → rome: SETUP locDelete.inv",
			"rome → oslo: CONNECT locDelete.res",
		)
		n.expectSessions(handset, "2000 located")
	})
}

func TestWTLRFigureC4LocationDeregistration(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.paris.attach()
		n.forget()
		n.ok(n.paris.Detach(t.Context(), theHandset))
		n.expect(
			"paris → oslo: SETUP locDeReg.inv",
			"oslo → paris: CONNECT locDeReg.res",
		)
		n.expectSessions(handset)
	})
}

func TestWTINFOFigureC5RestrictionInformation(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.paris.attach()
		n.forget()
		n.equal("the restrictions", must(n.paris.FetchRestrictions(t.Context(), theHandset)), roles.Restrictions{AlternativeID: "ipei-4100", Class: new(7)})
		n.expect(
			"paris → oslo: SETUP getRRCInf.inv",
			"oslo → paris: CONNECT getRRCInf.res",
		)
		n.equal("the class in the VDB", n.paris.visit(handset).RestrictionClass, new(7))
	})
}

func TestWTINFOFigureC6LocationCheck(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.paris.attach()
		n.forget()
		n.equal("the visitor's finding", must(n.paris.Check(t.Context(), handset))[0].Agreed, true)
		n.expect(
			"paris → oslo: SETUP locInfoCheck.inv",
			"oslo → paris: CONNECT locInfoCheck.res",
		)
		n.equal("home's finding", must(n.oslo.Check(t.Context(), handset))[0].Agreed, true)
		n.expect(
			"oslo → paris: SETUP locInfoCheck.inv",
			"paris → oslo: CONNECT locInfoCheck.res",
		)
		n.expectSessions(handset, "2000 located")
	})
}
