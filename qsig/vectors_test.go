package qsig_test

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

func TestVectorsDecodeToTheirValues(t *testing.T) {
	for _, v := range vectors(t) {
		t.Run(v.Name, func(t *testing.T) {
			m, apdus := parse(t, unhex(v.Hex))
			equal(t, "type", m.Type.String(), v.Message)
			equal(t, "call reference", m.CallRef, qsig.CallRef{Value: v.CallRef, Len: v.CallRefLen, ToOriginator: v.Flag == 1})
			called, _ := m.Called()
			calling, _ := m.Calling()
			equal(t, "numbers", []string{calling.Number.Digits, called.Digits}, []string{v.Calling, v.Called})
			if m.Type == qsig.MsgSetup {
				equal(t, "call independent", m.CallIndependent(), v.Connection == "cisc")
			}
			equal(t, "number of APDUs", len(apdus), len(v.APDUs))
			for i, a := range apdus {
				matchAPDU(t, a, v.APDUs[i])
			}
		})
	}
}

func matchAPDU(t *testing.T, a qsig.APDU, want vectorAPDU) {
	t.Helper()
	equal(t, "component", a.Component.String(), want.Component)
	equal(t, "no invoke id", a.NoInvokeID, want.InvokeID == nil)
	if want.InvokeID != nil {
		equal(t, "invoke id", a.InvokeID, *want.InvokeID)
	}
	equal(t, "interpretation", a.Interpretation.String(), cmp.Or(want.Interpretation, "omitted"))
	equal(t, "NFE", a.NFE, qsig.NFE{Omitted: want.NFE == nil})
	equal(t, "OID", a.OID, want.OID)
	equal(t, "value", valueOf(t, a), want.Value)
	switch {
	case a.Component == qsig.Reject:
		equal(t, "problem", a.Problem.Error(), want.Problem.Type+": "+want.Problem.Name)
	case a.Component == qsig.Error:
		equal(t, "error", []any{a.Error.Error(), int(a.Error)}, []any{want.Error.Name, want.Error.Code})
		i := slices.IndexFunc(operations, func(op anyOperation) bool { return op.Code() == want.Opcode })
		equal(t, "error is allowed", operations[i].Allows(a.Error), true)
	case want.Value == nil:
		equal(t, "opcode", a.Opcode, qsig.NoOpcode)
	default:
		equal(t, "operation", []any{a.Opcode.String(), a.Opcode}, []any{want.Operation, want.Opcode})
	}
}

// rebuild encodes a message afresh, with each APDU passed through its Go type.
func rebuild(t *testing.T, m qsig.Message) []byte {
	t.Helper()
	fresh := qsig.Message{Type: m.Type, CallRef: m.CallRef}
	for _, e := range m.Elements {
		if e.ID != qsig.IEFacility || e.Codeset != 0 {
			fresh.Elements = append(fresh.Elements, e)
			continue
		}
		apdus, err := facility(e.Data).APDUs()
		check(t, err)
		for i := range apdus {
			apdus[i], err = recode(apdus[i])
			check(t, err)
		}
		fresh.Elements = append(fresh.Elements, carrying(t, apdus...).Elements...)
	}
	return encode(t, fresh)
}

func TestVectorsEncodeCanonically(t *testing.T) {
	for _, v := range vectors(t) {
		t.Run(v.Name, func(t *testing.T) {
			m, apdus := parse(t, unhex(v.Hex))
			if v.Canonical {
				equal(t, "message", rebuild(t, m), unhex(v.Hex))
			}
			for i, a := range apdus {
				fresh, err := recode(a)
				check(t, err)
				fresh.NFE.Omitted, fresh.Interpretation = true, 0
				want := v.APDUs[i]
				equal(t, "APDU", carrying(t, fresh).Elements[0].Data[1:], unhex(cmp.Or(want.CanonicalHex, want.APDUHex)))
			}
		})
	}
}

