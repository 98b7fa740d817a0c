package trace

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const pin = "73915864"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newRing() *Ring {
	return New(Config{
		Neighbour: func(calling string) string { return map[string]string{"2000": "paris"}[calling] },
		OnMessage: func(string, bool, bool, []qsig.APDU) {},
	})
}

// message is sent by the side that chose the call reference, unless ref is negative.
func message(kind qsig.MessageType, ref int, apdus ...qsig.APDU) qsig.Message {
	m := qsig.Message{Type: kind, CallRef: qsig.CallRef{Value: uint16(max(ref, -ref)), Len: 2, ToOriginator: ref < 0}}
	if m.Add(must(qsig.FacilityElements(apdus...))...); kind == qsig.MsgSetup {
		m.Add(qsig.Element{ID: qsig.IESendingComplete}, qsig.Element{ID: qsig.IEBearerCapability, Data: []byte{0xa8, 0x80}},
			qsig.Element{ID: qsig.IEChannelID, Data: []byte{0xac}},
			qsig.CallingElement(qsig.PresentedNumber{Number: qsig.Number("2000")}), qsig.CalledElement(qsig.Number("1000")))
	}
	return m
}

func encode(m qsig.Message) []byte { return must(m.AppendBinary(nil)) }

func user(number string) qsig.UserID { return qsig.UserID{Number: qsig.Number(number)} }

func registration(number string) qsig.APDU {
	return must(qsig.PumRegistr.Invoke(1, qsig.PumRegistrArg{User: user(number), HostingAddr: qsig.Number("2501"), PIN: qsig.PIN{Digits: pin}}))
}

// withPINs returns SETUPs that have the PIN in each operation, and in each way that BER allows.
func withPINs() map[string][]byte {
	const fields = "\x80\x041001\x0a\x01\x00\x80\x042501"
	spelt := func(value string) qsig.APDU {
		apdu := registration("1001")
		apdu.Value = []byte(value)
		return apdu
	}
	byOID := registration("1001")
	byOID.OID = "1.3.12.9.89"
	all := map[string][]byte{}
	for name, apdu := range map[string]qsig.APDU{
		"pumRegistr":  registration("1001"),
		"pumDe-reg":   must(qsig.PumDeReg.Invoke(1, qsig.PumDeRegArg{User: qsig.UserID{AlternativeID: "badge"}, PIN: qsig.PIN{Digits: pin, OfActivatingUser: true}})),
		"pumInterrog": must(qsig.PumInterrog.Invoke(1, qsig.PumInterrogArg{User: user("1001"), PIN: qsig.PIN{Digits: pin}})),
		"by OID":      byOID,
		"indefinite":  spelt("\x30\x80" + fields + "\x86\x08" + pin + "\x00\x00"),
		"long length": spelt("\x30\x81\x1b" + fields + "\x86\x82\x00\x08" + pin),
	} {
		all[name] = encode(message(qsig.MsgSetup, 1, apdu))
	}
	return all
}

// stored returns all that the ring holds, and all that a reader is shown.
func stored(ring *Ring) (all []byte) {
	records, _, _ := ring.since(0, true)
	for _, record := range records {
		all = append(all, record.octets...)
	}
	return append(all, must(json.Marshal(decodeAll(records)))...)
}

// leaks looks for any three digits of the PIN in a row.
func leaks(octets []byte) bool {
	for i := range len(pin) - 2 {
		if bytes.Contains(octets, []byte(pin[i:i+3])) {
			return true
		}
	}
	return false
}

func masked(raw []byte) []byte {
	raw = bytes.Clone(raw)
	mask(raw)
	return raw
}

func TestOnlyThePINIsMasked(t *testing.T) {
	for name, raw := range withPINs() {
		ring, original := newRing(), bytes.Clone(raw)
		ring.Link(TCP, "paris", 0).Tap(raw, false)
		messages, _, _ := ring.Read(0, Filter{Checks: true}, 9)
		want := bytes.Replace(raw, []byte(pin), []byte("********"), 1)
		if got := messages[0]; got.Hex != hex.EncodeToString(want) || got.Failed || !strings.Contains(got.Tree, "Pin: ****") {
			t.Errorf("%s: got %+v, want %x", name, got, want)
		}
		if !bytes.Equal(raw, original) {
			t.Errorf("%s: the tap changed the link's message", name)
		}
	}
}

