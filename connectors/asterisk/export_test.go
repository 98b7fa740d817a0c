package asterisk

import "time"

// The tests on real Asterisk are in a package of their own, since the lab imports this one.
var (
	Pause       = pause
	ErrStopping = errStopping
)

func (c *Connector) DrainFor(d time.Duration) { c.drainTime = d }
