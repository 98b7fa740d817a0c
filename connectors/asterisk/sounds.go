package asterisk

import (
	"cmp"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// stockSounds are all in Asterisk's core English set.
var stockSounds = map[connectors.Prompt]string{
	connectors.AskNumber:   "agent-user",
	connectors.AskPIN:      "agent-pass",
	connectors.LoggedIn:    "agent-loginok",
	connectors.LoggedOut:   "agent-loggedoff",
	connectors.Incorrect:   "vm-incorrect",
	connectors.NotAllowed:  "feature-not-avail-line",
	connectors.NotLoggedIn: "im-sorry&agent-loggedoff",
	connectors.Unavailable: "im-sorry&please-try-call-later",
	connectors.Goodbye:     "vm-goodbye",

	connectors.LoggedInAt:     "your&location&is-set-to&extension",
	connectors.LogOutFirst:    "im-sorry&your&extension&is-in-use",
	connectors.AskNewPIN:      "vm-newpassword",
	connectors.AskNewPINAgain: "vm-reenterpassword",
	connectors.PINChanged:     "vm-passchanged",
	connectors.PINMismatch:    "vm-mismatch",
	connectors.PINTrivial:     "vm-invalidpassword",
	connectors.PINAtHomeOnly:  "im-sorry&feature-not-avail-line",

	connectors.LoggedInHere: "agent-loginok&with&extension",
	connectors.Locked:       "your&extension&is&disabled&please-try-call-later",
	connectors.DeskBarred:   "your&location&is&disabled&please-try-call-later",
}

// Sounds returns the sound files that make up a prompt, given by its name in docs/dialplan.md.
func (c Config) Sounds(prompt connectors.Prompt) (sounds []string) {
	digits, spelled := prompt.Digits()
	if !spelled {
		return strings.FieldsFunc(cmp.Or(c.Prompts[string(prompt)], stockSounds[prompt]), func(r rune) bool { return r == '&' })
	}
	for _, key := range digits {
		switch {
		case key == '*':
			sounds = append(sounds, "digits/star")
		case key == '#':
			sounds = append(sounds, "digits/pound")
		case key >= '0' && key <= '9':
			sounds = append(sounds, "digits/"+string(key))
		}
	}
	return sounds
}
