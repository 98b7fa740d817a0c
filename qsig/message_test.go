package qsig_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// faultIs checks that err holds a SyntaxError at offset that mentions cause.
func faultIs(t *testing.T, err error, offset int, cause string) {
	t.Helper()
	fault, ok := errors.AsType[*qsig.SyntaxError](err)
	if !ok || fault.Offset != offset || !strings.Contains(fault.Error(), cause) {
		t.Errorf("got %v, want offset %d and %q", err, offset, cause)
	}
}

func TestBrokenMessagesGiveOffsetAndCause(t *testing.T) {
	for _, c := range []struct {
		hex    string
		offset int
		cause  string
	}{
		{"", 0, "inside its header"},
		{"09 02 0001 05", 0, "protocol discriminator"},
		{"08 03 000001 05", 1, "call reference"},
		{"08 02 0001", 4, "inside its header"},
		{"08 02 0001 05 a1 70", 6, "past the end"},
		{"08 02 0001 05 70 03 8031", 5, "past the end"},
		{"08 02 0001 60 1c 02 8105", 5, "Segmented message"},
		{"08 00 05" + strings.Repeat("a1", 4094), 4096, "at most 4096"},
	} {
		_, err := qsig.ParseMessage(unhex(c.hex))
		faultIs(t, err, c.offset, c.cause)
	}
}

func TestMessageSizeLimit(t *testing.T) {
	largest := unhex("08 00 05" + strings.Repeat("a1", qsig.MaxMessageSize-3))
	m, _ := parse(t, largest)
	equal(t, "largest message", encode(t, m), largest)
	m.Add(qsig.Element{ID: qsig.IESendingComplete})
	_, err := m.AppendBinary(nil)
	equal(t, "too long", errors.Is(err, qsig.ErrTooLong), true)
}

func TestUnwritableMessagesAreRefused(t *testing.T) {
	for name, m := range map[string]qsig.Message{
		"value without length":   {CallRef: qsig.CallRef{Value: 1}},
		"value reaches the flag": {CallRef: qsig.CallRef{Value: 128, Len: 1}},
		"long element":           {Elements: []qsig.Element{{ID: qsig.IEFacility, Data: make([]byte, 256)}}},
		"single octet with data": {Elements: []qsig.Element{{ID: qsig.IESendingComplete, Data: []byte{1}}}},
		"shift":                  {Elements: []qsig.Element{{ID: 0x94}}},
		"codeset":                {Elements: []qsig.Element{{Codeset: 8}}},
		"empty segment":          {Type: qsig.MsgSegment},
	} {
		if b, err := m.AppendBinary(nil); err == nil {
			t.Errorf("%s: encoded as %x", name, b)
		}
	}
}

func TestCodesetShifts(t *testing.T) {
	elements, err := qsig.ParseElements(unhex("9e 1c01ff  700180  94 310183  98 a1  320100"))
	check(t, err)
	equal(t, "elements", elements, []qsig.Element{
		{Codeset: 6, ID: 0x1c, Data: []byte{0xff}},
		{ID: qsig.IECalledNumber, Data: []byte{0x80}},
		qsig.TransitCounterElement(3),
		{ID: qsig.IESendingComplete},
		{Codeset: 4, ID: 0x32, Data: []byte{0}},
	})
	m := qsig.Message{Elements: elements}
	count, ok := m.TransitCount()
	equal(t, "transit count", []any{count, ok}, []any{3, true})
	_, ok = m.Find(qsig.IEFacility)
	equal(t, "Facility found in codeset 6", ok, false)
	equal(t, "saturated counter", qsig.TransitCounterElement(32).Data, []byte{0x9f})
}

func TestAddKeepsTheOrder(t *testing.T) {
	first, second := qsig.Element{ID: qsig.IEFacility, Data: []byte{1}}, qsig.Element{ID: qsig.IEFacility, Data: []byte{2}}
	m := qsig.Message{Type: qsig.MsgSetup}
	m.Add(qsig.TransitCounterElement(0), qsig.CalledElement(qsig.Number("2")), first)
	earlier, earlierWire := m, encode(t, m)
	m.Add(second, qsig.CauseElement(qsig.CauseNormalClearing), qsig.Element{ID: qsig.IESendingComplete})
	equal(t, "message", encode(t, m), unhex("080005 a1 08028190 1c0101 1c0102 70028032 9c310180"))
	equal(t, "earlier copy", encode(t, earlier), earlierWire)
}

