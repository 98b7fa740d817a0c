package qsig_test

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// fataler is what testing.TB and rapid.T have in common.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func check(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

func equal[T any](t fataler, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func encode(t fataler, m qsig.Message) []byte {
	t.Helper()
	b, err := m.AppendBinary(nil)
	check(t, err)
	return b
}

func parse(t fataler, b []byte) (qsig.Message, []qsig.APDU) {
	t.Helper()
	m, err := qsig.ParseMessage(b)
	check(t, err)
	apdus, err := m.APDUs()
	check(t, err)
	return m, apdus
}

// carrying returns a FACILITY message that holds the APDUs.
func carrying(t fataler, apdus ...qsig.APDU) qsig.Message {
	t.Helper()
	elements, err := qsig.FacilityElements(apdus...)
	check(t, err)
	return qsig.Message{Type: qsig.MsgFacility, CallRef: qsig.CallRef{Value: 1, Len: 2}, Elements: elements}
}

// facility returns a message whose one Facility element has these contents.
func facility(data []byte) qsig.Message {
	return qsig.Message{Elements: []qsig.Element{{ID: qsig.IEFacility, Data: data}}}
}

type vector struct {
	vectorAPDU
	Name, Hex, Message, Connection, Calling, Called, Edition string

	Canonical  bool
	CallRef    uint16 `json:"call_ref"`
	CallRefLen uint8  `json:"call_ref_len"`
	Flag       int    `json:"call_ref_flag"`
	APDUs      []vectorAPDU
	Segments   []string
}

type vectorAPDU struct {
	Component      string
	Operation      string
	Opcode         qsig.Opcode
	OID            string `json:"opcode_oid"`
	InvokeID       *int   `json:"invoke_id"`
	Error, Problem struct {
		Type, Name string
		Code       int
	}
	Value          any
	Interpretation string
	NFE            map[string]string
	APDUHex        string `json:"apdu_hex"`
	CanonicalHex   string `json:"canonical_apdu_hex"`
}

func vectors(t fataler) []vector {
	t.Helper()
	file, err := os.ReadFile("testdata/qsig.jsonl")
	check(t, err)
	var all []vector
	for line := range strings.Lines(string(file)) {
		var v vector
		check(t, json.Unmarshal([]byte(line), &v))
		if v.APDUs == nil {
			v.APDUs = []vectorAPDU{v.vectorAPDU}
		}
		all = append(all, v)
	}
	equal(t, "number of vectors", len(all), 147)
	return all
}

func vectorNamed(t testing.TB, name string) vector {
	t.Helper()
	for _, v := range vectors(t) {
		if v.Name == name {
			return v
		}
	}
	t.Fatalf("no vector is named %s", name)
	return vector{}
}

// recode decodes an APDU's value into its Go type and encodes it again. An
// APDU that has no exported operation comes back as it is.
func recode(a qsig.APDU) (qsig.APDU, error) {
	for _, op := range operations {
		if op.Code() == a.Opcode && len(a.Value) > 0 {
			fresh, err := op.recode(a)
			fresh.Interpretation, fresh.NFE = a.Interpretation, a.NFE
			return fresh, err
		}
	}
	return a, nil
}

// valueOf returns an APDU's tree as encoding/json would read it.
func valueOf(t fataler, a qsig.APDU) (value any) {
	t.Helper()
	tree, err := a.Tree()
	check(t, err)
	text, err := json.Marshal(tree)
	check(t, err)
	check(t, json.Unmarshal(text, &value))
	return value
}
