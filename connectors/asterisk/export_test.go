package asterisk

// The tests on real Asterisk are in a package of their own, since the lab imports this one.
var (
	Pause       = pause
	ErrStopping = errStopping
)
