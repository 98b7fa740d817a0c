package connectors

import "strings"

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

	LoggedInAt     Prompt = "logged_in_at"        // followed by a desk's digits
	LogOutFirst    Prompt = "logged_in_elsewhere" // a second log-in is refused
	AskNewPIN      Prompt = "ask_new_pin"
	AskNewPINAgain Prompt = "ask_new_pin_again"
	PINChanged     Prompt = "pin_changed"
	PINMismatch    Prompt = "pin_mismatch"
	PINTrivial     Prompt = "pin_trivial"
	PINAtHomeOnly  Prompt = "pin_at_home_only"

	LoggedInHere Prompt = "logged_in_here" // followed by a user's digits
	Locked       Prompt = "locked"         // the user, after wrong PINs
	DeskBarred   Prompt = "desk_barred"    // after wrong PINs
)

// Prompts lists every prompt for which a connector needs a sound.
func Prompts() []Prompt {
	return []Prompt{
		AskNumber, AskPIN, LoggedIn, LoggedOut, Incorrect, NotAllowed, NotLoggedIn, Unavailable, Goodbye,
		LoggedInAt, LogOutFirst, AskNewPIN, AskNewPINAgain, PINChanged, PINMismatch, PINTrivial, PINAtHomeOnly,
		LoggedInHere, Locked, DeskBarred,
	}
}

const digitsPrefix = "digits:"

// Spelled returns a prompt that reads out a number, a digit at a time.
func Spelled(number string) Prompt {
	return Prompt(digitsPrefix + strings.TrimPrefix(number, "+"))
}

// Digits undoes [Spelled].
func (p Prompt) Digits() (digits string, ok bool) { return strings.CutPrefix(string(p), digitsPrefix) }
