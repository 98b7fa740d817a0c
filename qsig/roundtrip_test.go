package qsig_test

import (
	"errors"
	"flag"
	"os"
	"testing"

	"pgregory.net/rapid"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/tshark"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// TestMain fixes the seed, so that runs repeat. Pass -rapid.seed to explore.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "17876"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// anyOperation lets one table hold operations of different types.
type anyOperation interface {
	Code() qsig.Opcode
	Allows(qsig.ErrorCode) bool
	recode(qsig.APDU) (qsig.APDU, error)
	roundTrip(*rapid.T) []qsig.APDU
}

type typed[A, R any] struct{ qsig.Operation[A, R] }

func erase[A, R any](op qsig.Operation[A, R]) anyOperation { return typed[A, R]{op} }

var operations = []anyOperation{
	erase(qsig.LocUpdate), erase(qsig.LocDelete), erase(qsig.LocDeReg), erase(qsig.PisnEnquiry),
	erase(qsig.GetRRCInf), erase(qsig.LocInfoCheck), erase(qsig.TransferAuthParam),
	erase(qsig.PumRegistr), erase(qsig.PumDelReg), erase(qsig.PumDeReg), erase(qsig.PumInterrog),
	erase(qsig.PumiEnquiry), erase(qsig.PumiDivert), erase(qsig.PumiInform), erase(qsig.PumoCall),
	erase(qsig.MwiActivate), erase(qsig.MwiDeactivate), erase(qsig.CallingName),
	erase(qsig.CallRerouteing), erase(qsig.DivertingLegInformation1), erase(qsig.DivertingLegInformation2),
}

func (op typed[A, R]) recode(a qsig.APDU) (qsig.APDU, error) {
	if a.Component == qsig.Invoke {
		arg, err := op.Argument(a)
		if err != nil {
			return a, err
		}
		return op.Invoke(int(int16(a.InvokeID)), arg)
	}
	res, err := op.Result(a)
	if err != nil {
		return a, err
	}
	return op.Return(a.InvokeID, res)
}

// roundTrip checks that a drawn argument and result decode to themselves, and
// returns their APDUs.
func (op typed[A, R]) roundTrip(t *rapid.T) []qsig.APDU {
	id, arg := between(t, -32768, 32767), draw[A](t)
	invoke, err := op.Invoke(id, arg)
	check(t, err)
	gotArg, err := op.Argument(invoke)
	check(t, err)
	equal(t, "argument", gotArg, arg)

	if _, none := any(new(R)).(*qsig.NoResult); none {
		return []qsig.APDU{invoke}
	}
	res := draw[R](t)
	result, err := op.Return(id, res)
	check(t, err)
	gotRes, err := op.Result(result)
	check(t, err)
	equal(t, "result", gotRes, res)
	return []qsig.APDU{invoke, result}
}

// sendable leaves out the legal values that overflow a Facility element.
func sendable(t fataler, apdus []qsig.APDU) (fitting []qsig.APDU) {
	for _, a := range apdus {
		if _, err := qsig.FacilityElements(a); !errors.Is(err, qsig.ErrTooLong) {
			check(t, err)
			fitting = append(fitting, a)
		}
	}
	return fitting
}

func TestOperationsRoundTrip(t *testing.T) {
	for _, op := range operations {
		t.Run(op.Code().String(), rapid.MakeCheck(func(t *rapid.T) {
			sent := sendable(t, op.roundTrip(t))
			_, received := parse(t, encode(t, carrying(t, sent...)))
			equal(t, "APDUs", received, sent)
		}))
	}
}

func TestMessagesRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sent := drawMessage(t)
		received, err := qsig.ParseMessage(encode(t, sent))
		check(t, err)
		equal(t, "message", received, sent)
	})
}

func TestSegmentsRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sent := drawMessage(t)
		// From the tightest size that eight segments allow.
		header := 3 + int(sent.CallRef.Len)
		maxSize := header + 4 + (len(encode(t, sent))-header+7)/8 + between(t, 0, 260)
		segments, err := qsig.Segment(sent, maxSize)
		check(t, err)
		equal(t, "at most eight", len(segments) <= 8, true)

		var r qsig.Reassembler
		var received qsig.Message
		for i, s := range segments {
			wire := encode(t, s)
			equal(t, "fits", len(wire) <= maxSize, true)
			received, err = qsig.ParseMessage(wire)
			check(t, err)
			if len(segments) > 1 {
				var done bool
				received, done, err = r.Add(received)
				check(t, err)
				equal(t, "done", done, i == len(segments)-1)
			}
		}
		equal(t, "message", received, sent)
	})
}

func TestTsharkReadsWhatWeEncode(t *testing.T) {
	var messages [][]byte
	for _, v := range vectors(t) {
		// tshark knows only the 2001 edition of pumoCall.
		if m, _ := parse(t, unhex(v.Hex)); v.Edition != "1998" {
			messages = append(messages, rebuild(t, m))
		}
	}
	for _, a := range append(drawnAPDUs(t), answers()...) {
		messages = append(messages, encode(t, carrying(t, a)))
	}
	messages = append(messages, encode(t, setupWithEveryElement(t)))

	for i, got := range tshark.Dissect(t, messages) {
		m, apdus := parse(t, messages[i])
		want := tshark.Packet{Type: m.Type}
		for _, a := range apdus {
			if a.Component == qsig.Error {
				want.Errors = append(want.Errors, a.Error)
			} else if a.Opcode != qsig.NoOpcode {
				want.Opcodes = append(want.Opcodes, a.Opcode)
			}
		}
		if got.Marks != nil {
			t.Errorf("tshark marks %x: %q", messages[i], got.Marks)
			continue
		}
		equal(t, "dissection", got, want)
	}
}

func drawnAPDUs(t *testing.T) (apdus []qsig.APDU) {
	for _, op := range operations {
		generator := rapid.Custom(op.roundTrip)
		for seed := range 25 {
			for _, a := range sendable(t, generator.Example(seed)) {
				if arg, err := qsig.PumoCall.Argument(a); err != nil || arg.Edition2001 {
					apdus = append(apdus, a)
				}
			}
		}
	}
	return apdus
}

// answers returns every error that an operation allows, and every reject.
func answers() (apdus []qsig.APDU) {
	for code := range qsig.ErrorCode(1100) {
		for _, op := range operations {
			if op.Allows(code) {
				apdus = append(apdus, qsig.ReturnError(1, code))
				break
			}
		}
	}
	for _, last := range []qsig.Problem{
		qsig.ProblemBadlyStructuredComponent, qsig.ProblemUnexpectedLinkedOperation,
		qsig.ProblemMistypedResult, qsig.ProblemMistypedParameter,
	} {
		for p := last &^ 0xff; p <= last; p++ {
			apdus = append(apdus, qsig.RejectOf(1, p))
		}
	}
	return apdus
}

func setupWithEveryElement(t *testing.T) qsig.Message {
	name, err := qsig.CallingName.Invoke(2, qsig.CallingNameArg{Name: qsig.NewName("Łukasz")})
	check(t, err)
	name.LinkedID = new(1)
	name.NFE = qsig.NFE{SourceAddress: qsig.Number("1000"), Destination: qsig.AnyPINX, DestinationAddress: qsig.Number("2000")}
	m := carrying(t, name)
	m.Type = qsig.MsgSetup
	m.Add(
		qsig.TransitCounterElement(3),
		qsig.CalledElement(qsig.Number("2001")),
		qsig.CallingElement(qsig.PresentedNumber{Number: qsig.Number("1000"), Presentation: qsig.PresentationRestricted}),
		qsig.Subaddress{Data: []byte("P12")}.Element(qsig.IECalledSubaddress),
		qsig.CauseElement(qsig.CauseNormalClearing),
		qsig.Element{ID: qsig.IESendingComplete},
	)
	return m
}
