package schema

import (
	"bytes"
	"errors"
	"reflect"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/ber"
)

// Decode reads one element into the zero value that target points to, which
// will not alias b. If tree is not nil it receives what was on the wire.
// Errors are of type *ber.Error.
func (p *Plan) Decode(b []byte, target any, tree *Node) error {
	e, err := ber.Parse(b)
	if err != nil {
		return err
	}
	if !p.accepts(e.Tag) {
		return ber.Errorf(e.Offset, "wrong type")
	}
	return p.decode(&e, reflect.ValueOf(target).Elem(), tree)
}

// decode reads an element that p accepts into p's place in owner.
func (p *Plan) decode(e *ber.Element, owner reflect.Value, n *Node) error {
	v := owner
	if p.field != self {
		v = owner.Field(p.field)
	}
	if p.pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	for _, m := range p.marks {
		if m.value != 0 {
			setInt(owner.Field(m.field), m.value)
		}
	}
	var err error
	if p.wrapper != 0 {
		err = p.decodeWrapped(e, v, n)
	} else {
		err = p.decodeValue(e, v, n)
	}
	if err == nil {
		return nil
	}
	if fault, ok := errors.AsType[*ber.Error](err); ok {
		fault.Field = joinPath(p.name, fault.Field)
	}
	return err
}

func (p *Plan) decodeWrapped(e *ber.Element, v reflect.Value, n *Node) error {
	var inner ber.Element
	r := e.Children()
	if err := r.Next(&inner); err != nil {
		return err
	}
	if p.taker(inner.Tag) == 0 {
		return ber.Errorf(inner.Offset, "wrong type")
	}
	if err := p.decodeValue(&inner, v, n); err != nil {
		return err
	}
	return r.End()
}

func (p *Plan) decodeValue(e *ber.Element, v reflect.Value, n *Node) error {
	switch p.kind {
	case kindSequence:
		return p.decodeSequence(e, v, n)
	case kindChoice:
		n.open(false)
		part := p.parts[p.taker(e.Tag)-1]
		return part.decode(e, v, n.child(part))
	case kindEditions:
		return p.decodeEditions(e, v, n)
	case kindList:
		return p.decodeList(e, v, n)
	case kindNull, kindFlag:
		if len(e.Contents()) != 0 {
			return ber.Errorf(e.Offset, "NULL has contents")
		}
		if p.kind == kindFlag {
			v.SetBool(true)
		}
		return nil
	case kindBool:
		if len(e.Contents()) != 1 {
			return ber.Errorf(e.Offset, "BOOLEAN is not one octet")
		}
		v.SetBool(e.Contents()[0] != 0)
		if n != nil {
			n.Value = v.Bool()
		}
		return nil
	case kindInt:
		return p.decodeInt(e, v, n)
	default:
		return p.decodeString(e, v, n)
	}
}

func (p *Plan) decodeSequence(e *ber.Element, v reflect.Value, n *Node) error {
	n.open(false)
	var next ber.Element
	r, pending := e.Children(), false
	for _, part := range p.parts {
		if !pending && r.More() {
			if err := r.Next(&next); err != nil {
				return err
			}
			pending = true
		}
		switch {
		case pending && part.accepts(next.Tag):
			if err := part.decode(&next, v, n.child(part)); err != nil {
				return err
			}
			pending = false
		case part.hasDefault:
			setInt(v.Field(part.field), part.defaultInt)
		case part.optional:
		case pending:
			return &ber.Error{Offset: next.Offset, Field: part.name, Reason: "missing, or of the wrong type"}
		default:
			return &ber.Error{Offset: r.Offset(), Field: part.name, Reason: "missing"}
		}
	}
	if pending {
		return ber.Errorf(next.Offset, "unexpected element")
	}
	return r.End()
}

// decodeEditions reports, if none fits, the fault of the one that got furthest.
func (p *Plan) decodeEditions(e *ber.Element, v reflect.Value, n *Node) error {
	furthest := &ber.Error{Offset: -1}
	for _, part := range p.parts {
		if !part.accepts(e.Tag) {
			continue
		}
		v.SetZero()
		err := part.decode(e, v, n)
		fault, ok := errors.AsType[*ber.Error](err)
		if !ok {
			return err
		}
		if fault.Offset > furthest.Offset {
			furthest = fault
		}
	}
	return furthest
}

func (p *Plan) decodeList(e *ber.Element, v reflect.Value, n *Node) error {
	n.open(true)
	v.Set(reflect.MakeSlice(v.Type(), 0, 0)) // an empty list is still present
	item := p.parts[0]
	var next ber.Element
	for r, i := e.Children(), 0; r.More(); i++ {
		if err := r.Next(&next); err != nil {
			return err
		}
		if !item.accepts(next.Tag) {
			return ber.Errorf(next.Offset, "item of the wrong type")
		}
		v.Grow(1)
		v.SetLen(i + 1)
		if err := item.decode(&next, v.Index(i), n.child(item)); err != nil {
			return err
		}
	}
	if fault := p.sizeFault(v.Len()); fault != "" {
		return &ber.Error{Offset: e.Offset, Reason: fault}
	}
	return nil
}

func (p *Plan) decodeInt(e *ber.Element, v reflect.Value, n *Node) error {
	value, err := e.Int()
	if err != nil {
		return err
	}
	if fault := p.intFault(value); fault != "" {
		return &ber.Error{Offset: e.Offset, Reason: fault}
	}
	setInt(v, value)
	if n != nil {
		n.Value = value
		if name, ok := p.names[value]; ok {
			n.Value = name
		}
	}
	return nil
}

func (p *Plan) decodeString(e *ber.Element, v reflect.Value, n *Node) error {
	b, err := p.stringOf(e)
	if err != nil {
		return err
	}
	if fault := stringFault(p, b); fault != "" {
		return &ber.Error{Offset: e.Offset, Reason: fault}
	}
	if v.Kind() == reflect.String {
		v.SetString(string(b))
	} else if len(b) > 0 {
		v.SetBytes(bytes.Clone(b))
	}
	switch {
	case n == nil:
	case p.kind == kindText || p.kind == kindBits || p.kind == kindOID:
		n.Value = string(b)
	default:
		n.Value = bytes.Clone(b)
	}
	return nil
}

func (p *Plan) stringOf(e *ber.Element) ([]byte, error) {
	switch p.kind {
	case kindBits:
		s, err := e.Bits()
		return []byte(s), err
	case kindOID:
		s, err := e.OID()
		return []byte(s), err
	case kindAny:
		return e.Raw, e.Check()
	case kindOpaque:
		return e.Contents(), e.Check()
	default:
		return e.Octets()
	}
}
