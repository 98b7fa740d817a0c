package roles_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

var badgeEnquiry = must(qsig.PisnEnquiry.Invoke(1, qsig.PisnEnquiryArg{AlternativeID: "badge-ada"}))

// answersTo returns what comes back to a site.
func (n *network) answersTo(s *site) string {
	var answers []string
	for _, p := range n.takeTrace() {
		if _, text, _ := strings.Cut(p.String(), ": "); p.to == s.name && p.message.Type != qsig.MsgCallProceeding {
			answers = append(answers, text)
		}
	}
	return strings.Join(answers, "; ")
}

func TestAPDUsThatCannotBePerformed(t *testing.T) {
	unknown := func(interpretation qsig.Interpretation) qsig.APDU {
		apdu := opaque(2, 4242)
		apdu.Interpretation = interpretation
		return apdu
	}
	linked := badgeEnquiry
	linked.InvokeID, linked.LinkedID = 2, new(5)
	type exchange struct {
		apdu qsig.APDU
		want string
	}
	const served = "FACILITY pisnEnquiry.res"
	eachOnNetwork(t, map[string]exchange{
		"unknown":                {unknown(0), "CONNECT rej(invoke: unrecognizedOperation); " + served},
		"unknown, to reject":     {unknown(qsig.RejectUnknown), "CONNECT rej(invoke: unrecognizedOperation); " + served},
		"unknown, to discard":    {unknown(qsig.DiscardUnknown), "CONNECT pisnEnquiry.res"},
		"unknown, to clear":      {unknown(qsig.ClearCallIfUnknown), "RELEASE rej(invoke: unrecognizedOperation) #69"},
		"mistyped":               {opaque(2, qsig.PumRegistr.Code()), "CONNECT rej(invoke: mistypedArgument); " + served},
		"linked to nothing":      {linked, "CONNECT rej(invoke: unrecognizedLinkedId); " + served},
		"a result of nothing":    {qsig.APDU{Component: qsig.Result, InvokeID: 2}, "CONNECT rej(returnResult: unrecognizedInvocation); " + served},
		"an error about nothing": {qsig.ReturnError(2, qsig.ErrNotAvailable), "CONNECT rej(returnError: unrecognizedInvocation); " + served},
		"a reject":               {qsig.RejectOf(2, qsig.ProblemMistypedResult), "CONNECT pisnEnquiry.res"},
	}, func(_ *testing.T, n *network, e exchange) {
		n.wien.script(stalling)
		n.wien.open("1000", e.apdu, badgeEnquiry)
		n.equal("the answers", n.answersTo(n.wien), e.want)
	})
}

func TestAConnectionCanBeKeptForFurtherOperations(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		conn := n.wien.open("1000")
		n.equal("the answer to an empty SETUP", n.answersTo(n.wien), "CONNECT")
		n.ok(conn.Send(badgeEnquiry, must(qsig.PumRegistr.Invoke(2, registration(ada, adaPIN, "5501")))))
		n.equal("the answers", n.answersTo(n.wien), "FACILITY pisnEnquiry.res; FACILITY pumRegistr.res")
	})
}

func TestHomeMayAnswerInAnyMessage(t *testing.T) {
	eachOnNetwork(t, map[string]func(*signalling.Conn, qsig.APDU){
		"CONNECT":          func(c *signalling.Conn, a qsig.APDU) { _ = c.Answer(a) },
		"FACILITY":         func(c *signalling.Conn, a qsig.APDU) { _, _ = c.Answer(), c.Send(a) },
		"RELEASE":          func(c *signalling.Conn, a qsig.APDU) { c.Proceed(); c.Release(qsig.CauseNormalClearing, a) },
		"RELEASE COMPLETE": func(c *signalling.Conn, a qsig.APDU) { c.Release(qsig.CauseNormalClearing, a) },
	}, func(t *testing.T, n *network, answer func(*signalling.Conn, qsig.APDU)) {
		n.berlin.script(func(conn *signalling.Conn) {
			answer(conn, must(qsig.PumRegistr.Return(conn.Setup().APDUs[0].InvokeID, qsig.PumRegistrRes{Number: qsig.Number(ada)})))
		})
		n.ok(n.paris.tryLogin(allCall(asAda, "2501")))
		_, kind, _ := strings.Cut(strings.ReplaceAll(t.Name(), "_", " "), "/")
		n.expect("paris → berlin: SETUP pumRegistr.inv", "berlin → paris: "+kind+" pumRegistr.res")
	})
}

