package adopt

import (
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// A lampSetting is a section's list of mailboxes.
type lampSetting struct {
	*astconf.Section
	key string
}

// lampSettings returns the endpoint's list, of which Asterisk tells the phone unasked,
// and those of its AORs, to which the phone subscribes.
func (e *endpoint) lampSettings() (unasked lampSetting, subscribed []lampSetting) {
	for _, aor := range e.aors {
		subscribed = append(subscribed, lampSetting{aor, "mailboxes"})
	}
	if e.isWizard {
		subscribed = []lampSetting{{e.Section, "aor/mailboxes"}}
	}
	return lampSetting{e.Section, e.key("mailboxes")},
		slices.DeleteFunc(subscribed, func(s lampSetting) bool { return s.Value(s.key) == "" })
}

// mailboxes returns those that light the phone's lamp.
func (e *endpoint) mailboxes() (boxes []string) {
	unasked, subscribed := e.lampSettings()
	for _, setting := range append(subscribed, unasked) {
		boxes = append(boxes, list(setting.Value(setting.key))...)
	}
	return boxes
}

// adoptLamps adds each desk's own lamp to the mailboxes that its phone watches.
func (a *adoption) adoptLamps() {
	lineUsers, aorUsers := map[*astconf.Line]int{}, map[*astconf.Section]int{}
	for _, section := range slices.Concat(a.pjsip.Sections, a.wizard.Sections) {
		for _, setting := range section.Settings {
			lineUsers[setting.Line]++
		}
	}
	for _, e := range a.endpoints {
		for _, aor := range e.aors {
			aorUsers[aor]++
		}
	}
	for _, e := range a.endpoints {
		if e.role != phone || slices.Contains(e.mailboxes(), deskLamp(e.number)) {
			continue
		}
		unasked, settings := e.lampSettings()
		settings = slices.DeleteFunc(settings, func(s lampSetting) bool { return aorUsers[s.Section] > 1 })
		// Asterisk refuses a subscription to a mailbox of which it tells unasked, unless the one replaces the other.
		if unasked.Value(unasked.key) != "" && !astconf.IsTrue(e.value("mwi_subscribe_replaces_unsolicited")) {
			settings = nil
		}
		if unasked.Value(unasked.key) != "" || len(settings) == 0 {
			settings = append(settings, unasked)
		}
		for _, s := range settings {
			s.add(deskLamp(e.number), lineUsers)
		}
	}
	a.keepLampsApart()
}

func (s lampSetting) add(lamp string, lineUsers map[*astconf.Line]int) {
	switch present := s.Last(s.key); {
	case present.Value == "":
		override(s.Section, s.key, "=", lamp)
	case lineUsers[present.Line] == 1:
		inverse(undoEndpoint).replace(present.Line, present.Line.Statement()+","+lamp)
	default:
		override(s.Section, present.Key, "+=", ","+lamp) // which goes on following the template
	}
}

// keepLampsApart takes a desk's lamp from the endpoints that have that desk for their template.
func (a *adoption) keepLampsApart() {
	a.settle(func(e *endpoint) bool {
		before := a.endpointNamed[e.Name]
		boxes := list(e.value("mailboxes"))
		own := slices.DeleteFunc(slices.Clone(boxes), func(box string) bool {
			return isDeskLamp(box) && box != deskLamp(before.number) && !slices.Contains(before.mailboxes(), box)
		})
		if len(own) < len(boxes) {
			override(e.Section, e.key("mailboxes"), "=", strings.Join(own, ","))
		}
		return len(own) < len(boxes)
	})
}

func undoLamp(mailboxes string) string {
	others := slices.DeleteFunc(strings.Split(mailboxes, ","), isDeskLamp)
	if len(others) == 0 {
		return mailboxes
	}
	return strings.Join(others, ",")
}
