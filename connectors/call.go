package connectors

import "github.com/pum-sidecar/pum-sidecar/roles"

// Call is what a switch knows of a call when it asks.
type Call struct {
	ID       string // the switch's own name for the call
	Number   string // what was dialled
	Desk     string // the desk that is calling, if the call comes from one
	Peer     string // the peer on whose trunk the call came in, if any
	Facility string // the X-PUM-Facility header as received; it counts only with Peer
	Caller   string // the calling number
	Withheld bool   // the caller's identity is not to be shown
	// Again marks a later question about the same call: after [WayOnward], or after [WayHome] when home could not
	// take it. The call is then not sent to the caller's home, and the APDUs that it came with are ignored.
	Again bool
	// Adopted means that the switch finds users in its [Table], from within its own rule for their number.
	// So a verdict routes the call only where a table cannot: by its APDUs, or to a number of [Settings.Asked].
	Adopted bool
	// Forwarder is the desk whose phone has forwarded the call to Number, if one has.
	Forwarder string
	// ForwardsAll means that the forwarder's phone has given "unconditional" as its reason (RFC 5806).
	ForwardsAll bool
	// Circuit is the switch's name for the call on a span that is behind this one, if any.
	Circuit string
	// Span is set for a call that came in on a PRI span, in place of Facility.
	Span *Signalling
}

// Signalling is a call as its span carries it.
type Signalling struct {
	Setup roles.Call
	Leg   roles.Leg
}
