package qsig

import (
	"bytes"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/ber"
	"github.com/pum-sidecar/pum-sidecar/qsig/internal/schema"
)

// Address is a number with an optional subaddress.
type Address struct {
	Number     PartyNumber `ber:"partyNumber"`
	Subaddress *Subaddress `ber:"partySubaddress,optional"`
}

// Subaddress is a party's subaddress, of 1 to 20 octets.
type Subaddress struct {
	Data          []byte
	UserSpecified bool  // otherwise it is an NSAP address
	OddCount      *bool // of digits, if user specified
}

var subaddressLayout = schema.Choice("",
	schema.Field("Data", "nSAPSubaddress,size=1..20").When("UserSpecified", false),
	schema.Sequence("userSpecifiedSubaddress",
		schema.Field("Data", "subaddressInformation,size=1..20"),
		schema.Field("OddCount", "oddCountIndicator,optional"),
	).When("UserSpecified", true),
)

const (
	maxSubaddressSize       = 20
	subaddressTypeMask      = 0x70
	subaddressUserSpecified = 0x20
	subaddressOdd           = 0x08
)

// Element returns the subaddress as an IECallingSubaddress or IECalledSubaddress.
func (s Subaddress) Element(id ElementID) Element {
	first := byte(lastOctet)
	if s.UserSpecified {
		first |= subaddressUserSpecified
		if s.OddCount != nil && *s.OddCount {
			first |= subaddressOdd
		}
	}
	return Element{ID: id, Data: append([]byte{first}, s.Data...)}
}

// ParseSubaddress reads a calling or called party subaddress element.
func ParseSubaddress(e Element) (Subaddress, error) {
	if len(e.Data) < 2 || len(e.Data) > 1+maxSubaddressSize {
		return Subaddress{}, ber.Errorf(0, "a subaddress has 1 to %d octets", maxSubaddressSize)
	}
	kind := e.Data[0] & subaddressTypeMask
	if kind != 0 && kind != subaddressUserSpecified {
		return Subaddress{}, ber.Errorf(0, "reserved type of subaddress")
	}
	s := Subaddress{Data: bytes.Clone(e.Data[1:]), UserSpecified: kind != 0}
	if s.UserSpecified && e.Data[0]&subaddressOdd != 0 {
		s.OddCount = new(true)
	}
	return s, nil
}