func TestWhoAConnectionIsFrom(t *testing.T) {
	type claim struct {
		proved        bool
		calling, desk string
		want          string
	}
	const refused, accepted = "RELEASE COMPLETE #21", "CONNECT pumRegistr.res"
	eachOnNetwork(t, map[string]claim{
		"plain, with a peer's number":           {false, "5123", "5501", accepted},
		"plain, with no number":                 {false, "", "5501", refused},
		"plain, with a stranger's":              {false, "0301", "5501", refused},
		"plain, with the site's own":            {false, "1000", "1501", refused},
		"proved, with no number":                {true, "", "5501", accepted},
		"proved, with a number of no site":      {true, "0301", "5501", accepted},
		"proved, for a site behind it":          {true, "3000", "3501", accepted},
		"proved, for a site that is not":        {true, "2000", "2501", refused},
		"proved, at a desk that is not its own": {true, "5000", "3501", "CONNECT err(hostingAddrInvalid)"},
	}, func(_ *testing.T, n *network, c claim) {
		n.provesNeighbours = c.proved
		n.berlin.reach(n.rome, n.wien)
		n.wien.script(refusing(qsig.ErrNotAvailable))
		n.wien.openTo(n.berlin, signalling.Setup{
			Calling: qsig.Number(c.calling), Called: qsig.Number(ada), APDUs: []qsig.APDU{must(qsig.PumRegistr.Invoke(1, registration(ada, adaPIN, c.desk)))},
		})
		n.equal("the answer", slices.Contains(strings.Split(n.answersTo(n.wien), "; "), c.want), true)
	})
}

func TestTransit(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.provesNeighbours = true
		n.paris.reach(n.berlin, n.oslo)
		n.berlin.reach(n.paris, n.oslo)
		n.ok(n.paris.tryLogin(roles.Login{Who: asAda, Desk: "2501"}))
		sent := n.expect(
			"paris → oslo: SETUP pumRegistr.inv",
			"oslo → berlin: SETUP pumRegistr.inv",
			"berlin → oslo: CONNECT pumRegistr.res",
			"oslo → paris: CONNECT pumRegistr.res",
		)
		count, _ := sent[1].message.TransitCount()
		n.equal("the APDUs and the counter", []any{sent[1].apdus, count}, []any{sent[0].apdus, 1})
		n.given(roles.Login{Who: asAda, Desk: "3501"})
		n.expectSessions(ada, "3501 InCall")

		n.setCut(n.oslo, n.berlin, true)
		n.fails(n.paris.tryLogin(roles.Login{Who: asAda, Desk: "2501"}), roles.ErrNoAnswer)
		n.expect("paris → oslo: SETUP pumRegistr.inv", "oslo → paris: RELEASE COMPLETE #41")
	})
}

func TestTransitLendsNobodyItsName(t *testing.T) {
	eachOnNetwork(t, map[string]string{"no number": "", "a number of no site": "0301"}, func(_ *testing.T, n *network, calling string) {
		n.provesNeighbours = true
		n.berlin.reach(n.wien, n.oslo)
		n.wien.openTo(n.oslo, signalling.Setup{
			Calling: qsig.Number(calling), Called: qsig.Number(ada), APDUs: []qsig.APDU{must(qsig.PumRegistr.Invoke(1, registration(ada, adaPIN, "4501")))},
		})
		n.equal("a log-in at the transit site's desk", n.answersTo(n.wien), "CONNECT err(hostingAddrInvalid)")
	})
}

func TestTransitLoopsEnd(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		givenACircle(n)
		n.fails(failure(n.paris.Locate(t.Context(), "9001")), roles.ErrNoAnswer)
		var setups, last = 0, ""
		for _, p := range n.takeTrace() {
			if p.message.Type == qsig.MsgSetup {
				setups++
			} else if p.to == "paris" {
				last = p.String()
			}
		}
		n.equal("the SETUPs, and the end", []any{setups, last}, []any{11, "rome → paris: RELEASE #25"})

		n.rome.reach(n.berlin, n.paris) // each takes the other for the way
		n.paris.reach(n.berlin, n.rome)
		n.fails(failure(n.paris.Locate(t.Context(), ada)), roles.ErrNoAnswer)
		n.expect("paris → rome: SETUP pumiEnquiry.inv", "rome → paris: RELEASE COMPLETE #25")
	})
}
