package qsig_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

func registration(value string) qsig.APDU {
	return qsig.APDU{Component: qsig.Invoke, Opcode: qsig.PumRegistr.Code(), Value: unhex(value)}
}

func TestMistypedArguments(t *testing.T) {
	for _, c := range []struct {
		value  string
		offset int
		cause  string
	}{
		{"", 0, "missing"},
		{"0500", 0, "wrong type"},
		{"3003 800131", 5, "basicService: missing"},
		{"3009 80012a 0a0100 800132", 2, "pumUserId.pumNumber.unknownPartyNumber: holds a character"},
		{"3008 8000 0a0100 800132", 2, "too short"},
		{"3009 800131 0a0104 800132", 5, "basicService: value is not in the enumeration"},
		{"300d 800131 0a0100 800132 a002 0500", 13, "activatingUserAddr: wrong type"},
		{"300f 800131 0a0100 800132 860131 0a0101", 14, "unexpected element"},
		{"3020 800131 0a0100 800132 8615" + strings.Repeat("37", 21), 11, "userPin.pumUserPin: too long"},
	} {
		_, err := qsig.PumRegistr.Argument(registration(c.value))
		faultIs(t, err, c.offset, c.cause)
		problem, _ := errors.AsType[qsig.Problem](err)
		equal(t, "problem", problem, qsig.ProblemMistypedArgument)
	}
}

func TestStringsMayComeInPieces(t *testing.T) {
	arg, err := qsig.PumRegistr.Argument(registration("3080 a080 04023230 2404 04023031 0000 0a0100 800132 0000"))
	check(t, err)
	equal(t, "user", arg.User.Number, qsig.Number("2001"))
}

func TestResultsMustMatchTheOperation(t *testing.T) {
	empty := qsig.APDU{Component: qsig.Result, Opcode: qsig.NoOpcode}
	_, err := qsig.PumDelReg.Result(empty)
	check(t, err)
	_, err = qsig.PumRegistr.Result(empty)
	equal(t, "value is required", errors.Is(err, qsig.ProblemMistypedResult), true)
	_, err = qsig.PumiInform.Result(empty)
	equal(t, "no result is defined", errors.Is(err, qsig.ProblemResultUnexpected), true)

	other, err := qsig.LocDelete.Return(1, qsig.DummyRes{})
	check(t, err)
	_, err = qsig.PumDelReg.Result(other)
	equal(t, "another operation's", errors.Is(err, qsig.ProblemMistypedResult), true)
	_, err = qsig.PumDeReg.Argument(registration("3006 800131 0a0100"))
	equal(t, "another operation's", errors.Is(err, qsig.ProblemUnrecognizedOperation), true)
}

