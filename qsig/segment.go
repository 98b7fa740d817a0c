package qsig

import (
	"errors"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/ber"
)

// A SEGMENT may cut an element in two, so its payload is not parsed. Such a
// Message has one Element: the Segmented message element's two octets (count,
// original type), followed in Data by the payload.
const ieSegmented ElementID = 0x00

const (
	segmentedSize     = 2
	firstSegment      = 0x80
	maxSegmentsToSend = 8
)

var errNotSegment = errors.New("not a well-formed SEGMENT message")

func parseSegment(b []byte, at int) ([]Element, error) {
	if len(b) < at+2+segmentedSize || ElementID(b[at]) != ieSegmented || b[at+1] != segmentedSize {
		return nil, ber.Errorf(at, "SEGMENT does not begin with a Segmented message element")
	}
	return []Element{{ID: ieSegmented, Data: b[at+2 : len(b) : len(b)]}}, nil
}

func segmentData(m Message) ([]byte, error) {
	if m.Type != MsgSegment || len(m.Elements) != 1 || m.Elements[0].ID != ieSegmented || len(m.Elements[0].Data) < segmentedSize {
		return nil, errNotSegment
	}
	return m.Elements[0].Data, nil
}

func appendSegment(b []byte, m Message) ([]byte, error) {
	data, err := segmentData(m)
	if err != nil {
		return nil, err
	}
	return append(append(b, byte(ieSegmented), segmentedSize), data...), nil
}

// Segment returns m alone if it fits in maxSize octets, and otherwise up to
// eight SEGMENT messages that do. It cuts between elements where it can.
func Segment(m Message, maxSize int) ([]Message, error) {
	whole, err := m.AppendBinary(nil)
	if err != nil {
		return nil, err
	}
	if len(whole) <= maxSize {
		return []Message{m}, nil
	}
	header := m.CallRef.headerSize()
	body, room := whole[header:], maxSize-header-2-segmentedSize
	if m.Type == MsgSegment || room < 1 || len(body) > room*maxSegmentsToSend {
		return nil, fmt.Errorf("%v of %d octets in segments of %d: %w", m.Type, len(whole), maxSize, ErrTooLong)
	}

	var segments []Message
	for at := 0; at < len(body); {
		end := min(at+room, len(body))
		roomLater := room * (maxSegmentsToSend - len(segments) - 1)
		if cut := lastBoundary(m.Elements, end); cut > at && len(body)-cut <= roomLater {
			end = cut
		}
		data := append([]byte{0, byte(m.Type)}, body[at:end]...)
		segments = append(segments, Message{MsgSegment, m.CallRef, []Element{{ID: ieSegmented, Data: data}}})
		at = end
	}
	for i, s := range segments {
		s.Elements[0].Data[0] = byte(len(segments) - 1 - i)
	}
	segments[0].Elements[0].Data[0] |= firstSegment
	return segments, nil
}

// lastBoundary returns the encoded size of as many elements as fit in limit.
func lastBoundary(elements []Element, limit int) int {
	total := 0
	for _, e := range elements {
		size := 1
		if e.Codeset != 0 {
			size++
		}
		if !e.ID.singleOctet() {
			size += 1 + len(e.Data)
		}
		if total+size > limit {
			break
		}
		total += size
	}
	return total
}

// Reassembler joins the SEGMENT messages of one link. The zero value is ready.
// It has no timer: call Reset when the next segment is overdue.
type Reassembler struct {
	whole     []byte // nil between messages
	callRef   CallRef
	original  MessageType
	remaining byte
}

// Reset drops any partial message.
func (r *Reassembler) Reset() { *r = Reassembler{} }

// Add takes the next SEGMENT and, after the last, returns the whole message.
// A first segment always starts afresh, and an error drops the partial message.
func (r *Reassembler) Add(m Message) (whole Message, done bool, err error) {
	if err := r.add(m); err != nil {
		r.Reset()
		return Message{}, false, err
	}
	if r.remaining > 0 {
		return Message{}, false, nil
	}
	whole, err = ParseMessage(r.whole)
	r.Reset()
	return whole, err == nil, err
}

func (r *Reassembler) add(m Message) error {
	data, err := segmentData(m)
	if err != nil {
		return err
	}
	remaining, original := data[0]&^firstSegment, MessageType(data[1])
	switch {
	case original == MsgSegment:
		return errNotSegment
	case data[0]&firstSegment != 0:
		r.callRef, r.original = m.CallRef, original
		if r.whole, err = (Message{Type: original, CallRef: m.CallRef}).AppendBinary(nil); err != nil {
			return err
		}
	case r.whole == nil:
		return errors.New("the first segment is missing")
	case m.CallRef != r.callRef || original != r.original:
		return errors.New("segment belongs to another message")
	case remaining != r.remaining-1:
		return errors.New("segment is out of sequence")
	}
	payload := data[segmentedSize:]
	if len(r.whole)+len(payload) > MaxMessageSize {
		return fmt.Errorf("reassembled message: %w", ErrTooLong)
	}
	r.whole, r.remaining = append(r.whole, payload...), remaining
	return nil
}
