// Package schema maps Go values to ASN.1. One description, compiled once into
// a [Plan], gives decoding, canonical encoding and a named tree.
//
// A struct is a SEQUENCE of its fields that have a `ber` tag. The tag, called
// a spec here, is the ASN.1 name followed by options:
//
//	optional     absent when nil or empty
//	default=N    left out when equal to N (1 for TRUE)
//	tag=N, app=N context or application tag: implicit, except around a CHOICE
//	explicit     makes the tag explicit
//	range=A..B   bounds an integer
//	size=A..B    bounds a string or list
//	enum=NAME    ENUMERATED with the Module's Names[NAME]; the default is the Go type's name
//	named=NAME   INTEGER, some of whose values have names
//	as=NAME      use the Module's Layouts[NAME]; the default is the Go type's name
//	from=N       adds N to the tags of a layout's alternatives
//	exclusive    a CHOICE that refuses a value fit for two alternatives
//	set          SET OF rather than SEQUENCE OF
//	secret       marks the node, so that printers can mask it
//	null         a bool that stands for a NULL's presence
//	numeric, ia5, time, bits, oid   string types other than OCTET STRING
//	any          a whole element of any type, kept as it came
//	opaque       the contents of a constructed element, kept as they came
//
// A [Layout] describes a struct whose shape differs from its ASN.1, which
// lets a nest of CHOICEs be one flat Go value.
package schema

import "slices"

// Module holds the definitions that specs refer to by name.
type Module struct {
	Layouts map[string]Layout
	Names   map[string]Names
}

// Names gives the ASN.1 identifiers of an integer type's values.
type Names map[int]string

// Layout places the fields of one Go struct on the wire.
type Layout struct {
	kind  kind // zero for a Field, whose Go type decides
	field string
	spec  string
	parts []Layout
	marks []markSpec
}

type markSpec struct {
	field  string
	value  any
	tested bool
}

// Field is a member held in the named Go field.
func Field(name, spec string) Layout { return Layout{field: name, spec: spec} }

// Sequence is a SEQUENCE of parts of the same struct.
func Sequence(spec string, parts ...Layout) Layout {
	return Layout{kind: kindSequence, spec: spec, parts: parts}
}

// Choice is a CHOICE between parts of the same struct. Encoding takes the
// first whose conditions hold and whose required fields are filled.
func Choice(spec string, parts ...Layout) Layout {
	return Layout{kind: kindChoice, spec: spec, parts: parts}
}

// Editions is like Choice for rival definitions of one type, which no tag
// tells apart: decoding takes the first that fits.
func Editions(parts ...Layout) Layout { return Layout{kind: kindEditions, parts: parts} }

// Null is a NULL that no field holds.
func Null(spec string) Layout { return Layout{kind: kindNull, spec: spec} }

// When ties an alternative to a value of an integer or bool field: encoding
// requires it and decoding sets it. Nil means the zero value, of any type.
func (l Layout) When(field string, value any) Layout {
	l.marks = append(slices.Clip(l.marks), markSpec{field, value, true})
	return l
}

// Sets is like When, but does not restrict encoding.
func (l Layout) Sets(field string, value any) Layout {
	l.marks = append(slices.Clip(l.marks), markSpec{field, value, false})
	return l
}
