package pbx

import (
	"maps"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
)

// monitor is the [connectors.Monitor] of one switch. It notes what the switch reports, and passes on what is news.
type monitor struct {
	service *Service
	sw      *switches.Switch
}

func (m monitor) Connected(survey connectors.Survey) {
	m.Surveyed(survey)
	m.sw.Calls.Watch(!survey.Blind)
	m.service.mirror.Connected(m.sw)
	m.service.reporter.Connected(m.sw)
}

// Surveyed also looks at the desks that it knows of and the survey leaves out: they are idle or unregistered.
func (m monitor) Surveyed(survey connectors.Survey) {
	for _, desk := range slices.AppendSeq(m.sw.Activities.Desks(), maps.Keys(survey.Activities)) {
		m.Activity(desk, survey.Activities[m.sw.Short(desk)])
	}
	for _, desk := range slices.AppendSeq(m.sw.Registrations.Desks(), maps.Keys(survey.Registrations)) {
		m.Registration(desk, survey.Registrations[m.sw.Short(desk)])
	}
}

func (m monitor) Activity(desk string, activity connectors.Activity) {
	number := m.full(desk)
	m.sw.Calls.Note(number, m.sw.Activities.Get(number)) // first, so that the desk is never in neither
	if !m.sw.Activities.Set(number, activity) {
		return
	}
	m.service.mirror.ActivityChanged(number)
	m.service.forwards.ActivityChanged(number, activity)
	if activity == connectors.Busy && m.IsHandset(desk) {
		m.service.reporter.HandsetUsed(number)
	}
}

func (m monitor) Registration(desk, stamp string) {
	if m.IsHandset(desk) && m.sw.Registrations.Set(m.full(desk), stamp) {
		m.service.reporter.RegistrationChanged(m.sw, m.full(desk))
	}
}

func (m monitor) MailboxChanged(user string) { m.service.reporter.MailboxChanged(m.full(user)) }
func (m monitor) LampWanted(desk string)     { m.service.mirror.LampWanted(m.full(desk)) }

func (m monitor) ActivityWanted(watched string) {
	if desk, isKey := m.service.currentSettings().DeskOfKey(watched); isKey {
		m.service.mirror.LoginKeyWanted(m.full(desk))
	} else {
		m.service.mirror.ActivityWanted(m.full(watched))
	}
}

func (m monitor) IsHandset(desk string) bool {
	return m.service.currentSettings().Handsets.Match(m.full(desk))
}

func (m monitor) full(number string) string { return m.service.site.Full(number) }
