package qsig

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/ber"
)

const (
	profileNetworking = 0x9f
	profileROSE       = 0x91 // the ECMA variant sends this, with the same contents

	tagNFE             = ber.Context | ber.Constructed | 10
	tagInterpretation  = ber.Context | 11
	tagNetworkProtocol = ber.Context | 18

	// usualNFE encodes the zero NFE. Nearly every Facility element has it, so
	// it bypasses the schema.
	usualNFE = "\xaa\x06\x80\x01\x00\x82\x01\x00"
)

var nfePlan = module.Compile(reflect.TypeFor[NFE](), "networkFacilityExtension,tag=10")

// APDUs returns the components of every Facility element, in order. They
// alias the elements. Elements of a protocol other than ROSE are passed over.
//
// If some are broken it returns the rest, and an error that joins one
// [*ComponentError] for each. A broken reject yields only a [*SyntaxError],
// because rejecting it could start an endless exchange.
func (m Message) APDUs() ([]APDU, error) {
	return parseFacilities(m.Elements, make([]APDU, 0, 1)) // inlined, as ParseMessage is
}

func parseFacilities(elements []Element, apdus []APDU) ([]APDU, error) {
	var broken faults
	for i := range elements {
		if e := &elements[i]; e.ID == IEFacility && e.Codeset == 0 {
			apdus = appendAPDUs(apdus, e.Data, &broken)
		}
	}
	if len(apdus) == 0 {
		apdus = nil
	}
	return apdus, errors.Join(broken...)
}

func appendAPDUs(apdus []APDU, facility []byte, broken *faults) []APDU {
	if len(facility) == 0 || facility[0] != profileNetworking && facility[0] != profileROSE {
		return apdus
	}
	r := ber.NewReader(facility[1:], 1)
	var header APDU
	header.NoInvokeID = true
	isROSE, err := header.parseHeader(&r)
	if err != nil {
		broken.add(&header, ProblemBadlyStructuredComponent, err)
		return apdus
	}
	var e ber.Element
	for isROSE && r.More() {
		a := header
		if err := r.Next(&e); err != nil {
			// Without a length there is no telling where the next one starts.
			if r.At(tagComponent | ber.Tag(Reject)) {
				a.Component = Reject
			}
			broken.add(&a, ProblemBadlyStructuredComponent, err)
			break
		}
		if problem, err := parseComponent(&e, &a); err != nil {
			broken.add(&a, problem, err)
			continue
		}
		apdus = append(apdus, a)
	}
	return apdus
}

// faults has an error for each broken component.
type faults []error

func (f *faults) add(broken *APDU, problem Problem, err error) {
	if broken.Component != Reject {
		reject := RejectOf(broken.InvokeID, problem)
		reject.NoInvokeID, reject.NFE.Omitted = broken.NoInvokeID, broken.NFE.Omitted
		err = &ComponentError{Reject: reject, Err: err}
	}
	*f = append(*f, err)
}

// parseHeader reads what precedes the components.
func (a *APDU) parseHeader(r *ber.Reader) (isROSE bool, err error) {
	if a.NFE, err = parseNFE(r); err != nil {
		return false, err
	}
	if r.At(tagNetworkProtocol) { // present only for protocols other than ROSE
		return false, nil
	}
	if r.At(tagInterpretation) {
		n, err := readInt(r, tagInterpretation, "interpretation")
		if err != nil {
			return false, err
		}
		a.Interpretation = RejectUnknown // also the safe reading of a value from a later edition
		if n == 0 || n == 1 {
			a.Interpretation = DiscardUnknown + Interpretation(n)
		}
	}
	return true, nil
}

func parseNFE(r *ber.Reader) (NFE, error) {
	if !r.At(tagNFE) {
		return NFE{Omitted: true}, nil
	}
	var e ber.Element
	if err := r.Next(&e); err != nil || string(e.Raw) == usualNFE {
		return NFE{}, err
	}
	var nfe NFE
	err := nfePlan.Decode(e.Raw, &nfe, nil)
	if fault, ok := errors.AsType[*SyntaxError](err); ok {
		fault.Offset += e.Offset
	}
	return nfe, err
}

// FacilityElements packs APDUs, in order, into Facility elements. Neighbours
// share one if they have the same NFE and Interpretation and there is room.
// The error wraps [ErrTooLong] if one APDU alone overflows an element.
func FacilityElements(apdus ...APDU) ([]Element, error) {
	var elements []Element
	for i := range apdus {
		a := &apdus[i]
		data, err := a.appendHeader(make([]byte, 0, 32+len(a.Value)))
		headerSize := len(data)
		if err == nil {
			data, err = a.appendComponent(data)
		}
		if err == nil && len(data) > maxElementSize {
			err = ErrTooLong
		}
		if err != nil {
			return nil, fmt.Errorf("encode %v: %w", *a, err)
		}
		if i > 0 && a.NFE == apdus[i-1].NFE && a.Interpretation == apdus[i-1].Interpretation {
			last, component := &elements[len(elements)-1], data[headerSize:]
			if len(last.Data)+len(component) <= maxElementSize {
				last.Data = append(last.Data, component...)
				continue
			}
		}
		elements = append(elements, Element{ID: IEFacility, Data: data})
	}
	return elements, nil
}

func (a *APDU) appendHeader(b []byte) (_ []byte, err error) {
	b = append(b, profileNetworking)
	switch {
	case a.NFE.Omitted:
	case a.NFE == NFE{}:
		b = append(b, usualNFE...)
	default:
		if b, err = nfePlan.Append(b, new(a.NFE)); err != nil {
			return nil, err
		}
	}
	if a.Interpretation > RejectUnknown {
		return nil, errors.New("no such interpretation")
	}
	if a.Interpretation != 0 {
		b = ber.AppendInt(b, tagInterpretation, int(a.Interpretation-DiscardUnknown))
	}
	return b, nil
}
