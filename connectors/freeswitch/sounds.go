package freeswitch

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/desk"
)

// stockSounds are all in FreeSWITCH's English phrase list.
var stockSounds = map[desk.Prompt]string{
	desk.AskNumber:      "ivr/ivr-please_enter_extension_followed_by_pound.wav",
	desk.AskPIN:         "ivr/ivr-please_enter_pin_followed_by_pound.wav",
	desk.LoggedIn:       "ivr/ivr-you_are_now_logged_in.wav",
	desk.LoggedOut:      "ivr/ivr-you_are_now_logged_out.wav",
	desk.Incorrect:      "ivr/ivr-pin_or_extension_is-invalid.wav",
	desk.NotAllowed:     "ivr/ivr-call_cannot_be_completed_as_dialed.wav",
	desk.NotLoggedIn:    "ivr/ivr-im_sorry.wav&ivr/ivr-you_are_now_logged_out.wav",
	desk.Unavailable:    "ivr/ivr-im_sorry.wav&ivr/ivr-please_try_again.wav",
	desk.Goodbye:        "voicemail/vm-goodbye.wav",
	desk.LoggedInAt:     "ivr/ivr-you_are_now_logged_in.wav&directory/dir-at_extension.wav",
	desk.LogOutFirst:    "ivr/ivr-im_sorry.wav&ivr/ivr-call_cannot_be_completed_as_dialed.wav",
	desk.AskNewPIN:      "voicemail/vm-enter_new_pin.wav",
	desk.AskNewPINAgain: "ivr/ivr-please_reenter_your_pin.wav",
	desk.PINChanged:     "voicemail/vm-password_has_been_changed.wav",
	desk.PINMismatch:    "ivr/ivr-please_try_again.wav",
	desk.PINTrivial:     "voicemail/vm-choose_password.wav",
	desk.PINAtHomeOnly:  "ivr/ivr-im_sorry.wav&voicemail/vm-password_not_valid.wav",
}

var keySounds = map[rune]string{'*': "star", '#': "pound"}

// files lists a prompt's sounds.
func (c Config) files(prompt desk.Prompt) (files []string) {
	digits, spelled := prompt.Digits()
	if !spelled || !syntax.IsNumber(digits) {
		return strings.FieldsFunc(cmp.Or(c.Prompts[string(prompt)], stockSounds[prompt]), func(r rune) bool { return r == '&' })
	}
	for _, key := range digits {
		files = append(files, "digits/"+cmp.Or(keySounds[key], string(key))+".wav")
	}
	return files
}

// sound returns what FreeSWITCH is to play for a prompt. The closing silence
// lets a dialogue go on if the files are missing.
func (c Config) sound(prompt desk.Prompt) (string, error) {
	files := c.files(prompt)
	if len(files) == 0 {
		return "", fmt.Errorf("no sound for the prompt %q", prompt)
	}
	return "file_string://" + strings.Join(files, "!") + "!silence_stream://20", nil
}
