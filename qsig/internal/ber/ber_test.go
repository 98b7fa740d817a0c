package ber

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"
)

func parseHex(text string) (Element, error) {
	b, err := hex.DecodeString(text)
	if err != nil {
		panic(err)
	}
	return Parse(b)
}

func TestParseRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"":                         "offset 0: an element is missing",
		"30":                       "offset 0: element is cut short",
		"1f81":                     "offset 0: element is cut short",
		"048201":                   "offset 0: element is cut short",
		"1f8181818100":             "offset 0: tag number is too large",
		"0488ffffffffffffffff":     "offset 0: length runs past the end",
		"04800000":                 "offset 0: indefinite length on a primitive element",
		"0000":                     "offset 0: end-of-contents outside an indefinite length",
		"30800500":                 "offset 4: an indefinite length is never closed",
		"05000500":                 "offset 2: unexpected element",
		strings.Repeat("3080", 40): "offset 64: nested more than 32 deep",
	} {
		if _, err := parseHex(text); err == nil || err.Error() != want {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestLengths(t *testing.T) {
	for size, header := range map[int]string{0: "0400", 127: "047f", 128: "048180", 255: "0481ff", 256: "04820100"} {
		contents := bytes.Repeat([]byte{0xaa}, size)
		got := hex.EncodeToString(Append(nil, OctetString, contents))
		e, err := parseHex(got)
		if got != header+hex.EncodeToString(contents) || err != nil || !bytes.Equal(e.Contents(), contents) {
			t.Errorf("%d octets: encoded as %s, read with error %v", size, got, err)
		}
	}
}

func TestIntegers(t *testing.T) {
	for n, want := range map[int]string{
		0: "020100", 127: "02017f", 128: "02020080", -128: "020180", -129: "0202ff7f", 1<<31 - 1: "02047fffffff",
	} {
		e, _ := parseHex(want)
		read, err := e.Int()
		if got := hex.EncodeToString(AppendInt(nil, Integer, n)); got != want || read != n || err != nil {
			t.Errorf("%d: encoded as %s, read as %d, %v", n, got, read, err)
		}
	}
	for _, text := range []string{"0200", "02050080000000"} {
		e, _ := parseHex(text)
		if n, err := e.Int(); err == nil {
			t.Errorf("%s read as %d", text, n)
		}
	}
}

func TestObjectIdentifiers(t *testing.T) {
	for dotted, want := range map[string]string{
		"0.0":                       "060100",
		"1.3.12.9.89":               "06042b0c0959",
		"2.999.128":                 "060488378100",
		"2.25.18446744073709551616": "060b6982808080808080808000",
	} {
		e, _ := parseHex(want)
		read, _ := e.OID()
		if got, _ := AppendOID(nil, ObjectID, dotted); hex.EncodeToString(got) != want || read != dotted {
			t.Errorf("%s: encoded as %x, read as %s", dotted, got, read)
		}
	}
	for _, dotted := range []string{"", "1", "3.1", "1.40", "1.3.", "1.3.-1"} {
		if got, err := AppendOID(nil, ObjectID, dotted); err == nil {
			t.Errorf("%q encoded as %x", dotted, got)
		}
	}
}

// FuzzElement checks that every value read can be written and read again.
func FuzzElement(f *testing.F) {
	for _, seed := range []string{"\x02\x02\xff\x7f", "\x03\x02\x07\x80", "\x06\x04\x88\x37\x81\x00", "\x24\x80\x04\x01a\x00\x00", "\xbf\x81\x00\x81\x02\x05\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		e, err := Parse(b)
		if err != nil || e.Check() != nil {
			return
		}
		if !bytes.Equal(e.Raw, b) {
			t.Fatalf("element is %x", e.Raw)
		}
		survives(t, &e, (*Element).Int, func(n int) []byte { return AppendInt(nil, Integer, n) })
		survives(t, &e, (*Element).Bits, func(s string) []byte { return AppendBits(nil, BitString, s) })
		survives(t, &e, (*Element).OID, func(s string) []byte {
			b, _ := AppendOID(nil, ObjectID, s)
			return b
		})
		survives(t, &e, func(e *Element) (string, error) {
			b, err := e.Octets()
			return string(b), err
		}, func(s string) []byte { return Append(nil, OctetString, s) })
	})
}

func survives[T comparable](t *testing.T, e *Element, read func(*Element) (T, error), write func(T) []byte) {
	t.Helper()
	want, err := read(e)
	if err != nil {
		return
	}
	rewritten, err := Parse(write(want))
	if err != nil {
		t.Fatalf("%v was rewritten wrongly: %v", want, err)
	}
	if got, err := read(&rewritten); got != want || err != nil {
		t.Fatalf("%v came back as %v, %v", want, got, err)
	}
}
