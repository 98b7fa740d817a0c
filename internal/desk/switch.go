// Package desk is what a person at a phone meets, whichever switch the phone
// is on: the verdict on a call, and the dialogues behind the feature codes.
// A connector translates between its switch and the types in this file.
package desk

import (
	"context"
	"errors"
)

// Handler answers a switch's questions. It is safe for concurrent use.
type Handler interface {
	// Incoming decides where a call to call.Number goes. It always has a
	// verdict by ctx's deadline: Pass, if nothing better is known.
	Incoming(ctx context.Context, call Call) Verdict
	// Converse runs the dialogue behind the feature code call.Number. It
	// returns the Q.850 cause with which the switch should end the call.
	Converse(ctx context.Context, call Call, line Line) (cause int)
}

// Call is what a switch knows of a call when it asks.
type Call struct {
	ID       string // the switch's own name for the call
	Number   string // what was dialled
	Desk     string // the desk that is calling, if the call comes from one
	Peer     string // the peer on whose trunk the call came in, if any
	Facility string // the X-PUM-Facility header as received; it counts only with Peer
	Caller   string // the calling number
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

// Verdict is the end of a routing hook.
type Verdict struct {
	Action   Action
	Cause    int    // Q.850, with Absent and Reject
	Target   string // with Route: the desk's number
	Peer     string // with Route: the peer whose trunk leads to Target, or "" for a desk here
	Facility string // with Peer: hex for the X-PUM-Facility header
	User     Party  // whom the call is for; the Diversion header names them
	Reason   string // why, for logs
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

// Prompt names something to say. Each connector maps it to its switch's sounds.
type Prompt string

// The prompts. Their spelling is part of the configuration.
const (
	AskNumber   Prompt = "ask_number"
	AskPIN      Prompt = "ask_pin"
	LoggedIn    Prompt = "logged_in"
	LoggedOut   Prompt = "logged_out"
	Incorrect   Prompt = "incorrect" // a wrong PIN and an unknown number sound the same
	NotAllowed  Prompt = "not_allowed"
	NotLoggedIn Prompt = "not_logged_in"
	Unavailable Prompt = "unavailable"
	Goodbye     Prompt = "goodbye"
)
