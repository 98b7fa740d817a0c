package qsig_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const (
	facilityHeader = "9f aa06800100820100"
	goodResult     = "a203 020109"
)

func TestBrokenComponentsGetTheirReject(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("3080", depth) + strings.Repeat("0000", depth) }
	for name, c := range map[string]struct {
		hex     string
		id      int // 0 if unreadable
		problem qsig.Problem
		offset  int // from the start of the component
		good    int // how many of the results on either side survive
	}{
		"unknown tag":         {"a503 020107", 0, qsig.ProblemUnrecognizedComponent, 0, 2},
		"no invoke id":        {"a103 040107", 0, qsig.ProblemMistypedComponent, 2, 2},
		"no opcode":           {"a103 020107", 7, qsig.ProblemMistypedComponent, 5, 2},
		"two arguments":       {"a10a 020107 020159 0500 0500", 7, qsig.ProblemMistypedComponent, 10, 2},
		"bare result":         {"a205 020107 0500", 7, qsig.ProblemMistypedComponent, 5, 2},
		"inner overrun":       {"a10a 020107 020159 3002 8005", 7, qsig.ProblemBadlyStructuredComponent, 10, 2},
		"outer overrun":       {"a17f 020107", 0, qsig.ProblemBadlyStructuredComponent, 0, 1},
		"never closed":        {"a180 020107", 0, qsig.ProblemBadlyStructuredComponent, 10, 1},
		"thirty-three levels": {"a18186 020107 020159" + nested(32), 7, qsig.ProblemBadlyStructuredComponent, 71, 2},
	} {
		t.Run(name, func(t *testing.T) {
			apdus, err := facility(unhex(facilityHeader + goodResult + c.hex + goodResult)).APDUs()
			equal(t, "good components", len(apdus), c.good)
			broken, ok := errors.AsType[*qsig.ComponentError](err)
			equal(t, "is a ComponentError", ok, true)
			want := qsig.RejectOf(c.id, c.problem)
			want.NoInvokeID = c.id == 0
			_, sent := parse(t, encode(t, carrying(t, broken.Reject)))
			equal(t, "reject", sent[0], want)
			faultIs(t, err, len(unhex(facilityHeader+goodResult))+c.offset, "")
		})
	}
	_, err := facility(unhex(facilityHeader + "a18182 020107 020159" + nested(31))).APDUs()
	check(t, err)
}

func TestBrokenRejectIsNotRejected(t *testing.T) {
	for _, reject := range []string{"a403 020107", "a47f 020107"} {
		_, err := facility(unhex(facilityHeader + reject)).APDUs()
		if _, owed := errors.AsType[*qsig.ComponentError](err); owed || err == nil {
			t.Errorf("%s: got %v, want an error with no reject to send", reject, err)
		}
	}
}

func TestOtherProtocolsArePassedOver(t *testing.T) {
	for _, data := range []string{"", "92 ffff", facilityHeader + "920120 ffff"} {
		apdus, err := facility(unhex(data)).APDUs()
		check(t, err)
		equal(t, "APDUs", apdus, nil)
	}
}

func TestUnknownAPDUsAreRelayedAsTheyCame(t *testing.T) {
	for data, want := range map[string]qsig.APDU{
		facilityHeader + "8b0100 a112 020101 800105 06042b060104 3080 0500 0000": {
			Component: qsig.Invoke, InvokeID: 1, LinkedID: new(5), Opcode: qsig.NoOpcode, OID: "1.3.6.1.4",
			Value: unhex("3080 0500 0000"), Interpretation: qsig.DiscardUnknown,
		},
		"9f a309 020101 06042b060104": {
			Component: qsig.Error, InvokeID: 1, Opcode: qsig.NoOpcode, OID: "1.3.6.1.4",
			Error: qsig.ErrUnspecified, NFE: qsig.NFE{Omitted: true},
		},
		"9f aa0b 800100 820101 a303800137 a108 020300ffff 02017f": {
			Component: qsig.Invoke, InvokeID: 65535, Opcode: 127,
			NFE: qsig.NFE{Destination: qsig.AnyPINX, DestinationAddress: qsig.Number("7")},
		},
	} {
		apdus, err := facility(unhex(data)).APDUs()
		check(t, err)
		equal(t, "APDU", apdus, []qsig.APDU{want})
		equal(t, "relayed", carrying(t, apdus...).Elements[0].Data, unhex(data))
	}
}

func TestFacilityElementsPack(t *testing.T) {
	sized := func(size int, i qsig.Interpretation) qsig.APDU {
		value := append([]byte{0x04, 0x81, byte(size)}, make([]byte, size)...)
		return qsig.APDU{Component: qsig.Invoke, Opcode: 127, Value: value, Interpretation: i}
	}
	small, discard := sized(1, 0), sized(1, qsig.DiscardUnknown)
	var counts []int
	for _, e := range carrying(t, small, small, discard, small, sized(234, 0), small).Elements {
		apdus, err := facility(e.Data).APDUs()
		check(t, err)
		counts = append(counts, len(apdus))
	}
	equal(t, "APDUs in each element", counts, []int{2, 1, 1, 1, 1})

	_, err := qsig.FacilityElements(sized(235, 0))
	equal(t, "too long", errors.Is(err, qsig.ErrTooLong), true)
}

func TestMalformedAPDUsAreNotSent(t *testing.T) {
	for name, a := range map[string]qsig.APDU{
		"zero":           {},
		"no opcode":      {Component: qsig.Invoke, Opcode: qsig.NoOpcode},
		"no invoke id":   {Component: qsig.Invoke, NoInvokeID: true},
		"broken value":   {Component: qsig.Invoke, Value: unhex("3005")},
		"bad OID":        {Component: qsig.Invoke, OID: "one.two"},
		"no problem":     {Component: qsig.Reject},
		"interpretation": {Component: qsig.Result, Interpretation: 4},
		"NFE":            {Component: qsig.Result, NFE: qsig.NFE{Source: 2}},
	} {
		if elements, err := qsig.FacilityElements(a); err == nil {
			t.Errorf("%s: encoded as %x", name, elements[0].Data)
		}
	}
}
