package userlist

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// The fields that the reader treats specially. All names are headings of the
// plain format, and so are promises to those who keep such lists.
const (
	numberField        = "number"
	pinField           = "pin"
	nameField          = "name"
	firstNameField     = "first_name"
	lastNameField      = "last_name"
	kindField          = "kind"
	alternativeIDField = "alternative_id"
	disabledField      = "disabled"
	enabledField       = "enabled"
	incomingOnlyField  = "incoming_only"
)

// field is one part of a profile, as text.
type field struct {
	name string
	get  func(*state.Profile) string
	set  func(*state.Profile, string) error
}

// profileFields, after the number, are the columns of an export.
var profileFields = []field{
	textField(nameField, func(p *state.Profile) *string { return &p.Name }, nil),
	{kindField, func(p *state.Profile) string { return string(p.Kind) }, setKind},
	textField(alternativeIDField, func(p *state.Profile) *string { return &p.AlternativeID }, nil),
	flagField(disabledField, func(p *state.Profile) *bool { return &p.Disabled }),
	flagField("authorised", func(p *state.Profile) *bool { return &p.Authorised }),
	{"barred", getBarred, setBarred},
	flagField(incomingOnlyField, func(p *state.Profile) *bool { return &p.IncomingOnly }),
	textField("forward_to", func(p *state.Profile) *string { return &p.ForwardTo }, readNumber),
	textField("class", func(p *state.Profile) *string { return &p.Class }, nil),
	{"restriction_class", getRestrictionClass, setRestrictionClass},
	textField("default_desk", func(p *state.Profile) *string { return &p.DefaultDesk }, readNumber),
	textField("voicemail", func(p *state.Profile) *string { return &p.Voicemail }, readNumber),
	flagField("outgoing_at_home", func(p *state.Profile) *bool { return &p.OutgoingAtHome }),
	// Other systems' exports have a column "language", whose values are no names of sounds.
	textField("prompt_language", func(p *state.Profile) *string { return &p.Language }, nil),
}

var readableFields = append(slices.Clone(profileFields), field{name: enabledField, set: setEnabled})

func textField(name string, of func(*state.Profile) *string, read func(string) (string, error)) field {
	return field{name, func(p *state.Profile) string { return *of(p) }, func(p *state.Profile, cell string) (err error) {
		if read != nil {
			cell, err = read(cell)
		}
		*of(p) = cell
		return err
	}}
}

func flagField(name string, of func(*state.Profile) *bool) field {
	get := func(p *state.Profile) string {
		if *of(p) {
			return "yes"
		}
		return "no"
	}
	return field{name, get, func(p *state.Profile, cell string) (err error) {
		*of(p), err = readFlag(cell)
		return err
	}}
}

// setEnabled takes an empty cell for no answer, since "no" would end the user's sessions.
func setEnabled(p *state.Profile, cell string) error {
	enabled, err := readFlag(cell)
	if cell != "" {
		p.Disabled = !enabled
	}
	return err
}

func setKind(p *state.Profile, cell string) error {
	switch kind := state.Kind(strings.ToLower(cell)); kind {
	case state.Person, state.Handset:
		p.Kind = kind
	case "":
	default:
		return errors.New("the kind must be user or handset")
	}
	return nil
}

// serviceNames are the API's, in the order of the bits of [state.Services].
var serviceNames = []string{"speech", "data", "audio", "telephony", "teletex", "fax4", "videotex", "video"}

func getBarred(p *state.Profile) string {
	if p.Barred == state.AllServices {
		return "all"
	}
	var names []string
	for bit, name := range serviceNames {
		if p.Barred&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, " ")
}

func setBarred(p *state.Profile, cell string) error {
	p.Barred = 0
	for name := range strings.FieldsFuncSeq(strings.ToLower(cell), func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }) {
		switch bit := slices.Index(serviceNames, name); {
		case name == "all":
			p.Barred = state.AllServices
		case bit < 0:
			return errors.New("the services are all, " + strings.Join(serviceNames, ", "))
		default:
			p.Barred |= 1 << bit
		}
	}
	return nil
}

func getRestrictionClass(p *state.Profile) string {
	if p.RestrictionClass == nil {
		return ""
	}
	return strconv.Itoa(*p.RestrictionClass)
}

func setRestrictionClass(p *state.Profile, cell string) error {
	if p.RestrictionClass = nil; cell == "" {
		return nil
	}
	digits, err := readDigits(cell)
	if err != nil || !allDigits(digits) || len(digits) > 2 {
		return errors.New("a restriction class is 0 to 99")
	}
	class, err := strconv.Atoi(digits)
	p.RestrictionClass = &class
	return err
}

func sameProfile(a, b state.Profile) bool {
	sameClass := getRestrictionClass(&a) == getRestrictionClass(&b)
	a.RestrictionClass, b.RestrictionClass = nil, nil
	return sameClass && a == b
}
