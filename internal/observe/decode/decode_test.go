package decode_test

import (
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"
	"unicode"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/observe/decode"
)

// registration is a SETUP whose pumRegistr has the PIN 4711 and a default that is present.
const registration = "0802010105" + "0402a880" + "1c2b9faa06800100820100" +
	"a1200201070201593018" + "800432303031" + "0a0101" + "800433313035" + "0a0100" + "860434373131" +
	"6c06008331303030" + "70058032303031" + "9c310182"

const registrationTree = `SETUP, call reference 257 from its originator, call independent
  Bearer capability: a8 80
  Facility: 43 octets
    NFE: endPINX to endPINX
    invoke 7 pumRegistr
      pumUserId.pumNumber.unknownPartyNumber: 2001
      basicService: speech
      hostingAddr.unknownPartyNumber: 3105
      serviceOption: inCallRegistration
      userPin.pumUserPin: ****
  Calling party number: 1000, presentation allowed, network provided
  Called party number: 2001
  Transit counter: 2
`

func run(t *testing.T, pasted string, asJSON bool) string {
	t.Helper()
	var out strings.Builder
	if err := decode.Run(&out, pasted, asJSON); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// each rewrites every octet of a hex string; $0 in template is the octet.
func each(hex, template string) string {
	return regexp.MustCompile("..").ReplaceAllString(hex, template)
}

var pastes = map[string]string{
	"plain":          registration,
	"upper case":     strings.ToUpper(registration),
	"spaces":         each(registration, "$0 "),
	"colons":         each(registration, "$0:"),
	"one prefix":     "0x" + registration,
	"C array":        "{" + strings.ReplaceAll(each(registration, "0x$0, "), "0x0", "0x") + "};",
	"escapes":        `"` + each(registration, `\x$0`) + `"`,
	"wrapped":        registration[:31] + "\r\n" + registration[31:80] + "\r\n" + registration[80:],
	"brackets":       "[" + each(registration, "$0 ") + "]",
	"TPKT":           "0300004d" + registration,
	"Q.921 I frame":  "02010406" + registration,
	"Q.921 UI frame": "02ff03" + registration,
	"pri debug hex": "[Mar  3 10:00:01] VERBOSE[812] chan_dahdi.c: PRI Span: 1 < [ 02 01 01 04 ]\n" +
		"PRI Span: 1 > [ 00 01 04 06 " + each(registration, "$0 ") + "]\n" +
		"PRI Span: 1 > Message Type: SETUP (5)\nPRI Span: 1 > [04 02 a8 80]\n",
	"pri debug on": "PRI Span: 1 > DL-DATA request\n" + priHeader + priHeader +
		"PRI Span: 1 > [04 02 a8 80]\nPRI Span: 1 > Bearer Capability (len= 4) [ Ext: 1  Coding-Std: 1 ]\n" +
		"PRI Span: 1 > [1c" + each(registration[20:108], " $0") + "]\n" +
		"PRI Span: 1 > [6c 06 00 83 31 30 30 30]\nPRI Span: 1 > [70 05 80 32 30 30 31]\n" +
		"PRI Span: 1 > [9c]\nPRI Span: 1 > [31 01 82]\n",
	"segments on lines":     firstSegment + "\n" + lastSegment,
	"segments run together": firstSegment + lastSegment,
	"segments in frames":    "02010000" + firstSegment + "\n02010200" + lastSegment,
	"segments in TPKTs":     "03000021" + firstSegment + "0300003d" + lastSegment,
}

const priHeader = `PRI Span: 1 > Protocol Discriminator: Q.931 (8)  len=73
PRI Span: 1 > TEI=0 Call Ref: len= 2 (reference 257/0x101) (Sent from originator)
PRI Span: 1 > Message Type: SETUP (5)
`

var (
	firstSegment = "080201016000028105" + registration[10:50]
	lastSegment  = "080201016000020005" + registration[50:]
)

func TestEveryPasteGivesTheSameTree(t *testing.T) {
	for name, pasted := range pastes {
		t.Run(name, func(t *testing.T) {
			if diff := cmp.Diff(registrationTree, run(t, pasted, false)); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}

func TestSeveralMessages(t *testing.T) {
	const pasted = "08028001 4d 08028190\n08020001 62 1c0b9f a108 020101 02017f 0500\n"
	want := `{"message":"RELEASE","apdus":[]}
{"message":"FACILITY","apdus":[{"component":"invoke","invoke_id":1,"operation":null,"opcode":127,"error":null,"value":"0500"}]}
`
	if diff := cmp.Diff(want, run(t, pasted, true)); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	// Wrapped before its Cause, a message has a second line that begins with 08 too.
	if got := run(t, "08028001 4d\n08028190 70028031", false); strings.Count(got, "call reference") != 1 {
		t.Errorf("a wrapped message was split:\n%s", got)
	}
}

func TestJSONEqualsTheVectors(t *testing.T) {
	file, err := os.ReadFile("../../../qsig/testdata/qsig.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	type message struct {
		Name, Hex, Message string
		APDUs              []map[string]any
	}
	for line := range strings.Lines(string(file)) {
		var want, got message
		unmarshal(t, line, &want)
		if want.APDUs == nil {
			unmarshal(t, "["+line+"]", &want.APDUs)
		}
		unmarshal(t, run(t, want.Hex, true), &got)
		if got.Message != want.Message || len(got.APDUs) != len(want.APDUs) {
			t.Fatalf("%s: got %+v", want.Name, got)
		}
		for i, apdu := range want.APDUs {
			if apdu["component"] == "error" || apdu["value"] == nil {
				apdu["operation"], apdu["opcode"] = nil, nil // the vector's are context, not on the wire
			}
			for _, key := range []string{"component", "invoke_id", "operation", "opcode", "opcode_oid", "error", "problem", "value"} {
				if diff := cmp.Diff(apdu[key], got.APDUs[i][key]); diff != "" {
					t.Errorf("%s: %s (-want +got):\n%s", want.Name, key, diff)
				}
			}
		}
		if tree := run(t, want.Hex, false); showsSecret.MatchString(tree) {
			t.Errorf("%s: the tree shows a secret:\n%s", want.Name, tree)
		}
	}
}

var showsSecret = regexp.MustCompile(`(Pin|authKey): [^*]|4711|34 37 31 31`)

func unmarshal(t *testing.T, text string, target any) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), target); err != nil {
		t.Fatal(err)
	}
}

func TestBrokenInputGivesOffsetAndCause(t *testing.T) {
	edit := func(old, replacement string) string { return strings.Replace(registration, old, replacement, 1) }
	for pasted, want := range map[string]string{
		" \n":                          "no hex to decode",
		"08 02\n01 zz":                 "line 2, column 4: not hex",
		"0802010":                      "odd number of hex digits",
		"02010104":                     "this Q.921 frame carries no message",
		"03000099" + registration:      "offset 2: TPKT length is 153, but 77 octets are there",
		firstSegment:                   "the last SEGMENT is missing: paste them all together",
		lastSegment:                    "message 1, a SEGMENT: the first segment is missing",
		"0902000105":                   "offset 0: protocol discriminator is not that of Q.931 (08)",
		registration[:100]:             "offset 9: information element runs past the end",
		"080005\n08000570":             "message 2: offset 3: information element runs past the end",
		edit("1c2b", "1c24"):           "offset 20: Facility: length runs past the end",
		edit("8604", "8605"):           "offset 48: Facility: length runs past the end",
		edit("0a0101", "0a0109"):       "offset 36: invoke 7 pumRegistr: basicService: value is not in the enumeration",
		"0800621c099fa106020101020159": "offset 5: invoke 1 pumRegistr: the argument is missing",
	} {
		for _, asJSON := range []bool{false, true} {
			var out strings.Builder
			if err := decode.Run(&out, pasted, asJSON); err == nil || err.Error() != want {
				t.Errorf("%q: got %v, want %s", pasted, err, want)
			}
			if showsSecret.MatchString(out.String()) {
				t.Errorf("%q shows the PIN:\n%s", pasted, &out)
			}
		}
	}
}

func FuzzRun(f *testing.F) {
	for _, pasted := range pastes {
		f.Add(pasted)
	}
	f.Add("080005 7004801b5b48 28021b63")
	f.Fuzz(func(t *testing.T, pasted string) {
		var tree, lines strings.Builder
		treeErr, jsonErr := decode.Run(&tree, pasted, false), decode.Run(&lines, pasted, true)
		if (treeErr == nil) != (jsonErr == nil) || treeErr == nil && tree.Len() == 0 {
			t.Fatalf("the tree %q came with %v, and JSON with %v", &tree, treeErr, jsonErr)
		}
		if strings.ContainsFunc(tree.String(), func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
			t.Fatalf("control character in %q", &tree)
		}
		for line := range strings.Lines(lines.String()) {
			unmarshal(t, line, new(any))
		}
	})
}
