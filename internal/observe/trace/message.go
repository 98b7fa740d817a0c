package trace

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/observe/decode"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Message is a record, decoded: a Q.931 message, or a verdict.
type Message struct {
	Serial      uint64    `json:"serial"`
	Time        time.Time `json:"time"`
	Type        string    `json:"type" doc:"The Q.931 message type, or verdict" example:"SETUP"`
	Sent        bool      `json:"sent" doc:"It went from this site, and not to it"`
	Peer        string    `json:"peer,omitempty" doc:"The site at the link's far end, if known"`
	Transport   string    `json:"transport,omitempty" enum:"tcp,span,sip"`
	Span        int       `json:"span,omitempty"`
	Link        uint32    `json:"link,omitempty" doc:"Tells the links apart"`
	CallRef     int       `json:"call_ref,omitempty"`
	Reassembled bool      `json:"reassembled,omitempty" doc:"It came in the segments that precede it"`
	Summary     string    `json:"summary,omitempty" doc:"The APDUs and the cause, in one line"`
	Failed      bool      `json:"failed,omitempty" doc:"It has an error or a reject, or does not parse"`
	Hex         string    `json:"hex,omitempty" doc:"The octets, with 2a for each that is masked. Of a SEGMENT, only the header."`
	Tree        string    `json:"tree,omitempty" doc:"As the decode command prints it"`
	Verdict     *Routing  `json:"verdict,omitempty"`
}

// Read returns the messages behind a serial number, oldest first, and whether
// some were overwritten unread.
func (r *Ring) Read(after uint64, filter Filter, limit int) (messages []Message, next uint64, missed bool) {
	records, next, missed := r.since(after, filter.Checks)
	if filter.Number != "" && len(records) > 0 {
		wanted := r.serialsAbout(filter)
		records = slices.DeleteFunc(records, func(other record) bool { return !wanted[other.serial] })
	}
	if len(records) > limit {
		records, next = records[:limit], records[limit-1].serial
	}
	return decodeAll(records), next, missed
}

func decodeAll(records []record) []Message {
	messages := make([]Message, len(records))
	for i, record := range records {
		messages[i] = record.decode()
	}
	return messages
}

func (r record) decode() Message {
	m := Message{Serial: r.serial, Time: r.time, Sent: r.sent, Reassembled: r.reassembled, Verdict: r.verdict}
	if r.verdict != nil {
		m.Type, m.Summary = "verdict", strings.TrimSpace(r.verdict.Action+" "+r.verdict.Target)
		return m
	}
	m.Peer, m.Transport, m.Span, m.Link, m.Hex = *r.link.peer.Load(), r.link.transport, r.link.span, r.link.id, hex.EncodeToString(r.octets)
	parsed, err := qsig.ParseMessage(r.octets)
	m.Type, m.CallRef = parsed.Type.String(), int(parsed.CallRef.Value)
	switch {
	case parsed.Type == qsig.MsgSegment:
		return m
	case parsed.Type == 0 && err != nil:
		m.Type = "not Q.931"
	}
	m.Summary, m.Failed = summarise(parsed)
	var tree strings.Builder
	if err := decode.Run(&tree, m.Hex, false); err != nil {
		m.Summary, m.Failed = strings.TrimPrefix(m.Summary+", malformed", ", "), true
		tree.WriteString("The rest is malformed, and was masked.\n")
	}
	m.Tree = tree.String()
	return m
}

func summarise(message qsig.Message) (summary string, failed bool) {
	var parts []string
	apdus, _ := message.APDUs() // the tree tells of those that are broken
	for _, apdu := range apdus {
		switch {
		case apdu.Component == qsig.Error:
			parts, failed = append(parts, apdu.Error.Error()), true
		case apdu.Component == qsig.Reject:
			parts, failed = append(parts, "reject, "+apdu.Problem.Error()), true
		case apdu.Component == qsig.Result && apdu.Opcode == qsig.NoOpcode:
			parts = append(parts, "result")
		case apdu.Component == qsig.Result:
			parts = append(parts, apdu.Opcode.String()+" result")
		default:
			parts = append(parts, apdu.Opcode.String())
		}
	}
	if cause, ok := message.Cause(); ok && cause != qsig.CauseNormalClearing {
		parts = append(parts, fmt.Sprintf("cause %d", cause))
	}
	return strings.Join(parts, ", "), failed
}
