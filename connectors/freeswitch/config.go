package freeswitch

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/pum-sidecar/pum-sidecar/internal/desk"
)

// Config says how to reach one FreeSWITCH and what its users and gateways are.
type Config struct {
	Name     string // the same on every node of the site; "freeswitch" by default
	Address  string // of its event socket; "127.0.0.1:8021" by default
	Password string

	Domain string            // the directory's domain that has the desks
	User   string            // a desk's user in that domain; "{desk}" by default
	Desks  map[string]string // exceptions to User, by desk number
	Trunks map[string]Trunk  // by peer name
	// Mailboxes is the mod_voicemail profile that has the users' mailboxes, if their lamps are to follow them.
	Mailboxes string
	// Prompts replaces stock sounds, by prompt name. Join several sounds with "&".
	Prompts map[string]string
}

// Trunk is the SIP trunk to a peer.
type Trunk struct {
	Gateway string // by which calls leave
	// Sources are where the peer's calls come from: each an address, an address
	// and port, or a network. A gateway's name proves nothing, as any caller can claim it.
	Sources []string
}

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

// What these allow has no meaning in a command, a dial string or an expansion.
var (
	isName     = regexp.MustCompile(`^[\w.+-]{1,128}$`).MatchString
	isNumber   = regexp.MustCompile(`^\+?[0-9*#]{1,32}$`).MatchString
	isSounds   = regexp.MustCompile(`^[\w./-]+(&[\w./-]+)*$`).MatchString
	isFacility = regexp.MustCompile(`^([0-9A-Fa-f]{2}){0,500}$`).MatchString
	isCallID   = regexp.MustCompile(`^[\w.@:+-]{1,128}$`).MatchString // a profile can let the caller choose it
)

const deskPlaceholder = "{desk}"

func (c Config) withDefaults() Config {
	c.Name = cmp.Or(c.Name, "freeswitch")
	c.Address = cmp.Or(c.Address, "127.0.0.1:8021")
	c.User = cmp.Or(c.User, deskPlaceholder)
	return c
}

type problems []error

func (p *problems) unless(ok bool, format string, args ...any) {
	if !ok {
		*p = append(*p, fmt.Errorf(format, args...))
	}
}

// Validate reports everything that is wrong with the configuration.
func (c Config) Validate() error {
	c = c.withDefaults()
	var p problems
	host, port, _ := net.SplitHostPort(c.Address)
	p.unless(host != "" && isNumber(port) && !strings.ContainsAny(host, "@/"), "address must look like 127.0.0.1:8021")
	p.unless(c.Password != "", "password is missing")
	p.unless(!strings.ContainsFunc(c.Password, unicode.IsControl), "password must not hold line breaks or other control characters")
	p.unless(isName(c.Domain), "domain %q must be the desks' domain in the directory, such as pbx.example.com", c.Domain)
	p.unless(strings.Contains(c.User, deskPlaceholder) && isName(strings.Replace(c.User, deskPlaceholder, "0", 1)),
		"user %q must look like {desk} or phone-{desk}", c.User)
	p.unless(c.Mailboxes == "" || isName(c.Mailboxes), "mailboxes %q must name a profile in voicemail.conf.xml, such as default", c.Mailboxes)

	deskOf := map[string]string{}
	for _, number := range slices.Sorted(maps.Keys(c.Desks)) {
		user := c.Desks[number]
		p.unless(isNumber(number), "desk %q is not a number", number)
		p.unless(isName(user), "desk %s: %q is not the id of a user in the directory", number, user)
		p.unless(deskOf[user] == "", "desks %s and %s have the same user, %s", deskOf[user], number, user)
		deskOf[user] = number
	}
	p = append(p, c.trunkProblems()...)
	for _, name := range slices.Sorted(maps.Keys(c.Prompts)) {
		p.unless(stockSounds[desk.Prompt(name)] != "", "prompt %q is not one of %v", name, desk.Prompts())
		p.unless(isSounds(c.Prompts[name]), "prompt %s: %q must look like custom/hello.wav or first.wav&second.wav", name, c.Prompts[name])
	}
	return errors.Join(p...)
}

func (c Config) trunkProblems() (p problems) {
	var seen []source
	for _, peer := range slices.Sorted(maps.Keys(c.Trunks)) {
		trunk := c.Trunks[peer]
		p.unless(isName(trunk.Gateway), "trunk %s: gateway %q must name a gateway of a SIP profile", peer, trunk.Gateway)
		p.unless(len(trunk.Sources) > 0, "trunk %s: sources must list the addresses from which the peer's calls come", peer)
		for _, text := range trunk.Sources {
			s, ok := parseSource(peer, text)
			p.unless(ok, "trunk %s: source %q must look like 192.0.2.1, 192.0.2.1:5080 or 192.0.2.0/28", peer, text)
			p.unless(!ok || s.network.Bits() > 0, "trunk %s: source %s would make every caller a peer", peer, text)
			for _, other := range seen {
				p.unless(other.peer == peer || !s.overlaps(other), "trunk %s: source %s overlaps one of %s", peer, text, other.peer)
			}
			seen = append(seen, s)
		}
	}
	return p
}

var keySounds = map[rune]string{'*': "star", '#': "pound"}

// files lists a prompt's sounds.
func (c Config) files(prompt desk.Prompt) (files []string) {
	digits, spelled := prompt.Digits()
	if !spelled || !isNumber(digits) {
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
