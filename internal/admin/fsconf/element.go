// Package fsconf reads FreeSWITCH's XML configuration as FreeSWITCH does, and knows the line of each element.
//
// It does not use encoding/xml, since FreeSWITCH takes much that is no XML: a "<" or "&" within a value, any
// encoding, and files that are only a part of an element.
package fsconf

import (
	"iter"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// Element is one of XML's. Its methods take nil for an element that has nothing.
type Element struct {
	Tag        string
	Attributes map[string]string
	Children   []*Element
	Parent     *Element

	// Line is where its start tag begins, and Lines are all that the tag takes.
	Line  *astconf.Line
	Lines []*astconf.Line
	// Opening is the line below which a first child can be put. It is nil if more follows the start tag on its line.
	Opening *astconf.Line
}

// Get returns an attribute.
func (e *Element) Get(attribute string) string {
	if e == nil {
		return ""
	}
	return e.Attributes[attribute]
}

// Name returns the attribute by which most elements are known.
func (e *Element) Name() string { return e.Get("name") }

// All yields the elements with a tag, at any depth and in their order.
func (e *Element) All(tag string) iter.Seq[*Element] {
	return func(yield func(*Element) bool) { e.walk(tag, yield) }
}

func (e *Element) walk(tag string, yield func(*Element) bool) bool {
	if e == nil {
		return true
	}
	for _, child := range e.Children {
		if child.Tag == tag && !yield(child) || !child.walk(tag, yield) {
			return false
		}
	}
	return true
}

// Find returns the first element at any depth that has a tag and a name. Names ignore case, as in FreeSWITCH.
func (e *Element) Find(tag, name string) *Element {
	for found := range e.All(tag) {
		if strings.EqualFold(found.Name(), name) {
			return found
		}
	}
	return nil
}

// Child returns the first child with a tag.
func (e *Element) Child(tag string) *Element {
	if e == nil {
		return nil
	}
	for _, child := range e.Children {
		if child.Tag == tag {
			return child
		}
	}
	return nil
}

// Param returns the last param of a name, which is the one that holds.
func (e *Element) Param(name string) *Element { return e.last("param", name) }

// Variable returns the last variable of a name.
func (e *Element) Variable(name string) *Element { return e.last("variable", name) }

func (e *Element) last(tag, name string) (last *Element) {
	for found := range e.All(tag) {
		if strings.EqualFold(found.Name(), name) {
			last = found
		}
	}
	return last
}

// Value returns that of a param or variable.
func (e *Element) Value() string { return e.Get("value") }
