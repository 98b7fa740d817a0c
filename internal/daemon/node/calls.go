package node

import "slices"

// addCallWatch lets sessions go by the calls at their desks.
func (n *Node) addCallWatch() error {
	n.desks.WatchCalls(func(name string) bool {
		return slices.ContainsFunc(*n.switches.members.Load(), func(c *connection) bool {
			return c.name == name && c.ready() == nil
		})
	})
	return nil
}
