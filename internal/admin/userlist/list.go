package userlist

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// list holds the users of a file, compactly enough for millions.
type list struct {
	layout  *layout
	fields  []field // those that the file mentions
	entries []entry
}

type action uint8

const (
	skip action = iota
	keep
	add
	change
)

func (a action) String() string { return [...]string{"skip", "keep", "add", "change"}[a] }

// entry is one user of a list.
type entry struct {
	// packed is the number, the PIN and a value for each field, each behind its length.
	packed string
	row    int32
	action action
	newPIN bool
}

func newList(l *layout) *list {
	fields := slices.DeleteFunc(slices.Clone(readableFields), func(f field) bool {
		return !l.has(f.name) && (f.name != nameField || !l.has(firstNameField) && !l.has(lastNameField))
	})
	return &list{layout: l, fields: fields}
}

func (l *list) add(row int, number, pin string, values []string) {
	packed := pack(pack(make([]byte, 0, 256), number), pin)
	for _, value := range values {
		packed = pack(packed, value)
	}
	l.entries = append(l.entries, entry{packed: string(packed), row: int32(row)})
}

func pack(packed []byte, value string) []byte {
	return append(binary.AppendUvarint(packed, uint64(len(value))), value...)
}

func unpack(packed string) (value, rest string) {
	length, size := int(packed[0]), 1
	if length >= 0x80 {
		long, longSize := binary.Uvarint([]byte(packed[:min(len(packed), binary.MaxVarintLen32)]))
		length, size = int(long), longSize
	}
	return packed[size : size+length], packed[size+length:]
}

func (e entry) number() string {
	number, _ := unpack(e.packed)
	return number
}

func (e entry) pin() (pin, values string) {
	_, rest := unpack(e.packed)
	return unpack(rest)
}

// apply gives a profile the fields that the file mentions.
func (l *list) apply(e entry, profile *state.Profile) {
	_, rest := e.pin()
	for _, f := range l.fields {
		var value string
		value, rest = unpack(rest)
		// Without a header, nothing says that the list is about names at all.
		if value != "" || l.layout.header != nil {
			_ = f.set(profile, value) // it was tried when the row was read
		}
	}
	profile.Kind = cmp.Or(profile.Kind, state.Person)
}

func (l *list) alternativeID(e entry) string {
	if !l.layout.has(alternativeIDField) {
		return ""
	}
	var profile state.Profile
	l.apply(e, &profile)
	return profile.AlternativeID
}

// sort puts the list in the stores' order, in which they are fastest, and deals with repeated numbers.
func (l *list) sort(s *Summary) {
	slices.SortFunc(l.entries, func(a, b entry) int {
		return cmp.Or(strings.Compare(a.number(), b.number()), int(a.row-b.row))
	})
	unique := l.entries[:0]
	for _, e := range l.entries {
		switch last := len(unique) - 1; {
		case last < 0 || unique[last].number() != e.number():
			unique = append(unique, e)
		case unique[last].packed == e.packed:
			s.Skipped++
		default:
			s.report(l.problem(e, numberField, "row %d has this number too, with other details: keep one of them", unique[last].row))
		}
	}
	l.entries = unique
}

// has needs the list sorted.
func (l *list) has(number string) bool {
	_, found := slices.BinarySearchFunc(l.entries, number, func(e entry, number string) int { return strings.Compare(e.number(), number) })
	return found
}

func (l *list) problem(e entry, field, format string, args ...any) *Problem {
	return l.layout.problem(int(e.row), l.layout.columns[field][0], format, args...)
}
