package roles

import (
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// CallOut says how a visitor's outside call leaves the site, unless their home handles all their calls.
type CallOut string

// The ways. The visited site's dialplan makes a public number of the caller's extension, which for a visitor's
// gives one that reaches nobody, or somebody else.
const (
	// CallOutAsDesk shows the desk's number.
	CallOutAsDesk CallOut = "desk"
	// CallOutAsUser keeps the visitor's number, for a dialplan that knows what to make of it.
	CallOutAsUser CallOut = "user"
	// CallOutAtHome has the visitor's home place the call. If that cannot be done, it is CallOutAsDesk.
	CallOutAtHome CallOut = "home"
)

// VisitorNumbers say what a visitor's call is for. The first list that has the dialled number counts.
// A number that is in none, such as a park slot, is this site's.
type VisitorNumbers struct {
	Own       Patterns // this site's users and desks
	Emergency Patterns // other sites'
	Personal  Patterns // their home's; for a switch, those of all peers
	Network   Patterns // other sites' users and desks
	Outside   Patterns
	// Rescue are this site's emergency numbers, the most general first. One takes the place of another site's.
	Rescue []string
	// Prefix goes before a caller's number that is among Short, on a call to a user at another site.
	Prefix string
	Short  Patterns
}

// usualOutside are the numbers that begin with 0 or +, those of seven digits or more, and those behind a code such
// as *67.
var usualOutside, _ = ParsePatterns("0X.", "+X.", "XXXXXX.", "[*#][0-9*#][0-9*#][0-9*#]XXXX.")

// outside returns nil for a site whose dialplan asks by the routing hook, and that has not listed its outside
// numbers. Its visitors keep their numbers, and whatever is no code or extension counts as an outside call.
func (p *plan) outside(adopted bool) Patterns {
	if len(p.Outside) == 0 && adopted {
		return usualOutside
	}
	return p.Outside
}

// generalEmergency reach every emergency service, in the countries that have them.
var generalEmergency = []string{"112", "911", "999", "000"}

func (p *plan) rescue() (numbers []string) {
	for _, number := range generalEmergency {
		if p.Special.Emergency.Match(number) {
			numbers = append(numbers, number)
		}
	}
	for _, listed := range p.Special.Emergency {
		if number := listed.lowest(); !slices.Contains(numbers, number) {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// visitorNumbers is for a switch's table.
func (c *change) visitorNumbers() *VisitorNumbers {
	p, known := c.plan, c.learnt()
	numbers := &VisitorNumbers{
		Own: slices.Concat(p.self.Numbers, p.self.ShortNumbers()), Emergency: known.emergency(p),
		Outside: p.outside(true), Rescue: p.rescue(), Prefix: p.self.Prefix, Short: p.self.ShortNumbers(),
	}
	numbers.Emergency = slices.DeleteFunc(numbers.Emergency, func(theirs pattern) bool {
		return slices.ContainsFunc(p.Special.Emergency, func(ours pattern) bool { return ours.text == theirs.text })
	})
	if len(numbers.Rescue) == 0 { // there is nothing to dial in their place
		numbers.Emergency = nil
	}
	for _, peer := range p.sites[1:] {
		numbers.Personal = append(numbers.Personal, known.personal(peer)...)
		numbers.Network = append(numbers.Network, peer.Numbers...)
	}
	return numbers
}

// callOut is the way of a visitor's outside calls from a desk. Calls to the number of a desk that has an owner reach
// the owner, so there only the visitor's own public number will do, which only their home can show.
func (c *change) callOut(desk string) CallOut {
	switch {
	case c.plan.CallOut != "":
		return c.plan.CallOut
	case c.user(desk).Kind == state.Person:
		return CallOutAtHome
	}
	return CallOutAsDesk
}

// handling is what becomes of a visitor's call.
type handling struct {
	emergency bool
	personal  bool // only home can take it
	home      bool // it goes there if it can
	asDesk    bool // if it is placed here
	mayStay   bool // it goes home only for the number that it shows, and not for home's rules
}

// handle sorts a visitor's call as [VisitorNumbers] do.
func (c *change) handle(visit *state.Visit, home *Peer, dialling Dialling) handling {
	p, number, known := c.plan, dialling.Number, c.learnt()
	atHome, outside := p.handledAtHome(visit) != nil, p.outside(dialling.Adopted)
	code := strings.IndexAny(number, "*#") == 0 // of this switch
	switch {
	case p.Special.Emergency.Match(number): // a dialplan with a list of its own has asked
		return handling{asDesk: true}
	case p.ours(number) && !dialling.Overlap:
		return handling{}
	case known.emergency(p).Match(number):
		return handling{emergency: true}
	case known.personal(home).Match(number):
		return handling{personal: true, home: true}
	case p.owner(number) != nil, outside == nil, number == "", dialling.Overlap:
		return handling{home: atHome && !code}
	case !outside.Match(number):
		return handling{}
	}
	way := c.callOut(dialling.Desk)
	shownByHome := way == CallOutAtHome && known.understands(home) && CheckNumber(number) == nil
	return handling{home: atHome && !code || shownByHome, asDesk: way != CallOutAsUser, mayStay: !atHome}
}
