package decode

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

var elementNames = map[qsig.ElementID]string{
	qsig.IEBearerCapability:  "Bearer capability",
	qsig.IECause:             "Cause",
	qsig.IECallState:         "Call state",
	qsig.IEChannelID:         "Channel identification",
	qsig.IEFacility:          "Facility",
	qsig.IEProgress:          "Progress indicator",
	0x27:                     "Notification indicator",
	0x28:                     "Display",
	0x2c:                     "Keypad facility",
	0x4c:                     "Connected number",
	qsig.IECallingNumber:     "Calling party number",
	qsig.IECallingSubaddress: "Calling party subaddress",
	qsig.IECalledNumber:      "Called party number",
	qsig.IECalledSubaddress:  "Called party subaddress",
	0x79:                     "Restart indicator",
	qsig.IELowLayer:          "Low layer compatibility",
	qsig.IEHighLayer:         "High layer compatibility",
	qsig.IESendingComplete:   "Sending complete",
}

var planNames = map[qsig.NumberingPlan]string{
	qsig.PlanUnknown: "unknown", qsig.PlanPublic: "public", qsig.PlanData: "data",
	qsig.PlanTelex: "telex", qsig.PlanNational: "national", qsig.PlanPrivate: "private",
}

var (
	presentationNames = [...]string{"allowed", "restricted", "unavailable"}
	screeningNames    = [...]string{"not screened", "verified", "failed screening", "network provided"}
)

func writeLine(out *bytes.Buffer, depth int, label, value string) {
	out.WriteString(strings.Repeat("  ", depth) + label)
	if value != "" {
		out.WriteString(": " + value)
	}
	out.WriteByte('\n')
}

func writeTree(out *bytes.Buffer, m message) {
	if !m.hasHeader {
		return
	}
	if out.Len() > 0 {
		out.WriteByte('\n')
	}
	writeLine(out, 0, headline(m.Message), "")
	for _, p := range m.parts {
		label, value := describeElement(p.Element)
		writeLine(out, 1, label, value)
		if len(p.apdus) > 0 {
			writeFacility(out, p.apdus)
		}
	}
}

func headline(m qsig.Message) string {
	side := "from"
	if m.CallRef.ToOriginator {
		side = "to"
	}
	text := fmt.Sprintf("%v, call reference %d %s its originator", m.Type, m.CallRef.Value, side)
	if m.CallRef.Len == 0 {
		text = m.Type.String() + ", dummy call reference"
	}
	if m.Type == qsig.MsgSetup && m.CallIndependent() {
		text += ", call independent"
	}
	return text
}

func describeElement(e qsig.Element) (label, value string) {
	m := alone(e)
	if count, ok := m.TransitCount(); ok {
		return "Transit counter", strconv.Itoa(count)
	}
	label, known := elementNames[e.ID]
	if !known || e.Codeset != 0 {
		return fmt.Sprintf("Element %02x of codeset %d", uint8(e.ID), e.Codeset), octets(e.Data)
	}
	if cause, ok := m.Cause(); ok && hasName(cause) {
		return label, fmt.Sprintf("%d, %v", cause, cause)
	} else if ok {
		return label, strconv.Itoa(int(cause))
	}
	if n, ok := m.Called(); ok {
		return label, describeNumber(n)
	}
	if p, ok := m.Calling(); ok {
		return label, fmt.Sprintf("%s, presentation %s, %s",
			describeNumber(p.Number), presentationNames[p.Presentation], screeningNames[p.Screening])
	}
	if e.ID == qsig.IEFacility {
		return label, fmt.Sprintf("%d octets", len(e.Data)) // never the hex, which may hold a PIN
	}
	return label, octets(e.Data)
}

func describeNumber(n qsig.PartyNumber) string {
	text := printable(n.Digits)
	if text == "" {
		text = "no digits"
	}
	if n.Plan == qsig.PlanUnknown && n.Type == 0 {
		return text
	}
	plan, ok := planNames[n.Plan]
	if !ok {
		plan = "reserved"
	}
	return fmt.Sprintf("%s, %s plan, type %d", text, plan, n.Type)
}

func writeFacility(out *bytes.Buffer, apdus []apdu) {
	if nfe := apdus[0].NFE; !nfe.Omitted {
		from := strings.TrimSpace(nfe.Source.String() + " " + nfe.SourceAddress.Digits)
		to := strings.TrimSpace(nfe.Destination.String() + " " + nfe.DestinationAddress.Digits)
		writeLine(out, 2, "NFE", from+" to "+to)
	}
	if i := apdus[0].Interpretation; i != 0 {
		writeLine(out, 2, "Interpretation", i.String())
	}
	for _, a := range apdus {
		writeLine(out, 2, a.String(), "")
		if a.LinkedID != nil {
			writeLine(out, 3, "linked to invoke", strconv.Itoa(*a.LinkedID))
		}
		if a.OID != "" {
			writeLine(out, 3, "object identifier", a.OID)
		}
		switch {
		case a.tree != nil:
			writeChildren(out, 3, a.tree)
		case !a.broken && len(a.Value) > 0:
			writeLine(out, 3, "value of unknown type", octets(a.Value))
		}
	}
}

func writeChildren(out *bytes.Buffer, depth int, parent *qsig.Node) {
	for i, n := range parent.Children {
		label := n.Name
		if parent.List {
			label = fmt.Sprintf("[%d]", i+1)
		}
		// A chain of only children, as CHOICEs make, reads better on one line.
		for len(n.Children) == 1 && !n.List {
			n = n.Children[0]
			label += "." + n.Name
		}
		writeLine(out, depth, label, describeValue(n))
		writeChildren(out, depth+1, &n)
	}
}

func describeValue(n qsig.Node) string {
	if n.Secret {
		return "****"
	}
	switch v := n.Value.(type) {
	case nil:
		return ""
	case []byte:
		return octets(v)
	case string:
		return printable(v)
	default:
		return fmt.Sprint(v)
	}
}

// octets shows b as text if it reads as such, and otherwise as hex.
func octets(b []byte) string {
	if len(b) > 1 && isText(string(b)) {
		return strconv.Quote(string(b))
	}
	return fmt.Sprintf("% x", b)
}

// printable keeps a peer's control characters away from the terminal.
func printable(s string) string {
	if isText(s) {
		return s
	}
	return strconv.Quote(s)
}

func isText(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsPrint(r) })
}