// The two tests above would miss Go fields that were swapped with each other.
func TestVectorsFillTheRightFields(t *testing.T) {
	local := func(digits string) qsig.PartyNumber {
		return qsig.PartyNumber{Plan: qsig.PlanPrivate, Type: 4, Digits: digits}
	}
	extensions := qsig.Extensions{Single: &qsig.Extension{ID: "1.3.6.1.4.1.32473.1", Argument: unhex("02012a")}}
	both := qsig.PumIdentity{Number: local("2001"), AlternativeID: "USER-0042"}

	argumentIs(t, "pumRegistr/arg/full", qsig.PumRegistr, qsig.PumRegistrArg{
		User: qsig.UserID{Number: local("2001")}, Service: qsig.Speech, HostingAddr: local("3105"),
		ActivatingUser: local("4200"), Option: qsig.AllCall, PIN: qsig.PIN{Digits: "4711"},
		Session: &qsig.SessionParams{Duration: new(28800), OutgoingCalls: new(200)}, Extensions: extensions,
	})
	argumentIs(t, "pumDe-reg/arg/full", qsig.PumDeReg, qsig.PumDeRegArg{
		User: qsig.UserID{AlternativeID: "USER-0042"}, Service: qsig.Videotex, HostingAddr: qsig.Number("3105"),
		ActivatingUser: local("4200"), Option: qsig.OutCall, PIN: qsig.PIN{Digits: "0815", OfActivatingUser: true},
		Extensions: extensions,
	})
	argumentIs(t, "pumInterrog/arg/min", qsig.PumInterrog, qsig.PumInterrogArg{
		User: qsig.UserID{Number: qsig.Number("2001")}, HomeInfoOnly: true,
	})
	argumentIs(t, "pumiDivert/arg/full", qsig.PumiDivert, qsig.PumiDivertArg{
		HostingAddr: qsig.Number("3105"), Identity: both, Elements: unhex("04038090a31e0281837c038090a37d029181"),
		Calling: qsig.PresentedNumber{
			Number: qsig.PartyNumber{Plan: qsig.PlanPublic, Type: 1, Digits: "12025550123"}, Screening: qsig.ScreeningPassed,
		},
		CallingSubaddress: &qsig.Subaddress{Data: unhex("1230"), UserSpecified: true, OddCount: new(true)},
		CallingName:       new(qsig.NewName("Alex Test")),
		UserSubaddress:    &qsig.Subaddress{Data: []byte("P12")}, Extensions: extensions,
	})
	argumentIs(t, "divertingLegInformation2/arg/full", qsig.DivertingLegInformation2, qsig.DivertingLeg2Arg{
		Counter: 15, Reason: qsig.DiversionNoReply, OriginalReason: new(qsig.DiversionBusy),
		Diverting:       &qsig.PresentedNumber{Presentation: qsig.PresentationRestricted},
		OriginalCalled:  &qsig.PresentedNumber{Number: local("2500")},
		RedirectingName: new(qsig.NewName("Pat Test")), OriginalCalledName: new(qsig.NewName("Sam Test")),
		Extensions: qsig.Extensions{Multiple: []qsig.Extension{*extensions.Single}},
	})
	argumentIs(t, "pumoCall/arg/1998-full-single", qsig.PumoCall, qsig.PumoCallArg{
		Destination: local("4200"), SendingComplete: true, Extensions: extensions,
	})
	argumentIs(t, "pumoCall/arg/2001-full-single", qsig.PumoCall, qsig.PumoCallArg{
		Destination: local("4200"), Identity: &both, SendingComplete: true, Extensions: extensions, Edition2001: true,
	})
}

func argumentIs[A, R any](t *testing.T, name string, op qsig.Operation[A, R], want A) {
	t.Helper()
	_, apdus := parse(t, unhex(vectorNamed(t, name).Hex))
	got, err := op.Argument(apdus[0])
	check(t, err)
	equal(t, name, got, want)
}

type namedMessage struct {
	name string
	wire []byte
}

func namedMessages(file []byte) []namedMessage {
	var messages []namedMessage
	for line := range strings.Lines(string(file)) {
		if columns := strings.Fields(line); !strings.HasPrefix(columns[0], "q921.") {
			messages = append(messages, namedMessage{columns[0], unhex(columns[1])})
		}
	}
	return messages
}

func TestLibpriMessages(t *testing.T) {
	file, err := os.ReadFile("testdata/libpri-messages.tsv")
	check(t, err)
	for _, sample := range namedMessages(file) {
		t.Run(sample.name, func(t *testing.T) {
			m, apdus := parse(t, sample.wire)
			_, label, _ := strings.Cut(strings.Replace(sample.name, ".cpe.", ".net.", 1), ".net.")
			if name := strings.ReplaceAll(m.Type.String(), " ", "_"); label != "OTHER" &&
				!strings.HasPrefix(name, label) && !strings.HasPrefix(label, name) {
				t.Errorf("read as %v", m.Type)
			}
			if len(apdus) == 0 || apdus[0].Opcode != qsig.PumRegistr.Code() {
				equal(t, "rebuilt", rebuild(t, m), sample.wire)
				return
			}
			// These were made to be refused: their value is a placeholder.
			equal(t, "relayed", encode(t, m), sample.wire)
			_, err := recode(apdus[0])
			if apdus[0].Component == qsig.Invoke {
				equal(t, "mistyped", errors.Is(err, qsig.ProblemMistypedArgument), true)
			} else {
				check(t, err)
			}
		})
	}
}

// These come from other people's PBXs and are not ours to redistribute.
func TestFieldMessages(t *testing.T) {
	const path = "../../shared/vectors/field-messages.tsv"
	file, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		t.Skipf("%s is absent, so no message from a real PBX was checked", path)
	}
	check(t, err)
	samples := namedMessages(file)
	equal(t, "has messages", len(samples) > 0, true)
	for _, sample := range samples {
		t.Run(sample.name, func(t *testing.T) {
			_, apdus := parse(t, sample.wire)
			for _, a := range apdus {
				equal(t, "has a tree", valueOf(t, a) != nil, true)
			}
			arg, err := qsig.CallingName.Argument(apdus[len(apdus)-1])
			check(t, err)
			if name := arg.Name.String(); len(name) < 5 || !bytes.HasSuffix(sample.wire, []byte(name)) {
				t.Errorf("name %q is not the text that ends the message", name)
			}
		})
	}
}