func TestNumberAndCauseElements(t *testing.T) {
	calling := qsig.PresentedNumber{
		Number:       qsig.PartyNumber{Plan: qsig.PlanPrivate, Type: 4, Digits: "*1"},
		Presentation: qsig.PresentationRestricted, Screening: qsig.NetworkProvided,
	}
	equal(t, "calling", qsig.CallingElement(calling).Data, unhex("49 a3 2a31"))
	m, _ := parse(t, unhex("080005 0803 0180a9 6c04 49a32a31"))
	got, _ := m.Calling()
	equal(t, "calling", got, calling)
	cause, _ := m.Cause()
	equal(t, "cause after a recommendation", cause, qsig.CauseTemporaryFailure)

	m, _ = parse(t, unhex("080005 6c03 70e031"))
	got, _ = m.Calling()
	equal(t, "reserved values", got, qsig.PresentedNumber{Number: qsig.Number("1"), Presentation: qsig.PresentationRestricted})

	m, _ = parse(t, unhex("080005 080181 6c0100 7000"))
	_, hasCause := m.Cause()
	_, hasCalling := m.Calling()
	_, hasCalled := m.Called()
	equal(t, "truncated elements", hasCause || hasCalling || hasCalled, false)
}

func TestSubaddressElements(t *testing.T) {
	for data, s := range map[string]qsig.Subaddress{
		"80 5031": {Data: []byte("P1")},
		"a0 1234": {Data: unhex("1234"), UserSpecified: true},
		"a8 1230": {Data: unhex("1230"), UserSpecified: true, OddCount: new(true)},
	} {
		e := s.Element(qsig.IECalledSubaddress)
		equal(t, "contents", e.Data, unhex(data))
		got, err := qsig.ParseSubaddress(e)
		check(t, err)
		equal(t, "subaddress", got, s)
	}
	for _, data := range []string{"", "80", "90 01", "80" + strings.Repeat("01", 21)} {
		_, err := qsig.ParseSubaddress(qsig.Element{Data: unhex(data)})
		faultIs(t, err, 0, "subaddress")
	}
}

func TestSegmentMatchesTheVector(t *testing.T) {
	v := vectorNamed(t, "multi/over-260-bytes")
	m, _ := parse(t, unhex(v.Hex))
	segments, err := qsig.Segment(m, 260)
	check(t, err)
	equal(t, "count", len(segments), len(v.Segments))
	for i, s := range segments {
		equal(t, "segment", encode(t, s), unhex(v.Segments[i]))
	}
	_, err = qsig.Segment(m, 40)
	equal(t, "more than eight", errors.Is(err, qsig.ErrTooLong), true)
}

func TestReassemblerRefusesAndRecovers(t *testing.T) {
	const first, middle, last = "080101 60 0002 8262 0802", "080101 60 0002 0162 81", "080101 60 0002 0062 90"
	huge := strings.Repeat("a1", 3000)
	for name, bad := range map[string][]string{
		"no first":      {last},
		"gap":           {first, last},
		"repeat":        {first, middle, middle},
		"other call":    {first, "080102 60 0002 0162 81"},
		"other type":    {first, "080101 60 0002 0105 81"},
		"nested":        {"080101 60 0002 8060 0002 8062"},
		"not a segment": {first, "080101 62"},
		"broken whole":  {"080101 60 0002 8062 0802"},
		"too long":      {first + huge, middle + huge},
	} {
		t.Run(name, func(t *testing.T) {
			var r qsig.Reassembler
			feed := func(segments ...string) (whole qsig.Message, done bool, err error) {
				for _, s := range segments {
					check(t, err)
					m, _ := parse(t, unhex(s))
					whole, done, err = r.Add(m)
				}
				return whole, done, err
			}
			_, done, err := feed(bad...)
			equal(t, "refused", err != nil && !done, true)

			whole, done, err := feed(first, first, middle, last)
			check(t, err)
			equal(t, "done", done, true)
			equal(t, "whole", encode(t, whole), unhex("080101 62 08028190"))
		})
	}
}
