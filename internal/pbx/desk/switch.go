// Package desk is what a person at a phone meets, whichever switch the phone
// is on: the verdict on a call, the dialogues behind the feature codes, and
// the lamps. A connector asks a [Handler] about each call, and gives it a
// [Line] for a dialogue and a [Switch] for the lamps. [Service] is the handler.
package desk

import (
	"context"
	"errors"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Handler answers a switch's questions. It is safe for concurrent use.
type Handler interface {
	// Route decides where a call goes, and in whose name. It always has a
	// verdict by ctx's deadline: Pass, if nothing better is known. Asking
	// again about the same call, on any node, counts it no second time.
	Route(ctx context.Context, call Call) Verdict
	// Converse runs the dialogue behind the feature code call.Number. It
	// returns the Q.850 cause with which the switch should end the call.
	// Only one node may hold a call's dialogue.
	Converse(ctx context.Context, call Call, line Line) (cause int)
	// Attach makes a switch known, under a name that is the same on every node.
	// It replaces any other of that name.
	Attach(name string, to Switch) Monitor
}

// How long a connector lets a dialogue run: at all, and once the connector has been told to stop.
const (
	DialogueLimit = 3 * time.Minute
	DrainLimit    = 30 * time.Second
)

// Confine keeps a handler's panic to the call that work is for. Left without
// an answer, the dialplan goes on with that call.
func Confine(log *slog.Logger, call Call, work func()) {
	defer func() {
		if failure := recover(); failure != nil {
			log.Error("the handler panicked", "call", call.ID, "number", call.Number, "panic", failure, "stack", string(debug.Stack()))
		}
	}()
	growStack(0)
	work()
}

// growStack gets a new goroutine the stack that a verdict needs in one cheap
// step. Grown on the way down, it is copied three times while the caller waits.
//
//go:noinline
func growStack(at int) byte {
	var room [24 << 10]byte
	return room[at]
}

// Call is what a switch knows of a call when it asks.
type Call struct {
	ID       string // the switch's own name for the call
	Number   string // what was dialled
	Desk     string // the desk that is calling, if the call comes from one
	Peer     string // the peer on whose trunk the call came in, if any
	Facility string // the X-PUM-Facility header as received; it counts only with Peer
	Caller   string // the calling number
	Withheld bool   // the caller's identity is not to be shown
	// Again means that an earlier verdict on this call was Onward, or AtHome and
	// of no avail. The call then stays at this site's disposal, and the APDUs
	// that it came with are spent.
	Again bool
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

// Action is the kind of a verdict.
type Action string

// The verdicts. Their spelling is part of the dialplan interface.
const (
	Pass   Action = "pass"   // go on in the ordinary dialplan
	Route  Action = "route"  // send the call to the verdict's target
	Absent Action = "absent" // the user is logged in nowhere
	Reject Action = "reject" // end the call with the verdict's cause
)

// Wait is no verdict: the switch asks again. Procedures on a span can outlast one question.
const Wait Action = "wait"

// Verdict is the end of a routing hook.
type Verdict struct {
	Action Action
	Cause  int // Q.850, with Absent and Reject

	// With Route, Target is a desk here, or a number to send down Peer's trunk,
	// or, with Onward, a number to put through the dialplan as if it had been dialled.
	Target   string
	Peer     string
	Onward   bool
	Facility string // with Peer: hex for the X-PUM-Facility header
	Token    string // with a Peer on a span, in place of Facility: digits by which the SETUP is recognised
	// AtHome means that Peer is the caller's home, which is to handle the call.
	// If the trunk cannot take it, the switch asks again, with Call.Again.
	AtHome bool

	// User is whom the call is for, and whom its Diversion header names. It is
	// blank if the call is not being diverted.
	User Party
	// Caller, if it has a number, is the identity under which the call goes on,
	// whatever the action. A withheld identity stays withheld.
	Caller Party
	Class  string // the caller's class of service, where this site is their home
	// LoggedOut means that the call is from a desk at which, for certain,
	// nobody is logged in for outgoing calls.
	LoggedOut bool

	Cached   bool           // the store is away, and this is a recent answer
	Reason   string         // why, for logs
	Decision roles.Decision // what the verdict was made from, for a span to signal
}

// Party is a number and a name. The name is arbitrary text.
type Party struct {
	Number string
	Name   string
}

// Line is an answered call on which a dialogue runs.
type Line interface {
	// Collect plays a prompt, which the first key cuts short, and returns the
	// digits keyed in before '#' or a pause. Keys pressed early are kept.
	Collect(ctx context.Context, prompt Prompt) (string, error)
	// Say plays prompts to their end.
	Say(ctx context.Context, prompts ...Prompt) error
}

// ErrHungUp is what a Line returns once the caller or the switch has gone.
var ErrHungUp = errors.New("the caller hung up")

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
	// Registration reports a phone's SIP registration. The stamp is the same on
	// all nodes, changes whenever the phone registers anew or refreshes, and is
	// "" once the phone is unregistered or out of reach.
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
}
