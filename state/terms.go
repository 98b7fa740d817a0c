package state

import "time"

// Terms say what a session's end is made of, so that it can be worked out again when a limit changes or a call
// holds it up. A session without them ends when it was asked to. That is also what is left when a node of an earlier
// release rewrites the record, since [Session.Expires] is all that calls go by.
//
// Copies of a session share its terms, so they are replaced and never changed in place.
type Terms struct {
	// Asked is the end that was asked for at the log-in, or set by a home that does not say why; zero for none.
	Asked time.Time `cbor:"1,keyasint,omitzero"`
	// HomeEnd and HomeIdle are the limits that the user's home has for them at other sites.
	HomeEnd  time.Time     `cbor:"2,keyasint,omitzero"`
	HomeIdle time.Duration `cbor:"3,keyasint,omitempty"`
	// Fixed means that the desk is kept for the user, so that no site's limit applies.
	Fixed bool `cbor:"4,keyasint,omitempty"`
	// Held is since when the end has been put off for a call; zero if it is not.
	Held time.Time `cbor:"5,keyasint,omitzero"`
	// Dismissed means that an administrator has ended the session, which lasts only as long as its call.
	Dismissed bool `cbor:"6,keyasint,omitempty"`
	// TellAt is when the other site is next to be told of a change; zero if it knows.
	TellAt time.Time `cbor:"7,keyasint,omitzero"`
	Tries  int       `cbor:"8,keyasint,omitempty"`
}

// WrongPIN is one failed attempt. Home keeps it with the user, and the visited site with the desk.
type WrongPIN struct {
	// With is the desk in a user's record. In a desk's it is the user, or "" if the entry named nobody.
	With string    `cbor:"1,keyasint,omitempty"`
	Time time.Time `cbor:"2,keyasint"`
}