func TestEveryVectorKeepsAllButItsSecrets(t *testing.T) {
	plain, secret := 0, 0
	for line := range bytes.Lines(must(os.ReadFile("../../../qsig/testdata/qsig.jsonl"))) {
		var vector struct{ Name, Hex string }
		if err := json.Unmarshal(line, &vector); err != nil {
			t.Fatal(err)
		}
		raw := must(hex.DecodeString(vector.Hex))
		before, after := secretsOf(raw), secretsOf(masked(raw))
		switch {
		case len(before) > 0 || strings.HasPrefix(vector.Name, "transferAuthParam"):
			secret++
			if slices.ContainsFunc(before, func(value string) bool { return slices.Contains(after, value) }) {
				t.Errorf("%s keeps a secret", vector.Name)
			}
		case vector.Name == "form/extra-ies", vector.Name == "form/non-locking-shift": // each has an unknown element
			if got := masked(raw); bytes.Count(got, []byte("*")) != bytes.Count(raw, []byte("*"))+2 {
				t.Errorf("%s became %x", vector.Name, got)
			}
		case !bytes.Equal(raw, masked(raw)):
			t.Errorf("%s has no secret, yet\n%x became\n%x", vector.Name, raw, masked(raw))
		default:
			plain++
		}
	}
	if plain < 100 || secret < 5 {
		t.Errorf("only %d vectors without secrets and %d with", plain, secret)
	}
}

func TestLibprisMessagesAreKeptWhole(t *testing.T) {
	kept := 0
	for line := range strings.Lines(string(must(os.ReadFile("../../../qsig/testdata/libpri-messages.tsv")))) {
		name, text, _ := strings.Cut(strings.TrimSpace(line), "\t")
		ordinary := strings.HasPrefix(text, "08") && !strings.Contains(name, "keypad") && !strings.HasPrefix(name, "handmade")
		if raw, err := hex.DecodeString(text); err == nil && ordinary {
			if kept++; !bytes.Equal(raw, masked(raw)) {
				t.Errorf("%s:\n%x became\n%x", name, raw, masked(raw))
			}
		}
	}
	if kept < 20 {
		t.Errorf("there are only %d messages", kept)
	}
}

// secretsOf lets the codec say what is secret.
func secretsOf(raw []byte) (secrets []string) {
	var walk func(qsig.Node)
	walk = func(node qsig.Node) {
		if octets, ok := node.Value.([]byte); ok && node.Secret && len(octets) > 2 {
			secrets = append(secrets, string(octets))
		}
		for _, child := range node.Children {
			walk(child)
		}
	}
	parsed, _ := qsig.ParseMessage(raw)
	apdus, _ := parsed.APDUs()
	for _, apdu := range apdus {
		if tree, _ := apdu.Tree(); tree != nil {
			walk(*tree)
		}
	}
	return secrets
}

func TestNoSingleFaultUncoversThePIN(t *testing.T) {
	for name, raw := range withPINs() {
		failures := 0
		check := func(damaged []byte) {
			if got := masked(damaged); leaks(got) && failures < 3 {
				failures++
				t.Errorf("%s:\n%x was stored as\n%x", name, damaged, got)
			}
		}
		for at := range raw {
			check(raw[:at])
			check(raw[at:])
			check(slices.Delete(slices.Clone(raw), at, at+1))
			for octet := range 256 {
				check(slices.Replace(slices.Clone(raw), at, at+1, byte(octet)))
				check(slices.Insert(slices.Clone(raw), at, byte(octet)))
			}
		}
	}
}

