// Package ber reads every form of the Basic Encoding Rules (ITU-T X.690) and
// writes the shortest one.
package ber

import "fmt"

// MaxDepth is how deeply elements may nest.
const MaxDepth = 32

// Tag is an element's identifier octet. A tag number above 30 sits in the
// bits above that octet.
type Tag uint32

// Classes, the constructed bit, and the universal tags that QSIG uses.
const (
	Application Tag = 0x40
	Context     Tag = 0x80
	Constructed Tag = 0x20

	Boolean         Tag = 0x01
	Integer         Tag = 0x02
	BitString       Tag = 0x03
	OctetString     Tag = 0x04
	Null            Tag = 0x05
	ObjectID        Tag = 0x06
	Enumerated      Tag = 0x0a
	NumericString   Tag = 0x12
	IA5String       Tag = 0x16
	GeneralizedTime Tag = 0x18
	Sequence        Tag = 0x30
	Set             Tag = 0x31
)

const (
	highTagNumber = 0x1f
	indefinite    = -1
)

// Error says where and why input cannot be read. It never quotes the input:
// after one wrong length, any octet may belong to a PIN.
type Error struct {
	Offset int    // from the start of the octets being read
	Field  string // dotted path of ASN.1 names, if known
	Reason string
}

func (e *Error) Error() string {
	if e.Field == "" {
		return fmt.Sprintf("offset %d: %s", e.Offset, e.Reason)
	}
	return fmt.Sprintf("offset %d: %s: %s", e.Offset, e.Field, e.Reason)
}

// Errorf returns an *Error.
func Errorf(offset int, format string, args ...any) error {
	return &Error{Offset: offset, Reason: fmt.Sprintf(format, args...)}
}

// Element is one tag, length and contents. It aliases the input.
type Element struct {
	Tag    Tag
	Offset int
	Raw    []byte // the whole encoding

	from, to int32 // the contents, within Raw
	depth    int32
}

// Contents returns the octets between the length and the end of the element.
func (e *Element) Contents() []byte { return e.Raw[e.from:e.to:e.to] }

// Children returns a reader over the contents.
func (e *Element) Children() Reader {
	return Reader{rest: e.Contents(), offset: e.Offset + int(e.from), depth: e.depth + 1}
}

// Check verifies the framing and depth of everything inside the element.
func (e *Element) Check() error {
	if e.Tag&Constructed == 0 || allShort(e.Contents(), MaxDepth-e.depth-1) {
		return nil
	}
	r := e.Children()
	var child Element
	for r.More() {
		if err := r.Next(&child); err != nil {
			return err
		}
		if err := child.Check(); err != nil {
			return err
		}
	}
	return nil
}

// Reader yields consecutive elements.
type Reader struct {
	rest   []byte
	offset int
	depth  int32
}

// NewReader reads b, whose first octet errors report as being at offset.
func NewReader(b []byte, offset int) Reader { return Reader{rest: b, offset: offset} }

// Parse reads b as exactly one element.
func Parse(b []byte) (Element, error) {
	var e Element
	r := NewReader(b, 0)
	if err := r.Next(&e); err != nil {
		return e, err
	}
	return e, r.End()
}

// More reports whether any octets remain.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// At reports whether the next element has the given one-octet tag.
func (r *Reader) At(tag Tag) bool { return r.More() && Tag(r.rest[0]) == tag }

// Offset returns the position of the next element.
func (r *Reader) Offset() int { return r.offset }

// End fails if any octets remain.
func (r *Reader) End() error {
	if r.More() {
		return Errorf(r.offset, "unexpected element")
	}
	return nil
}

// Next reads one element into e. After an error the reader has not moved.
func (r *Reader) Next(e *Element) error {
	end, ok := shortElement(r.rest)
	if !ok || r.depth >= MaxDepth {
		return r.nextOfAnyForm(e)
	}
	e.Tag, e.Offset, e.Raw = Tag(r.rest[0]), r.offset, r.rest[:end:end]
	e.from, e.to, e.depth = 2, int32(end), r.depth
	r.rest, r.offset = r.rest[end:], r.offset+end
	return nil
}

// shortElement returns the size of an element whose tag and length have one octet each, as nearly all have.
func shortElement(b []byte) (size int, ok bool) {
	if len(b) < 2 || b[0] == 0 || b[0]&highTagNumber == highTagNumber || b[1] >= 0x80 {
		return 0, false
	}
	size = 2 + int(b[1])
	return size, size <= len(b)
}

// allShort reports whether b is sound and has only such elements, to a given depth.
func allShort(b []byte, levels int32) bool {
	for len(b) > 0 {
		size, ok := shortElement(b)
		if !ok || levels <= 0 || Tag(b[0])&Constructed != 0 && !allShort(b[2:size], levels-1) {
			return false
		}
		b = b[size:]
	}
	return true
}

func (r *Reader) nextOfAnyForm(e *Element) error {
	if r.depth >= MaxDepth {
		return Errorf(r.offset, "nested more than %d deep", MaxDepth)
	}
	tag, from, length, reason := header(r.rest)
	if reason != "" {
		return &Error{Offset: r.offset, Reason: reason}
	}
	to, end := from+length, from+length
	if length == indefinite {
		inner := Reader{rest: r.rest[from:], offset: r.offset + from, depth: r.depth + 1}
		if err := inner.skipToEndOfContents(); err != nil {
			return err
		}
		to = inner.offset - r.offset
		end = to + 2
	}
	e.Tag, e.Offset, e.Raw = tag, r.offset, r.rest[:end:end]
	e.from, e.to, e.depth = int32(from), int32(to), r.depth
	r.rest, r.offset = r.rest[end:], r.offset+end
	return nil
}

func (r *Reader) skipToEndOfContents() error {
	var e Element
	for len(r.rest) >= 2 {
		if r.rest[0] == 0 && r.rest[1] == 0 {
			return nil
		}
		if err := r.Next(&e); err != nil {
			return err
		}
	}
	return Errorf(r.offset, "an indefinite length is never closed")
}

// header reads the identifier and length that begin b, and returns how many
// octets they take, or why they are wrong.
func header(b []byte) (tag Tag, size, length int, reason string) {
	const cutShort, overrun = "element is cut short", "length runs past the end"
	if len(b) == 0 {
		return 0, 0, 0, "an element is missing"
	}
	tag, size = Tag(b[0]), 1
	if tag == 0 {
		return 0, 0, 0, "end-of-contents outside an indefinite length"
	}
	for more := tag&highTagNumber == highTagNumber; more; size++ {
		if size == len(b) {
			return 0, 0, 0, cutShort
		}
		if size > 3 {
			return 0, 0, 0, "tag number is too large"
		}
		tag = tag&0xff | (tag>>8<<7|Tag(b[size]&0x7f))<<8
		more = b[size]&0x80 != 0
	}
	if size == len(b) {
		return 0, 0, 0, cutShort
	}
	length = int(b[size])
	size++
	switch {
	case length == 0x80 && tag&Constructed == 0:
		return 0, 0, 0, "indefinite length on a primitive element"
	case length == 0x80:
		return tag, size, indefinite, ""
	case length > 0x80:
		count := length & 0x7f
		if count > len(b)-size {
			return 0, 0, 0, cutShort
		}
		length = 0
		for _, c := range b[size : size+count] {
			if length = length<<8 | int(c); length > len(b) {
				return 0, 0, 0, overrun
			}
		}
		size += count
	}
	if length > len(b)-size {
		return 0, 0, 0, overrun
	}
	return tag, size, length, ""
}
