package qsig

import (
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/ber"
)

// ElementID identifies an information element within its codeset. From 0x80
// up it is the whole of a single-octet element.
type ElementID uint8

// Identifiers in codeset 0, except for IETransitCounter, which is in codeset 4.
const (
	IEBearerCapability  ElementID = 0x04
	IECause             ElementID = 0x08
	IECallState         ElementID = 0x14
	IEChannelID         ElementID = 0x18
	IEFacility          ElementID = 0x1c
	IEProgress          ElementID = 0x1e
	IETransitCounter    ElementID = 0x31
	IECallingNumber     ElementID = 0x6c
	IECallingSubaddress ElementID = 0x6d
	IECalledNumber      ElementID = 0x70
	IECalledSubaddress  ElementID = 0x71
	IELowLayer          ElementID = 0x7c
	IEHighLayer         ElementID = 0x7d
	IESendingComplete   ElementID = 0xa1
)

const (
	maxElementSize = 255
	usualElements  = 6 // in a SETUP without a bearer

	shift           = 0x90
	shiftNonLocking = 0x08
	maxCodeset      = 7

	transitCodeset = 4
	maxTransits    = 0x1f

	// lastOctet is the extension bit, set in the final octet of a group.
	lastOctet = 0x80
)

// Element is an information element. Shifts are not elements here: parsing
// folds them into Codeset, and encoding writes non-locking ones as needed.
type Element struct {
	Codeset uint8
	ID      ElementID
	Data    []byte // the contents, without identifier and length
}

func (id ElementID) singleOctet() bool { return id >= 0x80 }

func (id ElementID) isShift() bool { return id&0xf0 == shift }

// rank orders elements. Single-octet ones may stand anywhere; they go first.
func (e Element) rank() int {
	if e.ID.singleOctet() {
		return int(e.Codeset) << 8
	}
	return int(e.Codeset)<<8 + 1 + int(e.ID)
}

// ParseElements reads a run of elements with no message header, such as those
// embedded in an argument. The result aliases b.
func ParseElements(b []byte) ([]Element, error) {
	if len(b) > MaxMessageSize {
		return nil, fmt.Errorf("%d octets of elements: %w", len(b), ErrTooLong)
	}
	return parseElements(b, 0, make([]Element, 0, usualElements))
}

// parseElements reads from an offset on, into the empty slice elements.
func parseElements(b []byte, at int, elements []Element) ([]Element, error) {
	if at == len(b) {
		return nil, nil
	}
	var locked, codeset uint8
	for at < len(b) {
		e := Element{Codeset: codeset, ID: ElementID(b[at])}
		switch {
		case e.ID.isShift():
			if codeset = b[at] & maxCodeset; b[at]&shiftNonLocking == 0 {
				locked = codeset
			}
			at++
			continue
		case e.ID.singleOctet():
			at++
		case at+1 == len(b) || at+2+int(b[at+1]) > len(b):
			return elements, ber.Errorf(at, "information element runs past the end")
		default:
			end := at + 2 + int(b[at+1])
			e.Data, at = b[at+2:end:end], end
		}
		elements, codeset = append(elements, e), locked
	}
	return elements, nil
}

// AppendElements appends the elements to b in the order given.
func AppendElements(b []byte, elements ...Element) ([]byte, error) {
	for _, e := range elements {
		switch {
		case e.Codeset > maxCodeset || e.ID.isShift() || e.ID.singleOctet() && len(e.Data) > 0:
			return nil, fmt.Errorf("element %#02x of codeset %d cannot be written", uint8(e.ID), e.Codeset)
		case len(e.Data) > maxElementSize:
			return nil, fmt.Errorf("element %#02x of %d octets: %w", uint8(e.ID), len(e.Data), ErrTooLong)
		}
		if e.Codeset != 0 {
			b = append(b, shift|shiftNonLocking|e.Codeset)
		}
		b = append(b, byte(e.ID))
		if !e.ID.singleOctet() {
			b = append(append(b, byte(len(e.Data))), e.Data...)
		}
	}
	return b, nil
}

// TransitCounterElement returns a Transit counter, held to its range of 0 to 31.
func TransitCounterElement(count int) Element {
	count = min(max(count, 0), maxTransits)
	return Element{Codeset: transitCodeset, ID: IETransitCounter, Data: []byte{lastOctet | byte(count)}}
}

// TransitCount returns the value of the Transit counter.
func (m Message) TransitCount() (int, bool) {
	e, _ := m.find(transitCodeset, IETransitCounter)
	if len(e.Data) == 0 {
		return 0, false
	}
	return int(e.Data[0] & maxTransits), true
}
