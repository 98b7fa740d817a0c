package office

import "fmt"

// How many people an office can have.
const fewestPeople, mostPeople = 4, 98

// What both offices have alike.
const (
	Carrier   = "carrier" // the name under which the outside world registers; it may present any caller ID
	Emergency = "112"
	Park      = "700"
	FirstSlot = "701" // where the first parked call waits
)

// Person is someone with a phone and a mailbox of their own.
type Person struct {
	Number, Name string
	Endpoint     string // the name under which the phone registers
	PIN          string // the mailbox's
}

var names = [][fewestPeople]string{
	{"Anna Adler", "Ben Becker", "Clara Conrad", "David Dietz"},
	{"Paul Petit", "Rose Roux", "Simon Simonet", "Thea Thomas"},
}

// Person returns the nth, counted from 1. The fourth's phone is named by its MAC address, and the others' by number.
func (o *Premises) Person(n int) Person {
	number := o.number(n)
	person := Person{Number: number, Name: "Person " + number, Endpoint: number, PIN: fmt.Sprint(7390 + n)}
	if n <= fewestPeople {
		person.Name = names[o.Digit-1][n-1]
	}
	if n == 4 {
		person.Endpoint = fmt.Sprint("0004f2a1b2c", o.Digit)
	}
	return person
}

// People lists everyone.
func (o *Premises) People() (people []Person) {
	for n := range o.Size {
		people = append(people, o.Person(n+1))
	}
	return people
}

// Desk returns the number of the nth spare desk, counted from 1. Its phone registers under that.
func (o *Premises) Desk(n int) string { return o.number(100 + n) }

// Desks lists the spare desks.
func (o *Premises) Desks() (desks []string) {
	for n := range o.Size {
		desks = append(desks, o.Desk(n+1))
	}
	return desks
}

// Lobby is a phone that may call only the office's own phones and the emergency number.
func (o *Premises) Lobby() string { return o.number(199) }

// RingGroup rings the first and the third person.
func (o *Premises) RingGroup() string { return o.number(600) }

// Queue has the first and the fourth person as its agents.
func (o *Premises) Queue() string { return o.number(610) }

// PageGroup pages the first and the third person.
func (o *Premises) PageGroup() string { return o.number(620) }

// DID returns what the carrier dials to reach one of the office's numbers.
func (o *Premises) DID(number string) string { return fmt.Sprintf("0%d0555%s", 2+o.Digit, number) }

func (o *Premises) number(n int) string { return fmt.Sprint(1000*o.Digit + n) }
