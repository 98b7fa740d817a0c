package ber

import (
	"errors"
	"math/big"
	"strconv"
	"strings"
)

// Int reads the contents as an INTEGER or ENUMERATED of at most 32 bits.
// Redundant leading octets are tolerated.
func (e *Element) Int() (int, error) {
	b := e.Contents()
	if len(b) == 0 {
		return 0, Errorf(e.Offset, "integer is empty")
	}
	n := int64(int8(b[0]))
	for _, c := range b[1:] {
		if n = n<<8 | int64(c); n != int64(int32(n)) {
			return 0, Errorf(e.Offset, "integer is too large")
		}
	}
	return int(n), nil
}

// Octets reads the contents as a string type, joining the pieces of the
// constructed form. The result may alias the input.
func (e *Element) Octets() ([]byte, error) {
	if e.Tag&Constructed == 0 {
		return e.Contents(), nil
	}
	var joined []byte
	var piece Element
	for r := e.Children(); r.More(); {
		if err := r.Next(&piece); err != nil {
			return nil, err
		}
		if piece.Tag&^Constructed != OctetString {
			return nil, Errorf(piece.Offset, "piece of a string is not an octet string")
		}
		b, err := piece.Octets()
		if err != nil {
			return nil, err
		}
		joined = append(joined, b...)
	}
	return joined, nil
}

// Bits reads the contents as a BIT STRING and returns it as 0s and 1s.
func (e *Element) Bits() (string, error) {
	b := e.Contents()
	if len(b) == 0 || b[0] > 7 || len(b) == 1 && b[0] != 0 {
		return "", Errorf(e.Offset, "bit string has a wrong count of unused bits")
	}
	bits := make([]byte, 8*(len(b)-1)-int(b[0]))
	for i := range bits {
		bits[i] = '0' + b[1+i/8]>>(7-i%8)&1
	}
	return string(bits), nil
}

// OID reads the contents as an OBJECT IDENTIFIER in dotted form. Arcs have no
// upper bound: those under 2.25 are whole UUIDs.
func (e *Element) OID() (string, error) {
	b := e.Contents()
	if len(b) == 0 || b[len(b)-1]&0x80 != 0 {
		return "", Errorf(e.Offset, "object identifier is cut short")
	}
	var text []byte
	arc := new(big.Int)
	for _, c := range b {
		arc.Lsh(arc, 7).Or(arc, big.NewInt(int64(c&0x7f)))
		if c&0x80 != 0 {
			continue
		}
		if text == nil { // the first two arcs share a number
			root := int64(2)
			if arc.IsInt64() {
				root = min(arc.Int64()/40, 2)
			}
			arc.Sub(arc, big.NewInt(40*root))
			text = append(text, '0'+byte(root))
		}
		if text = append(text, '.'); arc.IsUint64() {
			text = strconv.AppendUint(text, arc.Uint64(), 10) // several times faster
		} else {
			text = arc.Append(text, 10)
		}
		arc.SetInt64(0)
	}
	return string(text), nil
}

// Open appends a one-octet tag and room for a length. Pass the mark to Close
// once the contents have been appended.
func Open(b []byte, tag Tag) (_ []byte, mark int) {
	return append(b, byte(tag), 0), len(b) + 2
}

// Close fills in the length of the element opened at mark.
func Close(b []byte, mark int) []byte {
	length := len(b) - mark
	if length < 0x80 {
		b[mark-1] = byte(length)
		return b
	}
	count := 1
	for length>>(8*count) > 0 {
		count++
	}
	b = append(b, make([]byte, count)...)
	copy(b[mark+count:], b[mark:])
	b[mark-1] = 0x80 | byte(count)
	for i := range count {
		b[mark+i] = byte(length >> (8 * (count - 1 - i)))
	}
	return b
}

// Append appends an element with the given contents.
func Append[T string | []byte](b []byte, tag Tag, contents T) []byte {
	b, mark := Open(b, tag)
	return Close(append(b, contents...), mark)
}

// AppendInt appends an INTEGER or ENUMERATED.
func AppendInt(b []byte, tag Tag, n int) []byte {
	size := 1
	for rest := n >> 7; rest != 0 && rest != -1; rest >>= 8 {
		size++
	}
	b = append(b, byte(tag), byte(size))
	for i := size - 1; i >= 0; i-- {
		b = append(b, byte(n>>(8*i)))
	}
	return b
}

// AppendBits appends a BIT STRING given as 0s and 1s.
func AppendBits(b []byte, tag Tag, bits string) []byte {
	contents := make([]byte, 1+(len(bits)+7)/8)
	contents[0] = byte(-len(bits) & 7)
	for i := range len(bits) {
		contents[1+i/8] |= bits[i] & 1 << (7 - i%8)
	}
	return Append(b, tag, contents)
}

var errBadOID = errors.New("not a dotted object identifier")

// AppendOID appends an OBJECT IDENTIFIER given in dotted form.
func AppendOID(b []byte, tag Tag, dotted string) ([]byte, error) {
	arcs := strings.Split(dotted, ".")
	if len(arcs) < 2 || len(arcs[0]) != 1 || arcs[0] < "0" || arcs[0] > "2" {
		return nil, errBadOID
	}
	root := int64(arcs[0][0] - '0')
	b, mark := Open(b, tag)
	for i, text := range arcs[1:] {
		arc, ok := new(big.Int).SetString(text, 10)
		if !ok || arc.Sign() < 0 || i == 0 && root < 2 && arc.Cmp(big.NewInt(40)) >= 0 {
			return nil, errBadOID
		}
		if i == 0 {
			arc.Add(arc, big.NewInt(40*root))
		}
		for shift := max(arc.BitLen()-1, 0) / 7 * 7; shift >= 0; shift -= 7 {
			c := byte(0x80)
			for bit := range 7 {
				c |= byte(arc.Bit(shift+bit)) << bit
			}
			b = append(b, c)
		}
		b[len(b)-1] &= 0x7f
	}
	return Close(b, mark), nil
}
