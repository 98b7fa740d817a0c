package asterisk

import "time"

// EndDrainOn lets a test say when dialogues have had their time at shutdown. The
// tests on real Asterisk are in a package of their own, since the lab imports this one.
func (c *Connector) EndDrainOn(signal <-chan time.Time) {
	c.drainTimer = func() <-chan time.Time { return signal }
}
