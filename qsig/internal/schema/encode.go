package schema

import (
	"errors"
	"reflect"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/ber"
)

// valueError names the member that breaks a constraint, but never its value.
type valueError struct{ field, reason string }

func (e *valueError) Error() string {
	if e.field == "" {
		return e.reason
	}
	return e.field + ": " + e.reason
}

func refuse(reason string) ([]byte, error) { return nil, &valueError{reason: reason} }

// Append encodes the value that source points to, with definite, shortest
// lengths and without defaults. It refuses what Decode would refuse.
func (p *Plan) Append(b []byte, source any) ([]byte, error) {
	return p.encode(b, reflect.ValueOf(source).Elem())
}

// filled reports whether owner has a value for p: whether to write an
// optional member, and whether an alternative can be taken.
func (p *Plan) filled(owner reflect.Value) bool {
	for _, m := range p.marks {
		if m.tested && getInt(owner.Field(m.field)) != m.value {
			return false
		}
	}
	v := owner
	if p.field != self {
		v = owner.Field(p.field)
	}
	if p.pointer {
		return !v.IsNil()
	}
	switch p.kind {
	case kindSequence:
		for _, part := range p.parts {
			if !part.optional && !part.filled(v) {
				return false
			}
		}
		return true
	case kindChoice, kindEditions:
		return firstFilled(p.parts, v) >= 0
	case kindNull:
		return true
	case kindList, kindFlag:
		return !v.IsZero()
	case kindBool, kindInt:
		if p.hasDefault {
			return getInt(v) != p.defaultInt
		}
		return p.min <= 0 || !v.IsZero()
	default:
		return v.Len() > 0
	}
}

func firstFilled(parts []*Plan, v reflect.Value) int {
	for i, part := range parts {
		if part.filled(v) {
			return i
		}
	}
	return -1
}

func (p *Plan) encode(b []byte, v reflect.Value) (_ []byte, err error) {
	if p.field != self {
		v = v.Field(p.field)
	}
	if p.pointer {
		v = v.Elem()
	}
	switch {
	case !v.IsValid():
		b, err = refuse("missing")
	case p.wrapper == 0:
		b, err = p.encodeValue(b, v)
	default:
		var mark int
		b, mark = ber.Open(b, p.wrapper)
		if b, err = p.encodeValue(b, v); err == nil {
			b = ber.Close(b, mark)
		}
	}
	if err == nil {
		return b, nil
	}
	if fault, ok := errors.AsType[*valueError](err); ok {
		fault.field = joinPath(p.name, fault.field)
	}
	return nil, err
}

func (p *Plan) encodeValue(b []byte, v reflect.Value) ([]byte, error) {
	switch p.kind {
	case kindSequence:
		return p.encodeSequence(b, v)
	case kindChoice, kindEditions:
		i := firstFilled(p.parts, v)
		if i < 0 {
			return refuse("missing")
		}
		if p.exclusive && firstFilled(p.parts[i+1:], v) >= 0 {
			return refuse("more than one alternative is set")
		}
		return p.parts[i].encode(b, v)
	case kindList:
		return p.encodeList(b, v)
	case kindNull, kindFlag:
		return append(b, byte(p.tag), 0), nil
	case kindBool:
		return append(b, byte(p.tag), 1, 0xff*byte(getInt(v))), nil
	case kindInt:
		n := getInt(v)
		if fault := p.intFault(n); fault != "" {
			return refuse(fault)
		}
		return ber.AppendInt(b, p.tag, n), nil
	case kindBits:
		return ber.AppendBits(b, p.tag, v.String()), nil
	case kindOID:
		b, err := ber.AppendOID(b, p.tag, v.String())
		if err != nil {
			return refuse(err.Error())
		}
		return b, nil
	case kindAny:
		return appendChecked(b, v.Bytes())
	case kindOpaque:
		return appendChecked(b, ber.Append(nil, p.tag, v.Bytes()))
	default:
		if v.Kind() == reflect.String {
			return encodeString(p, b, v.String())
		}
		return encodeString(p, b, v.Bytes())
	}
}

func (p *Plan) encodeSequence(b []byte, v reflect.Value) (_ []byte, err error) {
	b, mark := ber.Open(b, p.tag)
	for _, part := range p.parts {
		if part.optional && !part.filled(v) {
			continue
		}
		if b, err = part.encode(b, v); err != nil {
			return nil, err
		}
	}
	return ber.Close(b, mark), nil
}

func (p *Plan) encodeList(b []byte, v reflect.Value) (_ []byte, err error) {
	if fault := p.sizeFault(v.Len()); fault != "" {
		return refuse(fault)
	}
	b, mark := ber.Open(b, p.tag)
	for i := range v.Len() {
		if b, err = p.parts[0].encode(b, v.Index(i)); err != nil {
			return nil, err
		}
	}
	return ber.Close(b, mark), nil
}

func encodeString[T string | []byte](p *Plan, b []byte, s T) ([]byte, error) {
	if fault := stringFault(p, s); fault != "" {
		return refuse(fault)
	}
	return ber.Append(b, p.tag, s), nil
}

func appendChecked(b, element []byte) ([]byte, error) {
	e, err := ber.Parse(element)
	if err == nil {
		err = e.Check()
	}
	if err != nil {
		return refuse(err.Error())
	}
	return append(b, element...), nil
}