func TestEncodingChecksConstraints(t *testing.T) {
	errorOf := func(_ qsig.APDU, err error) error { return err }
	user := func(id qsig.UserID) error { return errorOf(qsig.LocDelete.Invoke(1, qsig.TerminalArg{User: id})) }
	extension := func(e qsig.Extension) error { return errorOf(qsig.LocDelete.Return(1, qsig.DummyRes{Single: &e})) }
	for cause, err := range map[string]error{
		"wtmUserId: missing":           user(qsig.UserID{}),
		"more than one alternative":    user(qsig.UserID{Number: qsig.Number("1"), AlternativeID: "a"}),
		"not a digit":                  user(qsig.UserID{Number: qsig.Number("+49")}),
		"unknownPartyNumber: too long": user(qsig.UserID{Number: qsig.Number(strings.Repeat("1", 21))}),
		"publicTypeOfNumber":           user(qsig.UserID{Number: qsig.PartyNumber{Plan: qsig.PlanPublic, Type: 5, Digits: "1"}}),
		"extensionId":                  extension(qsig.Extension{ID: "1", Argument: unhex("0500")}),
		"extensionArgument":            extension(qsig.Extension{ID: "1.3", Argument: unhex("0501")}),
		"rrClass: value is out":        errorOf(qsig.GetRRCInf.Return(1, qsig.GetRRCInfRes{RestrictionClass: new(100)})),
		"result: too short":            errorOf(qsig.PumInterrog.Return(1, nil)),
		"result: too long":             errorOf(qsig.PumInterrog.Return(1, make(qsig.PumInterrogRes, 9))),
		"pumiEnquiry result: missing":  errorOf(qsig.PumiEnquiry.Return(1, qsig.PumiEnquiryRes{})),
		"has no result":                errorOf(qsig.PumoCall.Return(1, qsig.NoResult{})),
		"invoke id":                    errorOf(qsig.PumoCall.Invoke(32768, qsig.PumoCallArg{})),
	} {
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestPumoCallEditions(t *testing.T) {
	arg := qsig.PumoCallArg{Identity: &qsig.PumIdentity{AlternativeID: "a"}, SendingComplete: true}
	for edition2001, want := range map[bool]string{false: "3002 8100", true: "3007 a1038a0161 8200"} {
		arg.Edition2001 = edition2001
		a, err := qsig.PumoCall.Invoke(1, arg)
		check(t, err)
		equal(t, "argument", a.Value, unhex(want))
	}
}

func TestWhatIsEmptyIsSentAsUnavailable(t *testing.T) {
	a, err := qsig.DivertingLegInformation2.Invoke(1, qsig.DivertingLeg2Arg{
		Counter: 1, Diverting: &qsig.PresentedNumber{}, RedirectingName: &qsig.Name{},
	})
	check(t, err)
	equal(t, "argument", a.Value, unhex("300e 020101 0a0100 a1028200 a3028400"))
	equal(t, "interpretation", a.Interpretation, qsig.DiscardUnknown)
}

func TestNames(t *testing.T) {
	equal(t, "Latin-1", qsig.NewName("Zoë"), qsig.Name{Data: []byte("Zo\xeb")})
	equal(t, "UTF-8", qsig.NewName("Łu"), qsig.Name{Data: []byte("Łu"), Extended: true, CharacterSet: new(9)})
	equal(t, "long Latin-1", qsig.NewName(strings.Repeat("ë", 60)).String(), strings.Repeat("ë", 50))
	equal(t, "long UTF-8", qsig.NewName(strings.Repeat("山", 20)).String(), strings.Repeat("山", 16))
	equal(t, "invalid UTF-8", qsig.NewName("a\xffb").String(), "a?b")
	for set, want := range map[int]string{0: "£á", 3: "Łá", 6: "Ѓс", 7: "£α", 8: "\ua3e1", 9: "\ufffd\ufffd"} {
		equal(t, "text", qsig.Name{Data: []byte{0xa3, 0xe1}, CharacterSet: &set}.String(), want)
	}
}

func TestSecretsAreNeverPrinted(t *testing.T) {
	const secret = "4711"
	arg := qsig.PumRegistrArg{User: qsig.UserID{AlternativeID: "u"}, HostingAddr: qsig.Number("2"), PIN: qsig.PIN{Digits: secret}}
	invoke, err := qsig.PumRegistr.Invoke(1, arg)
	check(t, err)
	arg.PIN.Digits = strings.Repeat(secret, 6)
	_, tooLong := qsig.PumRegistr.Invoke(1, arg)

	var out bytes.Buffer
	for _, value := range []any{arg.PIN, arg, &arg, qsig.TransferAuthParamArg{Key: []byte(secret)}, tooLong} {
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d"} {
			fmt.Fprintf(&out, verb+"\n", value)
		}
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "value", value, "apdu", invoke)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", value, "apdu", invoke)
	}
	fmt.Fprintf(&out, "%v %+v\n", invoke, []qsig.APDU{invoke})
	for line := range strings.Lines(out.String()) {
		if _, afterTime, ok := strings.Cut(line, "INFO"); ok {
			line = afterTime
		}
		for _, form := range []string{secret, "34373131", "52 55 49 49", "0x34, 0x37", "NDcxM"} {
			if strings.Contains(line, form) {
				t.Errorf("the secret shows in %s", line)
			}
		}
	}
}

func decodeRegistration(t fataler, wire []byte) {
	m, err := qsig.ParseMessage(wire)
	if err != nil {
		t.Fatalf("%v", err)
	}
	apdus, err := m.APDUs()
	if err != nil {
		t.Fatalf("%v", err)
	}
	if _, err := qsig.PumRegistr.Argument(apdus[0]); err != nil {
		t.Fatalf("%v", err)
	}
}

func TestDecodingAllocations(t *testing.T) {
	wire := unhex(vectorNamed(t, "pumRegistr/arg/min").Hex)
	// The argument and its two numbers; also the elements and the APDUs in a build that does not inline.
	if n := testing.AllocsPerRun(100, func() { decodeRegistration(t, wire) }); n > 5 {
		t.Errorf("%v allocations, want at most 5", n)
	}
}

func BenchmarkDecodePumRegistr(b *testing.B) {
	for _, size := range []string{"min", "full"} {
		wire := unhex(vectorNamed(b, "pumRegistr/arg/"+size).Hex)
		b.Run(size, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				decodeRegistration(b, wire)
			}
		})
	}
}
