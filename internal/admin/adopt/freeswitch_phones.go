package adopt

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// An account is a user of FreeSWITCH's directory, from its files or from FusionPBX.
type account struct {
	id, alias, callerNumber, name string
	contexts                      []string // in which its calls may start
	pin                           string   // of its mailbox
}

// readAccounts gives each user what its group and its domain say, unless it says so itself.
func (a *freeSWITCHAdoption) readAccounts(domain *fsconf.Element) (accounts []*account) {
	for user := range domain.All("user") {
		known := slices.ContainsFunc(accounts, func(other *account) bool { return other.id == user.Get("id") })
		if known || user.Get("type") == "pointer" || user.Child("gateways").Child("gateway") != nil {
			continue
		}
		variable := func(name string) (value string) {
			for e := user; e != domain.Parent && value == ""; e = e.Parent {
				value = e.Child("variables").Variable(name).Value()
			}
			return value
		}
		found := &account{
			id: user.Get("id"), alias: user.Get("number-alias"), pin: user.Child("params").Param("vm-password").Value(),
			callerNumber: user.Child("variables").Variable("effective_caller_id_number").Value(),
			name:         cmp.Or(variable("effective_caller_id_name"), variable("directory_full_name")),
			contexts:     []string{variable("user_context")},
		}
		if found.contexts[0] == "" {
			found.contexts = a.contextsOfProfiles()
		}
		accounts = append(accounts, found)
	}
	return accounts
}

// contextsOfProfiles returns those of the SIP profiles that ask phones for a password.
func (a *freeSWITCHAdoption) contextsOfProfiles() (contexts []string) {
	for profile := range a.files.Module("sofia.conf").All("profile") {
		if isTrue(profile.Child("settings").Param("auth-calls").Value()) {
			contexts = append(contexts, contextOf(profile))
		}
	}
	return contexts
}

func contextOf(profile *fsconf.Element) string {
	return cmp.Or(profile.Child("settings").Param("context").Value(), "default")
}

func isTrue(value string) bool {
	return slices.Contains(strings.Fields("true yes on t enabled active allow 1"), strings.ToLower(value))
}

// findDesks gives the accounts their numbers, and the node those that it cannot tell by their id.
func (a *freeSWITCHAdoption) findDesks(accounts []*account, voicemailProfile string) {
	listed, callers := map[string]string{}, map[string]int{}
	for number, id := range a.freeswitch.Desks {
		listed[id] = number
	}
	for _, user := range accounts {
		callers[user.callerNumber]++
	}
	rules := []func(*account) string{
		func(user *account) string { return listed[user.id] },
		func(user *account) string { return numberIn(cmp.Or(a.freeswitch.DeskUser, "{desk}"), user.id) },
		func(user *account) string { return user.alias },
		func(user *account) string {
			if callers[user.callerNumber] > 1 {
				return ""
			}
			return user.callerNumber
		},
	}
	numbers, taken, isOurs := map[*account]string{}, map[string]bool{}, ownNumbers(a.Config)
	for _, rule := range rules {
		for _, user := range accounts {
			if number := rule(user); numbers[user] == "" && !taken[number] && isOurs(number) {
				numbers[user], taken[number] = number, true
			}
		}
	}
	var keys, desks []string
	a.phoneContexts = slices.Clone(a.Contexts)
	for _, user := range accounts {
		number := numbers[user]
		if number == "" {
			continue
		}
		a.Phones = append(a.Phones, user.phone(number))
		a.phoneContexts = append(a.phoneContexts, user.contexts...)
		if rules[0](user) != number && rules[1](user) != number {
			desks = append(desks, fmt.Sprintf("%q = %q", number, user.id))
		}
	}
	a.phoneContexts = slices.Compact(slices.Sorted(slices.Values(a.phoneContexts)))
	if a.settings.keys()["voicemail_profile"] == nil && a.freeswitch.VoicemailProfile == "" && voicemailProfile != "" {
		keys = append(keys, fmt.Sprintf("voicemail_profile = %q", voicemailProfile))
	}
	a.addToTable(a.settings, keys, desks)
	if len(a.Phones) == 0 {
		a.reportFile(a.settings.File, "no user of "+a.freeswitch.Domain+" has one of the site's numbers",
			"correct numbers under [site], or list the phones as desks under [[freeswitch]]")
	}
}

func (user *account) phone(number string) Phone {
	p := Phone{Number: number, Endpoint: user.id, Name: asUTF8(user.name)}
	if fsconf.IsUnknown(p.Name) || strings.Contains(p.Name, "${") {
		p.Name = ""
	}
	switch {
	case user.pin == "":
		p.WhyNoPIN = "it has no mailbox with a PIN"
	case roles.CheckPIN(user.pin) != nil:
		p.WhyNoPIN = "its mailbox's PIN is not 1 to 20 digits"
	default:
		p.PIN = user.pin
	}
	return p
}

// voicemailProfile returns the one of mod_voicemail in which the dialplan leaves most messages, or "".
func (a *freeSWITCHAdoption) voicemailProfile() (most string) {
	if a.freeswitch.VoicemailProfile != "" || !a.isLoaded("mod_voicemail") {
		return a.freeswitch.VoicemailProfile
	}
	counts := map[string]int{}
	for action := range actionsIn(a.files.Section("dialplan")) {
		for word := range strings.FieldsSeq(action.Get("data")) {
			isProfile := a.files.Module("voicemail.conf").Find("profile", word) != nil
			if action.Get("application") == "voicemail" && isProfile {
				counts[word]++
			}
			if counts[word] > counts[most] {
				most = word
			}
		}
	}
	return most
}
