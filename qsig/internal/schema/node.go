package schema

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
)

// Node is one value as it was on the wire, under its ASN.1 name.
type Node struct {
	Name string
	// Value is an int, a bool, a string, a []byte, or nil for NULL and for
	// nodes that have Children. An enumerated value is its name.
	Value any
	// Children is not nil for a SEQUENCE, a CHOICE or a list, even if empty.
	Children []Node
	List     bool // the children are unnamed items
	Secret   bool // Value is a PIN or a key
}

// MarshalJSON writes a SEQUENCE or CHOICE as an object in wire order, and
// octets as hex. It does not mask secrets.
func (n Node) MarshalJSON() ([]byte, error) {
	if octets, ok := n.Value.([]byte); ok {
		return json.Marshal(hex.EncodeToString(octets))
	}
	if n.Children == nil {
		return json.Marshal(n.Value)
	}
	if n.List {
		return json.Marshal(n.Children)
	}
	b := []byte{'{'}
	for i, child := range n.Children {
		value, err := child.MarshalJSON()
		if err != nil {
			return nil, err
		}
		if i > 0 {
			b = append(b, ',')
		}
		b = fmt.Appendf(b, "%q:%s", child.Name, value)
	}
	return append(b, '}'), nil
}

// child adds a node for p. Like open, it does nothing on a nil node, which is
// how plain decoding shares the walk without building a tree.
func (n *Node) child(p *Plan) *Node {
	if n == nil {
		return nil
	}
	n.Children = append(n.Children, Node{Name: p.name, Secret: p.secret})
	return &n.Children[len(n.Children)-1]
}

func (n *Node) open(list bool) {
	if n != nil {
		n.Children, n.List = []Node{}, list
	}
}
