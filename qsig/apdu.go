package qsig

import (
	"fmt"
	"log/slog"
)

// Component is the kind of a ROSE APDU.
type Component uint8

// The components, numbered as their tags are.
const (
	Invoke Component = iota + 1
	Result
	Error
	Reject
)

var componentNames = map[Component]string{Invoke: "invoke", Result: "result", Error: "error", Reject: "reject"}

func (c Component) String() string { return nameOf(componentNames, "component", c) }

// Interpretation tells a receiver what to do with an invoke it does not know.
// The zero value is left off the wire, which means the same as RejectUnknown.
type Interpretation uint8

// The interpretations.
const (
	DiscardUnknown Interpretation = iota + 1
	ClearCallIfUnknown
	RejectUnknown
)

var interpretationNames = map[Interpretation]string{
	0:                  "omitted",
	DiscardUnknown:     "discardAnyUnrecognisedInvokePdu",
	ClearCallIfUnknown: "clearCallIfAnyInvokePduNotRecognised",
	RejectUnknown:      "rejectAnyUnrecognisedInvokePdu",
}

// String returns the ASN.1 name.
func (i Interpretation) String() string { return nameOf(interpretationNames, "interpretation", i) }

// Entity is the kind of PINX at either end of an APDU's path.
type Entity uint8

// The entities.
const (
	EndPINX Entity = iota
	AnyPINX
)

// String returns the ASN.1 name.
func (e Entity) String() string { return nameOf(module.Names["Entity"], "entity", int(e)) }

// NFE is the network facility extension, which addresses an APDU. The zero
// value goes from end PINX to end PINX.
type NFE struct {
	Omitted            bool        // there is none, so the APDU is for the next PINX
	Source             Entity      `ber:"sourceEntity,tag=0"`
	SourceAddress      PartyNumber `ber:"sourceEntityAddress,tag=1,optional"`
	Destination        Entity      `ber:"destinationEntity,tag=2"`
	DestinationAddress PartyNumber `ber:"destinationEntityAddress,tag=3,optional"`
}

// APDU is a ROSE component, with the header of the Facility element it is in.
type APDU struct {
	Component  Component
	InvokeID   int
	NoInvokeID bool // in a reject of a component whose id could not be read
	LinkedID   *int
	Opcode     Opcode // in an invoke, and in a result that has a Value
	// OID is the operation or error as a dotted object identifier, if it came
	// as one. It is sent in place of Opcode or Error.
	OID     string
	Error   ErrorCode // ErrUnspecified for an OID that has no local value
	Problem Problem
	Value   []byte // the argument, result or parameter: one BER element, or empty

	Interpretation Interpretation
	NFE            NFE
}

// ReturnError returns the APDU that answers an invoke with an error.
func ReturnError(invokeID int, code ErrorCode) APDU {
	a := APDU{Component: Error, InvokeID: invokeID, Opcode: NoOpcode, Error: code}
	if code == ErrUnspecified {
		// This error must carry an extension: the null identifier 0.0, with NULL.
		a.Value = []byte{0x30, 0x05, 0x06, 0x01, 0x00, 0x05, 0x00}
	}
	return a
}

// RejectOf returns the APDU that rejects a component.
func RejectOf(invokeID int, problem Problem) APDU {
	return APDU{Component: Reject, InvokeID: invokeID, Opcode: NoOpcode, Problem: problem}
}

// String sums up the APDU without its Value, which may hold a PIN.
func (a APDU) String() string {
	head := a.Component.String()
	if !a.NoInvokeID {
		head = fmt.Sprintf("%s %d", head, a.InvokeID)
	}
	switch {
	case a.Component == Reject:
		return head + " " + a.Problem.Error()
	case a.Component == Error:
		return head + " " + a.Error.Error()
	case a.Opcode != NoOpcode:
		return head + " " + a.Opcode.String()
	case a.OID != "":
		return head + " " + a.OID
	}
	return head
}

// LogValue returns the same summary as String.
func (a APDU) LogValue() slog.Value { return slog.StringValue(a.String()) }
