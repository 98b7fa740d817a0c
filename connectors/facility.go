package connectors

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// maxFacility, in octets, keeps an INVITE within a datagram.
const maxFacility = 255

// EncodeFacility returns the X-PUM-Facility header for a call's APDUs: whole Facility information elements, in hex.
// With no APDUs it is "". If they are too long together, only pumiInform and pumoCall go.
func EncodeFacility(apdus []qsig.APDU) (string, error) {
	apdus, err := fitFacility(apdus)
	if err != nil {
		return "", err
	}
	octets, err := facilityOctets(apdus)
	return hex.EncodeToString(octets), err
}

// fitFacility returns all the APDUs if they fit a header, and otherwise those without which the call would go astray.
func fitFacility(apdus []qsig.APDU) ([]qsig.APDU, error) {
	octets, err := facilityOctets(apdus)
	if err == nil && len(octets) <= maxFacility {
		return apdus, nil
	}
	essential := slices.DeleteFunc(slices.Clone(apdus), func(apdu qsig.APDU) bool {
		return apdu.Opcode != qsig.PumiInform.Code() && apdu.Opcode != qsig.PumoCall.Code()
	})
	_, err = facilityOctets(essential)
	return essential, err
}

func facilityOctets(apdus []qsig.APDU) ([]byte, error) {
	if len(apdus) == 0 {
		return nil, nil
	}
	elements, err := qsig.FacilityElements(apdus...)
	if err != nil {
		return nil, err
	}
	return qsig.AppendElements(nil, elements...)
}

// DecodeFacility undoes [EncodeFacility].
// It also takes the contents of one element, without its identifier and length.
func DecodeFacility(header string) ([]qsig.APDU, error) {
	octets, err := hex.DecodeString(strings.TrimSpace(header))
	if err != nil {
		return nil, errors.New("it is not hex")
	}
	if len(octets) == 0 {
		return nil, nil
	}
	elements := []qsig.Element{{ID: qsig.IEFacility, Data: octets}}
	if qsig.ElementID(octets[0]) == qsig.IEFacility {
		if elements, err = qsig.ParseElements(octets); err != nil {
			return nil, fmt.Errorf("its elements: %w", err)
		}
	}
	return qsig.Message{Elements: elements}.APDUs()
}
