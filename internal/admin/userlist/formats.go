package userlist

import (
	"slices"
	"strings"
	"unicode"
)

// format is one product's way to head its columns. Headings are given as fold leaves them.
type format struct {
	name string
	// marks are headings that no other product's export has. The list needs one of them.
	marks []string
	// headings gives each field's columns. In each row the first that is not empty counts.
	headings map[string][]string
	// synonyms means that a field's headings have no order, so two in one list are ambiguous.
	synonyms bool
	// mailboxes means that a row never makes a new user.
	mailboxes bool
}

// vendors read only the columns named here, so no SIP password gets any further.
var vendors = []*format{
	{
		name: "fusionpbx-voicemail", marks: []string{"voicemailid"}, mailboxes: true,
		headings: map[string][]string{numberField: {"voicemailid"}, pinField: {"voicemailpassword"}},
	},
	{
		name: "fusionpbx", marks: []string{"extensionuuid", "domainuuid", "numberalias", "effectivecalleridname", "usercontext", "directoryfirstname"},
		headings: map[string][]string{
			numberField: {"extension", "numberalias"}, pinField: {"pin"}, nameField: {"effectivecalleridname"},
			firstNameField: {"directoryfirstname"}, lastNameField: {"directorylastname"}, enabledField: {"enabled"},
		},
	},
	{
		name: "freepbx", marks: []string{"voicemailvmpwd", "voicemailenable", "secret", "ringtimer", "outboundcid", "mohclass", "sipname"},
		headings: map[string][]string{numberField: {"extension"}, pinField: {"pin", "password", "voicemailvmpwd"}, nameField: {"name"}},
	},
	{
		name: "wazo", marks: []string{"voicemailpassword", "voicemailnumber", "lineprotocol", "sipsecret", "sipusername", "subscriptiontype", "provisioningcode"},
		headings: map[string][]string{
			numberField: {"exten"}, pinField: {"pin", "voicemailpassword"},
			firstNameField: {"firstname"}, lastNameField: {"lastname"}, enabledField: {"enabled"},
		},
	},
	{
		name: "cisco-bat", marks: []string{"primaryextension"},
		headings: map[string][]string{numberField: {"primaryextension"}, pinField: {"pin"}, firstNameField: {"firstname"}, lastNameField: {"lastname"}},
	},
	{
		name: "3cx", marks: []string{"vmpin", "authid", "authpassword", "disableexternalcalls", "webmeetingfriendlyname", "vmplaymsgdatetime"},
		headings: map[string][]string{
			numberField: {"number"}, pinField: {"pin", "vmpin"}, firstNameField: {"firstname"}, lastNameField: {"lastname"},
			disabledField: {"disabled"}, incomingOnlyField: {"disableexternalcalls"},
		},
	},
}

var plain = func() *format {
	headings := map[string][]string{
		numberField:    {"number", "extension", "exten", "ext", "extensionnumber", "nummer", "rufnummer", "nebenstelle", "durchwahl", "numéro", "numero"},
		pinField:       {"pin", "pincode", "codepin"},
		nameField:      {"fullname", "displayname", "nom"},
		firstNameField: {"firstname", "givenname", "vorname", "prénom"},
		lastNameField:  {"lastname", "surname", "familyname", "nachname"},
		"authorised":   {"authorized"},
	}
	for _, f := range readableFields {
		headings[f.name] = append(headings[f.name], fold(f.name))
	}
	return &format{name: "plain", headings: headings, synonyms: true}
}()

// fold drops what people vary in a heading: case, spaces and punctuation.
func fold(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

// formatOf returns nil for a row that heads no column of numbers.
func formatOf(folded []string) *format {
	has := func(headings []string) bool {
		return slices.ContainsFunc(headings, func(heading string) bool { return slices.Contains(folded, heading) })
	}
	for _, vendor := range vendors {
		if has(vendor.marks) && has(vendor.headings[numberField]) {
			return vendor
		}
	}
	if has(plain.headings[numberField]) {
		return plain
	}
	return nil
}
