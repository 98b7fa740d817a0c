package qsig_test

import (
	"encoding/json"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/tshark"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// These are the members of carried-along arguments that no vector has.
func TestCarriedAlongTrees(t *testing.T) {
	const extension, extensionJSON = "06012b 0500", `{"extensionId":"1.3","extensionArgument":"0500"}`
	var messages [][]byte
	for _, c := range []struct {
		opcode      qsig.Opcode
		value, want string
	}{
		{qsig.OpWtmiInform, "3003 8a0161", `{"wtmIdentity":{"alternativeId":"61"}}`},
		{qsig.OpCallOfferRequest, "a207 3005" + extension, `{"sequenceOfExtn":[` + extensionJSON + `]}`},
		{qsig.OpPathRetain, "300b 03020640 3005" + extension,
			`{"extendedServiceList":{"serviceList":"01","extension":` + extensionJSON + `}}`},
		{qsig.OpCmnInform, "3018 830101 840102 a509 810161 820162 830163 a705" + extension,
			`{"ssDNDOprotectionLevel":1,"ssCIprotectionLevel":2,` +
				`"equipmentIdentity":{"nodeId":"a","groupId":"b","unitId":"c"},"extension":{"single":` + extensionJSON + `}}`},
	} {
		a := qsig.APDU{Component: qsig.Invoke, Opcode: c.opcode, Value: unhex(c.value)}
		tree, err := a.Tree()
		check(t, err)
		got, err := json.Marshal(tree)
		check(t, err)
		equal(t, c.opcode.String(), string(got), c.want)
		messages = append(messages, encode(t, carrying(t, a)))
	}
	for _, p := range tshark.Dissect(t, messages) {
		equal(t, "marks", p.Marks, nil)
	}
}
