package qsig_test

import (
	"errors"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// faultWithin checks that an error points into the input that caused it.
func faultWithin(t *testing.T, err error, input []byte) {
	t.Helper()
	if fault, ok := errors.AsType[*qsig.SyntaxError](err); !ok || fault.Offset < 0 || fault.Offset > len(input) {
		t.Fatalf("%v has no offset within %d octets", err, len(input))
	}
}

func FuzzParseMessage(f *testing.F) {
	for _, v := range vectors(f) {
		for _, seed := range append(v.Segments, v.Hex) {
			f.Add(unhex(seed))
		}
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		m, err := qsig.ParseMessage(wire)
		if err != nil {
			faultWithin(t, err, wire)
			return
		}
		rewritten, err := m.AppendBinary(nil)
		if errors.Is(err, qsig.ErrTooLong) {
			return // a locking shift became many non-locking ones
		}
		check(t, err)
		again, err := qsig.ParseMessage(rewritten)
		check(t, err)
		equal(t, "message", again, m)
	})
}

// summary is everything that the accessors read from elements.
type summary struct {
	Called  qsig.PartyNumber
	Calling qsig.PresentedNumber
	Cause   qsig.Cause
	Transit int
}

func summarise(elements ...qsig.Element) (s summary) {
	m := qsig.Message{Elements: elements}
	s.Called, _ = m.Called()
	s.Calling, _ = m.Calling()
	s.Cause, _ = m.Cause()
	s.Transit, _ = m.TransitCount()
	return s
}

func FuzzParseElements(f *testing.F) {
	f.Add(unhex("a1 0402a880 08028190 1801ac 6c0600833130303070058032303031 7103a81230 9c310180"))
	f.Add(unhex("04038090a3 95 320181"))
	f.Fuzz(func(t *testing.T, wire []byte) {
		elements, err := qsig.ParseElements(wire)
		if err != nil {
			return
		}
		s := summarise(elements...)
		equal(t, "rewritten elements", summarise(qsig.CalledElement(s.Called), qsig.CallingElement(s.Calling),
			qsig.CauseElement(s.Cause), qsig.TransitCounterElement(s.Transit)), s)
		for _, e := range elements {
			if sub, err := qsig.ParseSubaddress(e); err == nil {
				again, err := qsig.ParseSubaddress(sub.Element(e.ID))
				check(t, err)
				equal(t, "subaddress", again, sub)
			}
		}
	})
}

func FuzzAPDUs(f *testing.F) {
	for _, v := range vectors(f) {
		m, _ := parse(f, unhex(v.Hex))
		e, _ := m.Find(qsig.IEFacility)
		f.Add(e.Data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		apdus, err := facility(data).APDUs()
		if err != nil {
			faultWithin(t, err, data)
		}
		if broken, ok := errors.AsType[*qsig.ComponentError](err); ok {
			apdus = append(apdus, broken.Reject)
		}
		for _, a := range sendable(t, apdus) {
			if a.Component == qsig.Result && len(a.Value) == 0 {
				a.Opcode, a.OID = qsig.NoOpcode, "" // an operation is sent only with a value
			}
			_, again := parse(t, encode(t, carrying(t, a)))
			equal(t, "relayed", again, []qsig.APDU{a})
		}
	})
}

func FuzzOperationValues(f *testing.F) {
	for _, v := range vectors(f) {
		_, apdus := parse(f, unhex(v.Hex))
		for _, a := range apdus {
			f.Add(uint8(a.Opcode), a.Component == qsig.Result, a.Value)
		}
	}
	f.Fuzz(func(t *testing.T, opcode uint8, isResult bool, value []byte) {
		a := qsig.APDU{Component: qsig.Invoke, Opcode: qsig.Opcode(opcode), Value: value}
		if isResult {
			a.Component = qsig.Result
		}
		tree, err := a.Tree()
		if err != nil {
			faultWithin(t, err, value)
		}
		if tree == nil {
			return
		}
		// Whatever is accepted can be sent on, and its canonical form is stable.
		once, err := recode(a)
		check(t, err)
		twice, err := recode(once)
		check(t, err)
		equal(t, "canonical form", twice, once)
	})
}

func FuzzReassembler(f *testing.F) {
	for _, v := range vectors(f) {
		if v.Segments != nil {
			f.Add(unhex(v.Segments[0]), unhex(v.Segments[1]), []byte{})
		}
	}
	f.Add(unhex("080101 60 0002 8262 0802"), unhex("080101 60 0002 0162 81"), unhex("080101 60 0002 0062 90"))
	f.Fuzz(func(t *testing.T, a, b, c []byte) {
		var r qsig.Reassembler
		for _, wire := range [][]byte{a, b, c} {
			m, err := qsig.ParseMessage(wire)
			if err != nil {
				continue
			}
			whole, done, err := r.Add(m)
			if done && (err != nil || whole.Type == qsig.MsgSegment || whole.CallRef != m.CallRef) {
				t.Fatalf("reassembled a %v on %+v from a segment on %+v, with error %v", whole.Type, whole.CallRef, m.CallRef, err)
			}
		}
	})
}
