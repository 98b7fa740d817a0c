package tshark_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/tshark"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

func TestDissectTellsGoodFromBroken(t *testing.T) {
	const facility, nfe = "\x08\x02\x00\x01\x62\x1c", "\x9f\xaa\x06\x80\x01\x00\x82\x01\x00"
	packets := tshark.Dissect(t, [][]byte{
		[]byte(facility + "\x21" + nfe + "\xa1\x0e\x02\x01\x01\x02\x01\x5f\x30\x06\x80\x042001" + "\xa3\x06\x02\x01\x02\x02\x01\x03"),
		[]byte(facility + "\x19" + nfe + "\xa1\x0e\x02\x01\x01\x02\x01\x5f\x30\x06\x80\x092001"), // the number overruns
		[]byte("not a message"),
	})
	want := tshark.Packet{
		Type:    qsig.MsgFacility,
		Opcodes: []qsig.Opcode{qsig.PumiInform.Code()},
		Errors:  []qsig.ErrorCode{qsig.ErrNotAvailable},
	}
	if diff := cmp.Diff(want, packets[0]); diff != "" {
		t.Errorf("good message (-want +got):\n%s", diff)
	}
	for i, p := range packets[1:] {
		if len(p.Marks) == 0 {
			t.Errorf("broken message %d has no mark: %+v", i, p)
		}
	}
}
