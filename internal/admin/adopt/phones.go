package adopt

import (
	"cmp"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Phone is a desk, and what the configuration says of its owner.
type Phone struct {
	Number, Endpoint string
	Name             string
	PIN              string
	WhyNoPIN         string
}

// A mailbox is a line of voicemail.conf, such as "1001 => 4827,Ada Lovelace,ada@example.com".
type mailbox struct {
	number, context string
	fields          []string
}

func (m mailbox) field(i int) string {
	return strings.TrimSpace(append(m.fields, "", "", "", "", "")[i])
}

// readMailboxes returns them by names such as 1001@default.
func readMailboxes(voicemail *astconf.Config) map[string]mailbox {
	boxes := map[string]mailbox{}
	skipped := []string{"general", "zonemessages",
		strings.ToLower(voicemail.Section("general").Value("aliasescontext"))}
	for _, section := range voicemail.Sections {
		if section.Template || slices.Contains(skipped, strings.ToLower(section.Name)) {
			continue
		}
		for _, setting := range slices.Backward(section.Settings) { // the first wins
			fields := strings.SplitN(setting.Value, ",", 5)
			boxes[setting.Key+"@"+section.Name] = mailbox{setting.Key, section.Name, fields}
		}
	}
	return boxes
}

func (a *adoption) findPhones() {
	boxes, watchers, numbered := readMailboxes(a.voicemail), map[string]int{}, map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(boxes)) {
		numbered[boxes[name].number] = append(numbered[boxes[name].number], name)
	}
	for _, e := range a.endpoints {
		for _, name := range watched(e) {
			watchers[name]++
		}
	}
	for _, e := range a.endpoints {
		if e.role != phone {
			continue
		}
		// A shared mailbox's PIN is no secret of the owner's.
		own := slices.DeleteFunc(watched(e), func(name string) bool { return boxes[name].number != e.number })
		if len(own) == 0 {
			own = numbered[e.number]
		}
		if all := watched(e); len(own) == 0 && len(all) == 1 && watchers[all[0]] == 1 && boxes[all[0]].number != "" {
			own = all
		}
		name, _ := e.callerID()
		p := Phone{Number: e.number, Endpoint: e.Name, WhyNoPIN: "it has no mailbox in " + voicemailFile}
		if len(own) > 1 {
			p.WhyNoPIN = "several contexts have a mailbox of its number"
		} else if len(own) == 1 {
			p.PIN, p.WhyNoPIN = a.pinOf(boxes[own[0]])
			name = cmp.Or(name, boxes[own[0]].field(1))
		}
		p.Name = asUTF8(name)
		a.Phones = append(a.Phones, p)
	}
}

// watched returns the names of the mailboxes that light a phone's lamp.
func watched(e *endpoint) (names []string) {
	for _, name := range slices.DeleteFunc(e.mailboxes(), isDeskLamp) {
		if !strings.Contains(name, "@") {
			name += "@default"
		}
		names = append(names, name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

var inSpool = regexp.MustCompile(`(?i)passwordlocation\s*=\s*spooldir`)

// pinOf follows app_voicemail: a leading - only forbids changes, and secret.conf in the spool wins where it is in use.
func (a *adoption) pinOf(box mailbox) (pin, whyNone string) {
	pin = box.field(0)
	usual := "passwordlocation=" + a.voicemail.Section("general").Value("passwordlocation")
	if inSpool.MatchString(usual + " " + box.field(4)) {
		spool := cmp.Or(a.dir.Load("asterisk.conf").Section("directories").Value("astspooldir"), "/var/spool/asterisk")
		secret := a.dir.Load(filepath.Join(spool, "voicemail", box.context, box.number, "secret.conf"))
		if len(secret.Faults) > 0 {
			return "", "its mailbox's secret.conf cannot be read"
		}
		pin = cmp.Or(secret.Section("general").Value("password"), pin)
	}
	switch pin = strings.TrimPrefix(pin, "-"); {
	case pin == "":
		return "", "its mailbox has none"
	case roles.CheckPIN(pin) != nil:
		return "", "its mailbox's PIN is not 1 to 20 digits"
	}
	return pin, ""
}

// asUTF8 reads a name that is not UTF-8 as old Western files have it.
func asUTF8(name string) string {
	if !utf8.ValidString(name) {
		name, _ = charmap.Windows1252.NewDecoder().String(name) // every byte has a character
	}
	return name
}

var validVoicemailContext = regexp.MustCompile(`^[\w.-]{1,80}$`)

// voicemailContext returns the context that has most of the site's mailboxes, or "" if it has no voicemail.
func (a *adoption) voicemailContext() (most string) {
	counts := map[string]int{}
	for _, box := range readMailboxes(a.voicemail) {
		if a.isOurNumber(box.number) {
			counts[box.context]++
		}
	}
	for _, e := range a.endpoints { // whose mailboxes may be in a database
		for _, name := range watched(e) {
			if number, context, _ := strings.Cut(name, "@"); a.isOurNumber(number) {
				counts[context]++
			}
		}
	}
	for _, context := range slices.Sorted(maps.Keys(counts)) {
		if counts[context] > counts[most] && validVoicemailContext.MatchString(context) && context != "pum" {
			most = context
		}
	}
	return most
}
