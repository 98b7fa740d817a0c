package roles_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/tshark"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Being parallel, this test runs after the others, and so reads what they have sent too.
func TestTsharkReadsEverythingThatWeSend(t *testing.T) {
	t.Parallel()
	onNetwork(t, func(_ *testing.T, n *network) {
		n.paris.editPeer(n.berlin, func(p *roles.Peer) { p.PumoCall2001 = true })
		givenCallsHandledAtHome(n) // home's wish comes in our manufacturer extension
		n.equal("the call", n.paris.dial("2501", "0301"), "berlin places 1001's call to 0301")
	})
	// tshark knows only the 2001 edition's sendingComplete.
	packets := slices.DeleteFunc(slices.Collect(maps.Values(everSent.packets)), func(p packet) bool {
		return slices.ContainsFunc(p.apdus, func(apdu qsig.APDU) bool {
			arg, err := qsig.PumoCall.Argument(apdu)
			return err == nil && arg.SendingComplete && !arg.Edition2001
		})
	})
	messages := make([][]byte, len(packets))
	for i, p := range packets {
		messages[i] = p.raw
	}
	for i, read := range tshark.Dissect(t, messages) {
		var opcodes []qsig.Opcode
		var codes []qsig.ErrorCode
		for _, apdu := range packets[i].apdus {
			if apdu.Component == qsig.Error {
				codes = append(codes, apdu.Error)
			} else if apdu.Opcode != qsig.NoOpcode {
				opcodes = append(opcodes, apdu.Opcode)
			}
		}
		if len(read.Marks) > 0 || read.Type != packets[i].message.Type || !slices.Equal(read.Opcodes, opcodes) || !slices.Equal(read.Errors, codes) {
			t.Errorf("%v\n% x\ntshark read %+v", packets[i], messages[i], read)
		}
	}
	t.Logf("tshark read messages of %d shapes", len(packets))
}
