package connectors

import (
	"context"
	"errors"
)

// Switch is what can be asked of a switch outside any call. Each method is
// safe to repeat. After an error it is called again later, so a desk or user
// that the switch does not have is no error.
type Switch interface {
	// ShowLamp sets a desk's message-waiting lamp; 0 puts it out.
	ShowLamp(ctx context.Context, desk string, messages int) error
	// ShowActivity sets what the BLF keys that watch a user show.
	ShowActivity(ctx context.Context, user string, activity Activity) error
	// CountMessages returns how many new messages wait in a user's mailbox, or ErrNoMailbox.
	CountMessages(ctx context.Context, user string) (int, error)
}

// ErrNoMailbox means that a switch is not the user's message centre.
var ErrNoMailbox = errors.New("no such mailbox")

// Activity is what a phone is doing. A later one outranks an earlier.
type Activity uint8

// The activities.
const (
	Idle Activity = iota
	Busy
	Ringing
)

// Monitor takes what a switch reports. No method blocks. Call them in the
// order of the switch's events, and subscribe to those before taking a Survey.
type Monitor interface {
	// Connected starts afresh: the switch may have forgotten every lamp.
	Connected(survey Survey)
	// Surveyed mends what events may have missed. It is cheap if nothing has.
	Surveyed(survey Survey)
	// Activity reports what a desk is doing now.
	Activity(desk string, activity Activity)
	// Registration reports a phone's SIP registration. The stamp is the [Stamp] of
	// its contacts, and "" once the phone is unregistered or out of reach.
	Registration(desk, stamp string)
	// MailboxChanged reports that CountMessages may have a new answer.
	MailboxChanged(user string)
	// LampWanted and ActivityWanted ask for a lamp to be shown again, as for a new subscriber.
	LampWanted(desk string)
	ActivityWanted(user string)
	// IsHandset tells whose registrations matter, to spare a survey the others.
	IsHandset(desk string) bool
}

// Survey is the state of a switch's phones at one moment.
type Survey struct {
	Activities    map[string]Activity // by desk; the idle may be left out
	Registrations map[string]string   // stamps by desk, as for Monitor.Registration
	// Blind means that the switch cannot say what its phones are doing, so that none may be taken for idle.
	Blind bool
}
