package decode

import (
	"encoding/hex"
	"encoding/json"
	"io"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

type jsonMessage struct {
	Message string     `json:"message"`
	APDUs   []jsonAPDU `json:"apdus"`
}

type jsonAPDU struct {
	Component string    `json:"component"`
	InvokeID  *int      `json:"invoke_id"`
	LinkedID  *int      `json:"linked_id,omitempty"`
	Operation *string   `json:"operation"`
	Opcode    *int      `json:"opcode"`
	OID       string    `json:"opcode_oid,omitempty"`
	Error     *jsonCode `json:"error"`
	Problem   *jsonCode `json:"problem,omitempty"`
	Value     any       `json:"value"` // hex of the whole element if its type is unknown
}

type jsonCode struct {
	Type string `json:"type,omitempty"`
	Name string `json:"name"`
	Code int    `json:"code"`
}

func writeJSON(w io.Writer, m message) error {
	out := jsonMessage{Message: m.Type.String(), APDUs: []jsonAPDU{}}
	for _, p := range m.parts {
		for _, a := range p.apdus {
			out.APDUs = append(out.APDUs, toJSON(a))
		}
	}
	return json.NewEncoder(w).Encode(out)
}

func toJSON(a apdu) jsonAPDU {
	out := jsonAPDU{Component: a.Component.String(), LinkedID: a.LinkedID, OID: a.OID}
	if !a.NoInvokeID {
		out.InvokeID = &a.InvokeID
	}
	switch {
	case a.Component == qsig.Error:
		out.Error = &jsonCode{Name: a.Error.Error(), Code: int(a.Error)}
	case a.Component == qsig.Reject:
		kind, name, _ := strings.Cut(a.Problem.Error(), ": ")
		out.Problem = &jsonCode{Type: kind, Name: name, Code: int(a.Problem & 0xff)}
	case a.Opcode != qsig.NoOpcode:
		out.Opcode = new(int(a.Opcode))
		if hasName(a.Opcode) {
			out.Operation = new(a.Opcode.String())
		}
	}
	if a.tree != nil {
		out.Value = a.tree
	} else if len(a.Value) > 0 {
		out.Value = hex.EncodeToString(a.Value)
	}
	return out
}