func TestWhatIsNotUnderstoodIsMasked(t *testing.T) {
	invoke := func(code qsig.Opcode, value string) []qsig.Element {
		return must(qsig.FacilityElements(qsig.APDU{Component: qsig.Invoke, Opcode: code, Value: []byte(value)}))
	}
	for name, elements := range map[string][]qsig.Element{
		"a PIN in pieces":    invoke(qsig.PumRegistr.Code(), "\x30\x80\x80\x041001\x0a\x01\x00\x80\x042501\xa6\x80\x04\x04"+pin[:4]+"\x04\x04"+pin[4:]+"\x00\x00\x00\x00"),
		"a maker's own":      invoke(4711, "\x04\x08"+pin),
		"authentication":     invoke(72, "\x30\x0a\x04\x08"+pin),
		"the keypad":         {{ID: 0x2c, Data: []byte("*11*1001*" + pin)}},
		"another protocol":   {{ID: qsig.IEFacility, Data: []byte("\x92" + pin)}},
		"a national element": {{Codeset: 5, ID: qsig.IEFacility, Data: []byte(pin)}},
	} {
		if got := masked(encode(qsig.Message{Type: qsig.MsgFacility, Elements: elements})); leaks(got) {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func TestSegmentsAreMaskedWhereverTheyAreCut(t *testing.T) {
	whole := message(qsig.MsgSetup, 1, registration("1001"))
	for size := 20; size < len(encode(whole)); size++ {
		segments := must(qsig.Segment(whole, size))
		for lost := -1; lost < len(segments); lost++ {
			ring := newRing()
			link := ring.Link(Span, "paris", 1)
			for i, segment := range segments {
				if i != lost {
					link.Tap(encode(segment), false)
					link.Tap(encode(segment), true)
				}
			}
			records, _, _ := ring.since(0, true)
			if slices.ContainsFunc(records, func(r record) bool { return leaks(r.octets) }) {
				t.Fatalf("segments of %d, without number %d: %q", size, lost, stored(ring))
			}
			last := records[len(records)-1].decode()
			if complete := last.Reassembled && last.Summary == "pumRegistr"; complete != (lost < 0) {
				t.Fatalf("segments of %d, without number %d, end in %+v", size, lost, last)
			}
		}
	}
}

func TestHeadersAreMaskedInBothForms(t *testing.T) {
	element := must(qsig.AppendElements(nil, must(qsig.FacilityElements(registration("1001")))...))
	for _, header := range [][]byte{element, element[2:]} {
		ring := newRing()
		ring.Header("paris", "2501", hex.EncodeToString(header), false)
		if got := stored(ring); bytes.Contains(got, []byte(pin)) || !bytes.Contains(got, []byte(`"summary":"pumRegistr"`)) {
			t.Errorf("got %q", got)
		}
	}
}

func isDigits(text string) bool { return strings.Trim(text, "0123456789") == "" }

// FuzzTap holds the mask to the codec: no PIN that it finds in a message is stored.
func FuzzTap(f *testing.F) {
	for _, raw := range withPINs() {
		f.Add(raw)
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		for _, secret := range secretsOf(masked(raw)) {
			if !strings.Contains(secret, "*") && slices.Contains(secretsOf(raw), secret) && isDigits(secret) {
				t.Errorf("%x is kept", secret)
			}
		}
	})
}

// FuzzReading is for what comes after the mask, on a call's path and off it: nothing panics, and nothing is lost.
func FuzzReading(f *testing.F) {
	sound := withPINs()["pumRegistr"]
	for at := range sound {
		f.Add(sound[:at])
		f.Add(slices.Replace(slices.Clone(sound), at, at+1, byte(qsig.MsgSegment)))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		ring := newRing()
		ring.Link(TCP, "", 0).Tap(raw, false)
		ring.Header("paris", string(raw), hex.EncodeToString(raw), true)
		ring.Verdict(Routing{Number: "1001"})
		if flows := ring.Flows(Filter{}, 9); len(flows) == 0 || len(stored(ring)) == 0 {
			t.Error("the verdict is lost")
		}
	})
}

func BenchmarkTap(b *testing.B) {
	for name, apdu := range map[string]qsig.APDU{"pumiEnquiry": enquiry("1001"), "pumRegistr": registration("1001")} {
		b.Run(name, func(b *testing.B) {
			link, raw := newRing().Link(TCP, "paris", 0), encode(message(qsig.MsgSetup, 1, apdu))
			for b.ReportAllocs(); b.Loop(); {
				link.Tap(raw, true)
			}
		})
	}
}
