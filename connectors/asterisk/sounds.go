package asterisk

import (
	"cmp"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/pbx/desk"
)

// stockSounds are all in Asterisk's core English set.
var stockSounds = map[desk.Prompt]string{
	desk.AskNumber:   "agent-user",
	desk.AskPIN:      "agent-pass",
	desk.LoggedIn:    "agent-loginok",
	desk.LoggedOut:   "agent-loggedoff",
	desk.Incorrect:   "vm-incorrect",
	desk.NotAllowed:  "feature-not-avail-line",
	desk.NotLoggedIn: "im-sorry&agent-loggedoff",
	desk.Unavailable: "im-sorry&please-try-call-later",
	desk.Goodbye:     "vm-goodbye",

	desk.LoggedInAt:     "your&location&is-set-to&extension",
	desk.LogOutFirst:    "im-sorry&your&extension&is-in-use",
	desk.AskNewPIN:      "vm-newpassword",
	desk.AskNewPINAgain: "vm-reenterpassword",
	desk.PINChanged:     "vm-passchanged",
	desk.PINMismatch:    "vm-mismatch",
	desk.PINTrivial:     "vm-invalidpassword",
	desk.PINAtHomeOnly:  "im-sorry&feature-not-avail-line",
}

// Sounds returns the sound files that make up a prompt, given by its name in docs/dialplan.md.
func (c Config) Sounds(prompt desk.Prompt) (sounds []string) {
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
