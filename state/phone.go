package state

import "time"

// Phone is what a site knows of the device at a desk. It outlasts the sessions there.
type Phone struct {
	// Arrival is the session with which the latest user came. Handover is the latest that followed somebody else's.
	Arrival  uint64 `cbor:"1,keyasint,omitempty"`
	Handover uint64 `cbor:"2,keyasint,omitempty"`
	// Departure is that of the user who left last.
	Departure Departure `cbor:"3,keyasint,omitzero"`

	Forwards map[ForwardKind]Forward `cbor:"4,keyasint,omitempty"`
	// GuestsForward is the number to which a guest forwarded all calls, on a phone that is somebody's own.
	GuestsForward string `cbor:"5,keyasint,omitempty"`

	Screens map[string]Screen `cbor:"6,keyasint,omitempty"` // by switch
}

func (p Phone) empty() bool {
	return p.Arrival == 0 && p.Departure.Session == 0 && len(p.Forwards) == 0 && len(p.Screens) == 0
}

// Departure is the end of a user's last session at a desk.
type Departure struct {
	User    string    `cbor:"1,keyasint"`
	Session uint64    `cbor:"2,keyasint"`
	Time    time.Time `cbor:"3,keyasint"`
}

// ForwardKind says when a phone forwards a call. It has one number for each kind.
type ForwardKind uint8

// The kinds of forwarding.
const (
	ForwardAlways ForwardKind = iota
	ForwardWhenBusy
	ForwardWhenUnanswered
)

// Forward is what calls have shown about one kind of forwarding.
type Forward struct {
	Since      uint64 `cbor:"1,keyasint"`           // the arrival after which they showed it
	LeftBehind string `cbor:"2,keyasint,omitempty"` // the number that the phone had from before, if it still may
}

// Screen is what a phone has been sent.
type Screen struct {
	Shown     uint64 `cbor:"1,keyasint,omitempty"` // a digest of the text and the registration; 0 for no text
	Departure uint64 `cbor:"2,keyasint,omitempty"` // the session for whose end the log-out messages have gone
	// Sender stands for the one node that may send, until Until.
	Sender uint64    `cbor:"3,keyasint,omitempty"`
	Until  time.Time `cbor:"4,keyasint,omitzero"`
}
