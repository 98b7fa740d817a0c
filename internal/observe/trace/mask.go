package trace

import (
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// filler takes the place of each hidden octet, so that all lengths stay true.
const filler = '*'

// The tags of pumUserPin and activatingUserPin (ISO/IEC 17876 6.3.1), bar the constructed bit.
const (
	userPINTag, activatingPINTag = 0x86, 0x87
	constructed                  = 0x20
)

// plainElements hold nothing that a user keys in beyond a number. Keypad facility and User-user do.
var plainElements = []qsig.ElementID{
	qsig.IEBearerCapability, qsig.IECause, qsig.IECallState, qsig.IEChannelID, qsig.IEProgress, qsig.IETransitCounter,
	qsig.IECallingNumber, qsig.IECallingSubaddress, qsig.IECalledNumber, qsig.IECalledSubaddress, qsig.IELowLayer, qsig.IEHighLayer,
	0x27, 0x28, 0x29, 0x32, 0x4c, 0x74, 0x79, // notification, display, date, party category, connected and redirecting number, restart
}

// mask hides in place whatever in a message is, or could be, a PIN or a key. It
// keeps only what it understands. It returns the APDUs, and whether all parsed.
func mask(raw []byte) (apdus []qsig.APDU, sound bool) {
	message, err := qsig.ParseMessage(raw)
	sound = err == nil
	// Up to trusted, the framing is beyond doubt. A wrong length makes a PIN look like other elements.
	trusted, doubted := headerSize(raw), false
	for _, element := range message.Elements {
		switch {
		case len(element.Data) == 0:
			continue
		case element.ID == qsig.IEFacility && element.Codeset == 0:
			found, err := qsig.Message{Elements: []qsig.Element{element}}.APDUs()
			for _, apdu := range found {
				maskValue(apdu)
			}
			broken := err != nil || slices.ContainsFunc(found, swallowedItsArgument)
			if apdus = append(apdus, found...); broken || len(found) == 0 {
				fill(element.Data)
				doubted, sound = true, sound && !broken
			}
		case slices.Contains(plainElements, element.ID):
			if at := slices.IndexFunc(element.Data[:len(element.Data)-1], isPINTag); at >= 0 && len(element.Data) > longestCoded {
				fill(element.Data[at+1:])
				doubted = true
			}
		default:
			fill(element.Data)
			doubted = true
		}
		if !doubted {
			trusted = endOf(element.Data, raw, trusted)
		}
	}
	if !sound {
		if trusted+2 <= len(raw) && qsig.ElementID(raw[trusted]) == qsig.IEFacility {
			trusted += 2
		}
		fill(raw[trusted:])
	}
	return apdus, sound
}

// swallowedItsArgument tells an object identifier with a wrong length, which parses whatever it takes in.
func swallowedItsArgument(apdu qsig.APDU) bool {
	const maxArcs = 16
	return strings.Count(apdu.OID, ".") >= maxArcs
}

// longestCoded is the size of a cause or a channel, whose octets may well look like a PIN's tag.
const longestCoded = 4

// headerSize counts the octets up to the message type, as far as they can be those of Q.931.
func headerSize(raw []byte) int {
	if len(raw) < 2 || raw[0] != 0x08 || raw[1] > 2 {
		return min(len(raw), 1)
	}
	return min(len(raw), 3+int(raw[1]))
}

// endOf returns the offset behind part, a slice of whole that starts at from or later.
func endOf(part, whole []byte, from int) int {
	for &whole[from] != &part[0] {
		from++
	}
	return from + len(part)
}

func isPINTag(tag byte) bool {
	return tag&^constructed == userPINTag || tag&^constructed == activatingPINTag
}

func fill(octets []byte) {
	for i := range octets {
		octets[i] = filler
	}
}

func maskValue(apdu qsig.APDU) {
	const firstAuthentication, lastAuthentication, lastStandard = 72, 79, 120 // ISO/IEC 15433 has 72 to 79
	hideAll := func(byte, int) bool { return true }
	switch code := apdu.Opcode; {
	case apdu.Component == qsig.Invoke && carriesPIN(code):
		if !wellTyped(apdu) {
			maskLeaves(apdu.Value, hideAll)
			return
		}
		// The PIN may come in pieces, and only a maker's extension follows it.
		reached := false
		maskLeaves(apdu.Value, func(tag byte, _ int) bool {
			reached = reached || isPINTag(tag)
			return reached
		})
	case apdu.Component != qsig.Error && (code < 0 || code > lastStandard || code >= firstAuthentication && code <= lastAuthentication):
		maskLeaves(apdu.Value, hideAll)
	default: // in case the operation's code was damaged
		maskLeaves(apdu.Value, func(tag byte, size int) bool { return isPINTag(tag) && size > 1 })
	}
}

func carriesPIN(code qsig.Opcode) bool {
	return code == qsig.PumRegistr.Code() || code == qsig.PumDeReg.Code() || code == qsig.PumInterrog.Code()
}

func wellTyped(apdu qsig.APDU) bool {
	var err error
	switch apdu.Opcode {
	case qsig.PumRegistr.Code():
		_, err = qsig.PumRegistr.Argument(apdu)
	case qsig.PumDeReg.Code():
		_, err = qsig.PumDeReg.Argument(apdu)
	default:
		_, err = qsig.PumInterrog.Argument(apdu)
	}
	return err == nil
}

// maskLeaves shows each BER element to hide, in order, and fills the primitive
// ones that it picks. It steps into constructed elements and not over them, so
// indefinite lengths need no care. From the first fault on, it fills everything.
func maskLeaves(value []byte, hide func(tag byte, size int) bool) {
	for len(value) > 0 {
		header, size, ok := berHeader(value)
		if !ok {
			fill(value)
			return
		}
		tag, hidden := value[0], hide(value[0], size)
		if value = value[header:]; tag&constructed != 0 {
			continue
		}
		if hidden {
			fill(value[:size])
		}
		value = value[size:]
	}
}

// berHeader reads a tag of one octet and a length (X.690 8.1.2, 8.1.3). An indefinite length is 0.
func berHeader(value []byte) (header, size int, ok bool) {
	const longTag, longLength = 0x1f, 0x80
	if len(value) < 2 || value[0]&longTag == longTag {
		return 0, 0, false
	}
	if value[1] < longLength {
		return 2, int(value[1]), 2+int(value[1]) <= len(value)
	}
	header = 2 + int(value[1]&^longLength)
	if header > len(value) || header == 2 && value[0]&constructed == 0 {
		return 0, 0, false
	}
	for _, octet := range value[2:header] {
		size = min(size<<8|int(octet), len(value))
	}
	return header, size, header+size <= len(value)
}
