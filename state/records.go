package state

import "time"

// Kind tells a person from a wireless terminal.
type Kind string

// The kinds of user.
const (
	Person  Kind = "user"
	Handset Kind = "handset"
)

// Profile is what an administrator sets for a user.
type Profile struct {
	Number        string `cbor:"-"`
	Kind          Kind   `cbor:"10,keyasint,omitempty"`
	Name          string `cbor:"11,keyasint,omitempty"`
	AlternativeID string `cbor:"12,keyasint,omitempty"` // a badge, a staff number, a handset's identity
	Disabled      bool   `cbor:"13,keyasint,omitempty"`
	// Authorised users may log others of their home site in and out with their own PIN.
	Authorised bool `cbor:"14,keyasint,omitempty"`
	// Barred are the basic services that the user does not have.
	Barred Services `cbor:"15,keyasint,omitempty"`
	// IncomingOnly users cannot log in for outgoing calls.
	IncomingOnly bool `cbor:"16,keyasint,omitempty"`
	// ForwardTo, if set, gets all of the user's calls.
	ForwardTo string `cbor:"17,keyasint,omitempty"`
	// Class is the class of service, which the dialplan interprets.
	Class string `cbor:"18,keyasint,omitempty"`
	// RestrictionClass (0 to 99) is handed to the sites that a handset visits.
	RestrictionClass *int `cbor:"19,keyasint,omitempty"`
	// DefaultDesk, a phone of the home site, rings while the user is logged in nowhere.
	DefaultDesk string `cbor:"20,keyasint,omitempty"`
	// Voicemail is the number that gets those calls if there is no default desk.
	Voicemail string `cbor:"21,keyasint,omitempty"`
	// OutgoingAtHome has visited sites send the user's calls home, where Class applies.
	OutgoingAtHome bool `cbor:"22,keyasint,omitempty"`
	// Language is that of the user's prompts, as the switches name it.
	Language string `cbor:"23,keyasint,omitempty"`
}

// User is an entry of the home data base.
type User struct {
	Presence
	Profile
	PIN         []byte    `cbor:"5,keyasint,omitempty"` // salt and HMAC, never the digits
	Failures    int       `cbor:"6,keyasint,omitempty"` // wrong PINs in a row, as earlier releases count them
	LockedUntil time.Time `cbor:"7,keyasint,omitzero"`
	Grant       *Grant    `cbor:"8,keyasint,omitempty"`
	// WrongPINs lock the user at single desks. LockedUntil is for all of them.
	WrongPINs []WrongPIN `cbor:"9,keyasint,omitempty"`
	// SitesLeft are the numbers of the sites that a handset has last moved on from, which may still have it registered.
	SitesLeft []string `cbor:"4,keyasint,omitempty"`
}

// Grant is a passing PIN with which home logs a user in on an administrator's word.
type Grant struct {
	PIN   []byte    `cbor:"1,keyasint"`
	Desk  string    `cbor:"2,keyasint"`
	Until time.Time `cbor:"3,keyasint"`
}

// Exists is false for a number that is no user's. The record of a deleted user
// stays until the sites they were visiting have been told.
func (u *User) Exists() bool { return u.Kind != "" }

func (*User) table() Table      { return Users }
func (u *User) setID(id string) { u.Number = id }
func (u *User) empty() bool     { return !u.Exists() && len(u.Notices) == 0 }

// Visit is an entry of the visitor data base: one user's or handset's sessions
// at this site, whichever site is their home.
type Visit struct {
	Presence
	Number           string `cbor:"-"`
	Name             string `cbor:"11,keyasint,omitempty"`
	AlternativeID    string `cbor:"12,keyasint,omitempty"`
	RestrictionClass *int   `cbor:"19,keyasint,omitempty"`
	OutgoingAtHome   bool   `cbor:"22,keyasint,omitempty"`
	// Class and Language are as home last gave them.
	Class    string `cbor:"18,keyasint,omitempty"`
	Language string `cbor:"23,keyasint,omitempty"`
}

func (*Visit) table() Table      { return Visits }
func (v *Visit) setID(id string) { v.Number = id }
func (v *Visit) empty() bool     { return len(v.Sessions) == 0 && len(v.Notices) == 0 }

// Desk lists who is logged in at a phone of this site, so that a call from it needs no scan.
type Desk struct {
	Number string   `cbor:"-"`
	Users  []string `cbor:"1,keyasint,omitempty"` // the latest arrival last
	// Stale is set while the switches have yet to be shown a change.
	Stale *Staleness `cbor:"2,keyasint,omitempty"`
	// Registered holds, by switch, the last SIP registration of a handset that has been acted on.
	Registered map[string]string `cbor:"3,keyasint,omitempty"`
	// Reporting is the time until which one node has the task of acting on a registration.
	Reporting time.Time `cbor:"4,keyasint,omitzero"`
	// WrongPINs are those given here of late, oldest first.
	WrongPINs []WrongPIN `cbor:"5,keyasint,omitempty"`
	Phone     Phone      `cbor:"20,keyasint,omitzero"`
}

// Staleness is the duty to bring a desk's lamp and its users' busy lamps up to date.
type Staleness struct {
	Serial uint64    `cbor:"1,keyasint"` // new with each change
	Due    time.Time `cbor:"2,keyasint"` // when any node may take it on
	Left   []string  `cbor:"3,keyasint,omitempty"`
}

func (*Desk) table() Table      { return Desks }
func (d *Desk) setID(id string) { d.Number = id }

func (d *Desk) empty() bool {
	return len(d.Users) == 0 && d.Stale == nil && len(d.Registered) == 0 && d.Reporting.IsZero() &&
		len(d.WrongPINs) == 0 && d.Phone.empty()
}

func (d *Desk) due() time.Time {
	if d.Stale == nil {
		return time.Time{}
	}
	return d.Stale.Due
}

// Outdated is the duty to bring a number's entries in the switches' tables up to date.
type Outdated struct {
	Number string    `cbor:"-"`          // a user's or a desk's
	Serial uint64    `cbor:"1,keyasint"` // new with each change, and random, so that none returns after a deletion
	Due    time.Time `cbor:"2,keyasint"` // when any node may take it on
}

func (*Outdated) table() Table      { return OutdatedNumbers }
func (o *Outdated) setID(id string) { o.Number = id }
func (o *Outdated) empty() bool     { return o.Serial == 0 }
func (o *Outdated) due() time.Time  { return o.Due }

// Alias leads from an alternative identifier to a number.
type Alias struct {
	ID      string `cbor:"-"`
	User    string `cbor:"1,keyasint,omitempty"` // one of this site's own users
	Visitor string `cbor:"2,keyasint,omitempty"` // someone who came here under this identifier
}

func (*Alias) table() Table      { return Aliases }
func (a *Alias) setID(id string) { a.ID = id }
func (a *Alias) empty() bool     { return a.User == "" && a.Visitor == "" }
func (*Alias) due() time.Time    { return time.Time{} }

// Setting is a value on which all nodes of a site must agree.
type Setting struct {
	Name  string `cbor:"-"`
	Value []byte `cbor:"1,keyasint,omitempty"`
}

func (*Setting) table() Table      { return Settings }
func (s *Setting) setID(id string) { s.Name = id }
func (s *Setting) empty() bool     { return len(s.Value) == 0 }
func (*Setting) due() time.Time    { return time.Time{} }
