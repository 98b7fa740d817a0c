package schema

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/ber"
)

// Compile returns the plan for values of type t. Descriptions are part of the
// program, so a faulty one panics.
func (m Module) Compile(t reflect.Type, spec string) *Plan {
	p := m.compileType(t, parseSpec(spec))
	p.index()
	return p
}

// options is a parsed spec. The ASN.1 name is under the empty key.
type options map[string]string

func parseSpec(spec string) options {
	words := strings.Split(spec, ",")
	o := options{"": words[0]}
	for _, word := range words[1:] {
		key, value, _ := strings.Cut(word, "=")
		o[key] = value
	}
	return o
}

// take removes an option, so that any left at the end are known to be wrong.
func (o options) take(key string) (string, bool) {
	value, ok := o[key]
	delete(o, key)
	return value, ok
}

func (o options) flag(key string) bool {
	_, ok := o.take(key)
	return ok
}

func (o options) number(key string) (int, bool) {
	if text, ok := o.take(key); ok {
		return mustAtoi(text), true
	}
	return 0, false
}

func mustAtoi(text string) int {
	n, err := strconv.Atoi(text)
	if err != nil {
		panic("schema: " + err.Error())
	}
	return n
}

func (m Module) compileType(t reflect.Type, o options) *Plan {
	pointer := t.Kind() == reflect.Pointer
	if pointer {
		t = t.Elem()
	}
	var p *Plan
	switch {
	case t.Kind() == reflect.Struct:
		as, _ := o.take("as")
		p = m.compileLayout(t, m.layoutOf(t, as))
	case t.Kind() == reflect.Slice && t.Elem().Kind() != reflect.Uint8:
		p = newPlan(kindList, ber.Sequence)
		if o.flag("set") {
			p.tag = ber.Set
		}
		item := options{}
		if enum, ok := o.take("enum"); ok {
			item["enum"] = enum
		}
		p.parts = []*Plan{m.compileType(t.Elem(), item)}
	case t.Kind() == reflect.Slice || t.Kind() == reflect.String:
		p = compileString(o)
	case t.Kind() == reflect.Bool && o.flag("null"):
		p = newPlan(kindFlag, ber.Null)
	case t.Kind() == reflect.Bool:
		p = newPlan(kindBool, ber.Boolean)
	default:
		p = m.compileInt(t, o)
	}
	p.pointer = pointer
	p.apply(o)
	return p
}

func newPlan(k kind, tag ber.Tag) *Plan {
	return &Plan{kind: k, tag: tag, field: self, min: math.MinInt32, max: math.MaxInt32}
}

func (m Module) layoutOf(t reflect.Type, as string) Layout {
	if l, ok := m.Layouts[cmp.Or(as, t.Name())]; ok {
		return l
	}
	if as != "" {
		panic("schema: no layout named " + as)
	}
	l := Sequence("")
	for f := range t.Fields() {
		if spec, ok := f.Tag.Lookup("ber"); ok {
			l.parts = append(l.parts, Field(f.Name, spec))
		}
	}
	return l
}

func (m Module) compileLayout(t reflect.Type, l Layout) *Plan {
	var p *Plan
	if l.field != "" {
		f := mustField(t, l.field)
		p = m.compileType(f.Type, parseSpec(l.spec))
		p.field = f.Index[0]
	} else {
		p = newPlan(l.kind, map[kind]ber.Tag{kindSequence: ber.Sequence, kindNull: ber.Null}[l.kind])
		for _, part := range l.parts {
			p.parts = append(p.parts, m.compileLayout(t, part))
		}
		p.apply(parseSpec(l.spec))
	}
	for _, s := range l.marks {
		mk := mark{field: mustField(t, s.field).Index[0], tested: s.tested}
		if s.value != nil {
			mk.value = getInt(reflect.ValueOf(s.value))
		}
		p.marks = append(p.marks, mk)
	}
	return p
}

func mustField(t reflect.Type, name string) reflect.StructField {
	f, ok := t.FieldByName(name)
	if !ok {
		panic(fmt.Sprintf("schema: %v has no field %s", t, name))
	}
	return f
}

func compileString(o options) *Plan {
	switch {
	case o.flag("numeric"):
		p := newPlan(kindText, ber.NumericString)
		p.numeric = true
		return p
	case o.flag("ia5"):
		return newPlan(kindText, ber.IA5String)
	case o.flag("time"):
		return newPlan(kindText, ber.GeneralizedTime)
	case o.flag("bits"):
		return newPlan(kindBits, ber.BitString)
	case o.flag("oid"):
		return newPlan(kindOID, ber.ObjectID)
	case o.flag("any"):
		return newPlan(kindAny, 0)
	case o.flag("opaque"):
		return newPlan(kindOpaque, ber.Sequence)
	}
	return newPlan(kindOctets, ber.OctetString)
}

func (m Module) compileInt(t reflect.Type, o options) *Plan {
	p := newPlan(kindInt, ber.Integer)
	name, open := o.take("named")
	if !open {
		name, _ = o.take("enum")
	}
	p.names = m.Names[cmp.Or(name, t.Name())]
	switch {
	case p.names == nil && (name != "" || t.Kind() != reflect.Int):
		panic(fmt.Sprintf("schema: %v (%q) is neither an int nor an enumeration", t, name))
	case p.names != nil && !open:
		p.tag, p.legal = ber.Enumerated, make([]bool, 1+slices.Max(slices.Collect(maps.Keys(p.names))))
		for value := range p.names {
			p.legal[value] = true
		}
	}
	return p
}

// apply takes the options that suit any kind, which must be all that is left.
func (p *Plan) apply(o options) {
	p.name, _ = o.take("")
	p.defaultInt, p.hasDefault = o.number("default")
	p.optional = o.flag("optional") || p.hasDefault
	p.exclusive = o.flag("exclusive") || p.exclusive
	p.secret = o.flag("secret")
	for _, key := range []string{"range", "size"} {
		if bounds, ok := o.take(key); ok {
			low, high, _ := strings.Cut(bounds, "..")
			p.min, p.max = mustAtoi(low), mustAtoi(high)
		}
	}
	if n, ok := o.number("from"); ok {
		for _, part := range p.parts {
			part.tag += ber.Tag(n)
		}
	}
	for key, class := range map[string]ber.Tag{"tag": ber.Context, "app": ber.Application} {
		n, ok := o.number(key)
		switch {
		case !ok:
		case o.flag("explicit") || p.tag == 0:
			p.wrapper = class | ber.Constructed | ber.Tag(n)
		default:
			p.tag = class | p.tag&ber.Constructed | ber.Tag(n)
		}
	}
	if len(o) > 0 {
		panic(fmt.Sprintf("schema: %s has unknown options %v", p.name, o))
	}
}
