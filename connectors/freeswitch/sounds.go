package freeswitch

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// stockSounds are all in FreeSWITCH's English phrase list.
var stockSounds = map[connectors.Prompt]string{
	connectors.AskNumber:      "ivr/ivr-please_enter_extension_followed_by_pound.wav",
	connectors.AskPIN:         "ivr/ivr-please_enter_pin_followed_by_pound.wav",
	connectors.LoggedIn:       "ivr/ivr-you_are_now_logged_in.wav",
	connectors.LoggedOut:      "ivr/ivr-you_are_now_logged_out.wav",
	connectors.Incorrect:      "ivr/ivr-pin_or_extension_is-invalid.wav",
	connectors.NotAllowed:     "ivr/ivr-call_cannot_be_completed_as_dialed.wav",
	connectors.NotLoggedIn:    "ivr/ivr-im_sorry.wav&ivr/ivr-you_are_now_logged_out.wav",
	connectors.Unavailable:    "ivr/ivr-im_sorry.wav&ivr/ivr-please_try_again.wav",
	connectors.Goodbye:        "voicemail/vm-goodbye.wav",
	connectors.LoggedInAt:     "ivr/ivr-you_are_now_logged_in.wav&directory/dir-at_extension.wav",
	connectors.LogOutFirst:    "ivr/ivr-im_sorry.wav&ivr/ivr-call_cannot_be_completed_as_dialed.wav",
	connectors.AskNewPIN:      "voicemail/vm-enter_new_pin.wav",
	connectors.AskNewPINAgain: "ivr/ivr-please_reenter_your_pin.wav",
	connectors.PINChanged:     "voicemail/vm-password_has_been_changed.wav",
	connectors.PINMismatch:    "ivr/ivr-please_try_again.wav",
	connectors.PINTrivial:     "voicemail/vm-choose_password.wav",
	connectors.PINAtHomeOnly:  "ivr/ivr-im_sorry.wav&voicemail/vm-password_not_valid.wav",
	connectors.LoggedInHere:   "ivr/ivr-you_are_now_logged_in.wav&ivr/ivr-extension_number.wav",
	connectors.Locked:         "ivr/ivr-extension_number.wav&ivr/ivr-disabled.wav&voicemail/vm-abort.wav",
	connectors.DeskBarred:     "voicemail/vm-abort.wav&voicemail/vm-goodbye.wav",
}

var keySounds = map[rune]string{'*': "star", '#': "pound"}

// files lists a prompt's sounds.
func (c Config) files(prompt connectors.Prompt) (files []string) {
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
func (c Config) sound(prompt connectors.Prompt, voice string) (string, error) {
	files := c.files(prompt)
	if len(files) == 0 {
		return "", fmt.Errorf("no sound for the prompt %q", prompt)
	}
	for i, file := range files {
		files[i] = inVoice(voice, file)
	}
	return "file_string://" + strings.Join(files, "!") + "!silence_stream://20", nil
}
