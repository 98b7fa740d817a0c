package qsig

import (
	"fmt"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/ber"
)

// MaxMessageSize is the most octets a message may have, once reassembled.
const MaxMessageSize = 4096

const protocolQ931 = 0x08

// MessageType says what a Q.931 message is for.
type MessageType uint8

// The message types.
const (
	MsgAlerting           MessageType = 0x01
	MsgCallProceeding     MessageType = 0x02
	MsgProgress           MessageType = 0x03
	MsgSetup              MessageType = 0x05
	MsgConnect            MessageType = 0x07
	MsgSetupAcknowledge   MessageType = 0x0d
	MsgConnectAcknowledge MessageType = 0x0f
	MsgDisconnect         MessageType = 0x45
	MsgRestart            MessageType = 0x46
	MsgRelease            MessageType = 0x4d
	MsgRestartAcknowledge MessageType = 0x4e
	MsgReleaseComplete    MessageType = 0x5a
	MsgSegment            MessageType = 0x60
	MsgFacility           MessageType = 0x62
	MsgNotify             MessageType = 0x6e
	MsgStatusEnquiry      MessageType = 0x75
	MsgInformation        MessageType = 0x7b
	MsgStatus             MessageType = 0x7d
)

var messageNames = map[MessageType]string{
	MsgAlerting:           "ALERTING",
	MsgCallProceeding:     "CALL PROCEEDING",
	MsgProgress:           "PROGRESS",
	MsgSetup:              "SETUP",
	MsgConnect:            "CONNECT",
	MsgSetupAcknowledge:   "SETUP ACKNOWLEDGE",
	MsgConnectAcknowledge: "CONNECT ACKNOWLEDGE",
	MsgDisconnect:         "DISCONNECT",
	MsgRestart:            "RESTART",
	MsgRelease:            "RELEASE",
	MsgRestartAcknowledge: "RESTART ACKNOWLEDGE",
	MsgReleaseComplete:    "RELEASE COMPLETE",
	MsgSegment:            "SEGMENT",
	MsgFacility:           "FACILITY",
	MsgNotify:             "NOTIFY",
	MsgStatusEnquiry:      "STATUS ENQUIRY",
	MsgInformation:        "INFORMATION",
	MsgStatus:             "STATUS",
}

func (t MessageType) String() string { return nameOf(messageNames, "message type", t) }

// CallRef ties a message to a call or signalling connection.
type CallRef struct {
	Value        uint16
	Len          uint8 // octets on the wire: 1, 2, or 0 for the dummy reference
	ToOriginator bool  // the flag: set in messages to the side that chose Value
}

// Message is a Q.931 message.
type Message struct {
	Type     MessageType
	CallRef  CallRef
	Elements []Element
}

// ParseMessage splits b into its header and elements, whose contents it does
// not examine. The result aliases b. With an error it returns as much as it
// could read.
func ParseMessage(b []byte) (Message, error) {
	// Short enough to be inlined, so that the elements can stay on the caller's stack.
	return parseMessage(b, make([]Element, 0, usualElements))
}

func parseMessage(b []byte, room []Element) (Message, error) {
	var m Message
	switch {
	case len(b) > MaxMessageSize:
		return m, fmt.Errorf("%w: %w", ErrTooLong, ber.Errorf(MaxMessageSize, "a message has at most %d octets", MaxMessageSize))
	case len(b) > 0 && b[0] != protocolQ931:
		return m, ber.Errorf(0, "protocol discriminator is not that of Q.931 (08)")
	case len(b) > 1 && b[1] > 2:
		return m, ber.Errorf(1, "call reference is longer than two octets")
	case len(b) < 3 || len(b) < 3+int(b[1]):
		return m, ber.Errorf(len(b), "message ends inside its header")
	}
	m.CallRef.Len = b[1]
	if m.CallRef.Len > 0 {
		m.CallRef.ToOriginator, m.CallRef.Value = b[2]&0x80 != 0, uint16(b[2]&0x7f)
	}
	if m.CallRef.Len > 1 {
		m.CallRef.Value = m.CallRef.Value<<8 | uint16(b[3])
	}
	body := m.CallRef.headerSize()
	m.Type = MessageType(b[body-1])

	var err error
	if m.Type == MsgSegment {
		m.Elements, err = parseSegment(b, body)
	} else {
		m.Elements, err = parseElements(b, body, room)
	}
	return m, err
}

// headerSize counts the octets before the first element.
func (c CallRef) headerSize() int { return 3 + int(c.Len) }

// AppendBinary appends the encoded message to b.
func (m Message) AppendBinary(b []byte) ([]byte, error) {
	start, ref := len(b), m.CallRef
	var flag byte
	if ref.ToOriginator {
		flag = 0x80
	}
	b = append(b, protocolQ931, ref.Len)
	switch {
	case ref.Len == 0 && ref.Value == 0:
	case ref.Len == 1 && ref.Value < 1<<7:
		b = append(b, flag|byte(ref.Value))
	case ref.Len == 2 && ref.Value < 1<<15:
		b = append(b, flag|byte(ref.Value>>8), byte(ref.Value))
	default:
		return nil, fmt.Errorf("call reference %d cannot be written in %d octets", ref.Value, ref.Len)
	}
	b = append(b, byte(m.Type))

	var err error
	if m.Type == MsgSegment {
		b, err = appendSegment(b, m)
	} else {
		b, err = AppendElements(b, m.Elements...)
	}
	if err != nil {
		return nil, err
	}
	if size := len(b) - start; size > MaxMessageSize {
		return nil, fmt.Errorf("%v of %d octets: %w", m.Type, size, ErrTooLong)
	}
	return b, nil
}

// Add inserts elements in ascending order of codeset and identifier, each
// after any that it equals. Copies of the message are not affected.
func (m *Message) Add(elements ...Element) {
	all := append(make([]Element, 0, len(m.Elements)+len(elements)), m.Elements...)
	for _, e := range elements {
		at := len(all)
		for i := at - 1; i >= 0 && all[i].rank() != e.rank(); i-- {
			if all[i].rank() > e.rank() {
				at = i
			}
		}
		all = slices.Insert(all, at, e)
	}
	m.Elements = all
}

// Find returns the first element of codeset 0 with the given identifier.
func (m Message) Find(id ElementID) (Element, bool) { return m.find(0, id) }

func (m Message) find(codeset uint8, id ElementID) (Element, bool) {
	for _, e := range m.Elements {
		if e.ID == id && e.Codeset == codeset {
			return e, true
		}
	}
	return Element{}, false
}

// CallIndependent reports whether a SETUP asks for a signalling connection
// with no bearer (ECMA-165 7.3), rather than a call.
func (m Message) CallIndependent() bool {
	const dChannel, signallingOnly = 0x04, 0xa8
	if e, _ := m.Find(IEChannelID); len(e.Data) > 0 && e.Data[0]&dChannel != 0 {
		return true
	}
	e, _ := m.Find(IEBearerCapability)
	return len(e.Data) > 0 && e.Data[0] == signallingOnly
}
