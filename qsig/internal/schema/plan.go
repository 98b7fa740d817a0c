package schema

import (
	"reflect"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/ber"
)

type kind uint8

const (
	kindSequence kind = iota + 1
	kindChoice
	kindEditions
	kindList
	kindNull
	kindFlag
	kindBool
	kindInt
	kindOctets
	kindText
	kindBits
	kindOID
	kindAny
	kindOpaque
)

// Plan is a compiled description. It is safe for concurrent use.
type Plan struct {
	kind    kind
	name    string
	tag     ber.Tag // zero for a CHOICE and for ANY
	wrapper ber.Tag // the explicit tag, if any
	parts   []*Plan
	marks   []mark
	// takers says for each one-octet tag which alternative takes it, counting from 1.
	// In a plan with none, it is 1 for the tags that the plan itself takes.
	takers [256]uint8

	field   int // index in the enclosing struct, or self
	pointer bool

	optional   bool
	hasDefault bool
	defaultInt int

	min, max  int // of an integer's value, or of a size
	names     Names
	legal     []bool // by value, if only named values are
	numeric   bool
	exclusive bool
	secret    bool
}

// self is the field index of a plan that works on the value it is handed.
const self = -1

type mark struct {
	field  int
	value  int
	tested bool
}

// index fills in takers, once the tags are final.
func (p *Plan) index() {
	for _, part := range p.parts {
		part.index()
	}
	for tag := range ber.Tag(len(p.takers)) {
		p.takers[tag] = p.findTaker(tag)
	}
}

func (p *Plan) findTaker(tag ber.Tag) uint8 {
	switch p.kind {
	case kindChoice, kindEditions:
		return uint8(1 + slices.IndexFunc(p.parts, func(part *Plan) bool { return part.accepts(tag) }))
	case kindOctets, kindText:
		tag &^= ber.Constructed
	case kindAny:
		return 1
	}
	if tag == p.tag {
		return 1
	}
	return 0
}

func (p *Plan) taker(tag ber.Tag) uint8 {
	if int(tag) < len(p.takers) {
		return p.takers[tag]
	}
	return p.takers[longTag]
}

// longTag stands for all tags of several octets, which only ANY takes.
const longTag = 0xff

// accepts reports whether an element with this tag belongs to the plan.
func (p *Plan) accepts(tag ber.Tag) bool {
	if p.wrapper != 0 {
		return tag == p.wrapper
	}
	return p.taker(tag) != 0
}

// intFault says why n is not a legal value, or returns "".
func (p *Plan) intFault(n int) string {
	if n < p.min || n > p.max {
		return "value is out of range"
	}
	if p.legal != nil && (uint(n) >= uint(len(p.legal)) || !p.legal[n]) {
		return "value is not in the enumeration"
	}
	return ""
}

// sizeFault says why n is not a legal size, or returns "".
func (p *Plan) sizeFault(n int) string {
	switch {
	case n < p.min:
		return "too short"
	case n > p.max:
		return "too long"
	}
	return ""
}

// stringFault says why s is not a legal value of p, or returns "".
func stringFault[T string | []byte](p *Plan, s T) string {
	if p.numeric {
		for i := range len(s) {
			if c := s[i]; (c < '0' || c > '9') && c != ' ' {
				return "holds a character that is not a digit"
			}
		}
	}
	return p.sizeFault(len(s))
}

func getInt(v reflect.Value) int {
	switch {
	case v.CanInt():
		return int(v.Int())
	case v.CanUint():
		return int(v.Uint())
	case v.IsZero():
		return 0
	}
	return 1
}

func setInt(v reflect.Value, n int) {
	switch {
	case v.CanInt():
		v.SetInt(int64(n))
	case v.CanUint():
		v.SetUint(uint64(n))
	default:
		v.SetBool(n != 0)
	}
}

func joinPath(outer, inner string) string {
	if outer == "" || inner == "" {
		return outer + inner
	}
	return outer + "." + inner
}
