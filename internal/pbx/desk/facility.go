package desk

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

// encodeFacility returns the X-PUM-Facility header: whole Facility information
// elements, in hex. If they are too long, only our own operations go.
func encodeFacility(apdus []qsig.APDU) (string, error) {
	encoded, err := facilityOctets(apdus)
	if err != nil || len(encoded) > maxFacility {
		encoded, err = facilityOctets(slices.DeleteFunc(slices.Clone(apdus), func(apdu qsig.APDU) bool {
			return apdu.Opcode != qsig.PumiInform.Code() && apdu.Opcode != qsig.PumoCall.Code()
		}))
	}
	return hex.EncodeToString(encoded), err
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

// decodeFacility also takes the contents of one element, without its identifier and length.
func decodeFacility(header string) ([]qsig.APDU, error) {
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
