package connectors

import (
	"encoding/hex"
	"slices"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func inform() qsig.APDU {
	return must(qsig.PumiInform.Invoke(1, qsig.PumiInformArg{Identity: qsig.PumIdentity{Number: qsig.Number("1001")}}))
}

func TestAHeaderThatIsTooLongKeepsOnlyWhatRoutesTheCall(t *testing.T) {
	value := append([]byte{0x04, 80}, make([]byte, 80)...)
	foreign := qsig.APDU{Component: qsig.Invoke, InvokeID: 2, Opcode: 500, Value: value}
	for extra, want := range []int{1, 2, 3, 1} {
		apdus := append(slices.Repeat([]qsig.APDU{foreign}, extra), inform())
		sent := must(DecodeFacility(must(EncodeFacility(apdus))))
		if len(sent) != want || sent[want-1].Opcode != qsig.PumiInform.Code() {
			t.Errorf("with %d other APDUs, the header has %v", extra, sent)
		}
	}
}

func FuzzFacilityHeader(f *testing.F) {
	whole := must(hex.DecodeString(must(EncodeFacility([]qsig.APDU{inform()}))))
	f.Add(whole)
	f.Add(whole[2:])
	f.Fuzz(func(t *testing.T, octets []byte) {
		apdus, err := DecodeFacility(hex.EncodeToString(octets))
		if err != nil {
			return
		}
		if header, err := EncodeFacility(apdus); err == nil {
			if again, err := DecodeFacility(header); err != nil || len(again) > len(apdus) {
				t.Errorf("%x became %s, with %d APDUs for %d: %v", octets, header, len(again), len(apdus), err)
			}
		}
	})
}
