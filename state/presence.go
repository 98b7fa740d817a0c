package state

import "time"

// Presence is the part that home and visited sites both keep about a user.
type Presence struct {
	Sessions []Session `cbor:"1,keyasint,omitempty"`
	Notices  []Notice  `cbor:"2,keyasint,omitempty"`
	Messages []Message `cbor:"3,keyasint,omitempty"`
}

func (p *Presence) due() time.Time {
	var first time.Time
	consider := func(t time.Time) {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	for _, session := range p.Sessions {
		consider(session.Expires)
		if session.Terms != nil {
			consider(session.Terms.TellAt)
		}
	}
	for _, notice := range p.Notices {
		consider(notice.Due)
	}
	return first
}

// Services is a set of basic services.
type Services uint8

// The basic services.
const (
	Speech Services = 1 << iota
	UnrestrictedDigital
	Audio3100Hz
	Telephony
	Teletex
	TelefaxGroup4
	Videotex
	Videotelephony

	AllServices Services = 0xff
)

// Option says what a session is for.
type Option uint8

// The options. The first three are those of ISO/IEC 17876.
const (
	InCall  Option = iota // the user's calls ring here
	OutCall               // calls from here are the user's
	AllCall               // both
	Located               // a handset is in this site's radio area
)

// Incoming reports whether calls to the user follow such a session.
func (o Option) Incoming() bool { return o != OutCall }

// Outgoing reports whether calls from the desk are made in the user's name.
func (o Option) Outgoing() bool { return o == OutCall || o == AllCall }

// Place says where a session is, and what for.
type Place struct {
	Site     string   `cbor:"1,keyasint"` // the visited PINX's own number
	Desk     string   `cbor:"2,keyasint"` // the hosting address; with Located, the number that reaches the handset
	Option   Option   `cbor:"3,keyasint,omitempty"`
	Services Services `cbor:"4,keyasint"`
}

// Shares returns the services for which both places name the same session.
func (p Place) Shares(other Place) Services {
	// locDelete and locDeReg carry no address, so a site has one place for a handset.
	if p.Site != other.Site || p.Option != other.Option || (p.Option != Located && p.Desk != other.Desk) {
		return 0
	}
	return p.Services & other.Services
}

// Session is one log-in of a user, or one location of a handset.
type Session struct {
	Place
	ID        uint64    `cbor:"5,keyasint"`
	Since     time.Time `cbor:"6,keyasint"`
	Expires   time.Time `cbor:"7,keyasint,omitzero"`
	CallsLeft *int      `cbor:"8,keyasint,omitempty"` // counted by the visited site; nil for no limit
	AtHandset bool      `cbor:"9,keyasint,omitempty"` // Desk is a handset, which may roam
	// Detached marks, at home, where a handset was when it was switched off.
	Detached bool `cbor:"10,keyasint,omitempty"`
	// Counted are the latest calls that CallsLeft includes, since a switch may ask twice.
	Counted []string `cbor:"11,keyasint,omitempty"`
	Terms   *Terms   `cbor:"12,keyasint,omitempty"`
}

// Live reports whether the session is in force.
func (s Session) Live(now time.Time) bool {
	return !s.Detached && (s.Expires.IsZero() || now.Before(s.Expires))
}

// Purpose is what a notice has to say.
type Purpose uint8

// The purposes.
const (
	// Ended tells the other side, home or visited, that a session is over.
	Ended Purpose = iota
	// Handover asks that a session follow its handset to another site.
	Handover
	// Waiting gives a visited site the user's present message-waiting state.
	Waiting
)

// Notice is something that another site must be told. It is stored by the
// write that caused it, and any node sends it until it has been answered.
type Notice struct {
	Session           // the session that it is about
	Purpose Purpose   `cbor:"20,keyasint,omitempty"`
	Serial  uint64    `cbor:"21,keyasint"`
	Due     time.Time `cbor:"23,keyasint"` // when to send it next
	// InFlight means that, until Due, a message about this session may be on its way.
	InFlight bool `cbor:"24,keyasint,omitempty"`
	Attempts int  `cbor:"25,keyasint,omitempty"`
	// Crossed means that a deletion arrived while a registration was in flight.
	Crossed bool `cbor:"22,keyasint,omitempty"`
	// Roaming means that a registration which got no answer is to be repeated, not undone.
	Roaming bool `cbor:"26,keyasint,omitempty"`
	// Profile, with Waiting, gives the visited site the user's name, class and language too.
	// It is no Purpose, since earlier releases would send an unknown one as a deletion.
	Profile bool `cbor:"27,keyasint,omitempty"`
}

// Message is the message-waiting state of one service.
type Message struct {
	Service uint8     `cbor:"1,keyasint"` // as on the wire, where there are more than the basic ones
	Waiting bool      `cbor:"2,keyasint,omitempty"`
	Count   int       `cbor:"3,keyasint,omitempty"` // 0 if the message centre gave none
	Changed time.Time `cbor:"4,keyasint"`
	// Argument is the mwiActivate as it came, so that it can be handed on whole.
	Argument []byte `cbor:"5,keyasint,omitempty"`
	// Direct marks, at a visited site, a state that did not come through home.
	Direct bool `cbor:"6,keyasint,omitempty"`
}
