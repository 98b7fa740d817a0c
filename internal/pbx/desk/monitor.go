package desk

import (
	"context"
	"maps"
	"sync"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// monitor is this node's picture of one switch.
type monitor struct {
	service *Service
	name    string
	pbx     connectors.Switch

	mu            sync.Mutex
	activities    map[string]connectors.Activity // none is Idle
	registrations map[string]string              // of handsets; none is ""
}

func (m *monitor) Connected(survey connectors.Survey) {
	m.Surveyed(survey)
	m.service.lampTasks.add(task{what: "catch up with a switch", where: m}, m.catchUp)
}

func (m *monitor) Surveyed(survey connectors.Survey) {
	m.mu.Lock()
	activities, registrations := maps.Clone(m.activities), maps.Clone(m.registrations)
	m.mu.Unlock()
	for _, desks := range []map[string]connectors.Activity{activities, survey.Activities} {
		for desk := range desks {
			m.Activity(desk, survey.Activities[desk])
		}
	}
	for _, desks := range []map[string]string{registrations, survey.Registrations} {
		for desk := range desks {
			m.Registration(desk, survey.Registrations[desk])
		}
	}
}

// catchUp shows every lamp again, and finds the handsets that left unobserved.
func (m *monitor) catchUp(ctx context.Context) error {
	s := m.service
	err := walk(func(after string, limit int) ([]*state.Desk, error) {
		return state.List[state.Desk](ctx, s.store, after, limit)
	}, func(desk *state.Desk) string {
		s.refreshLater(desk.Number)
		if desk.Registered[m.name] != "" || !desk.Reporting.IsZero() {
			m.reportLater(desk.Number)
		}
		return desk.Number
	})
	if err == nil {
		s.peerTasks.add(task{what: "catch up with the mailboxes"}, s.recountAll)
	}
	return err
}

func (m *monitor) Activity(desk string, activity connectors.Activity) {
	if record(&m.mu, m.activities, desk, activity) {
		m.service.lampTasks.add(task{what: "find a desk's users", subject: desk}, func(ctx context.Context) error {
			return m.service.spreadActivity(ctx, desk)
		})
	}
}

func (m *monitor) Registration(desk, stamp string) {
	if m.IsHandset(desk) && record(&m.mu, m.registrations, desk, stamp) {
		m.reportLater(desk)
	}
}

// record reports whether value is news. The zero value is not kept.
func record[V comparable](mu *sync.Mutex, values map[string]V, desk string, value V) bool {
	mu.Lock()
	defer mu.Unlock()
	var none V
	old := values[desk]
	if values[desk] = value; value == none {
		delete(values, desk)
	}
	return value != old
}

func (m *monitor) activityOf(desk string) connectors.Activity {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.activities[desk]
}

func (m *monitor) stampOf(desk string) string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.registrations[desk]
}

func (m *monitor) MailboxChanged(user string) { m.service.recountLater(user) }
func (m *monitor) LampWanted(desk string)     { m.service.relightLater(desk) }
func (m *monitor) ActivityWanted(user string) { m.service.reshowLater(user) }

func (m *monitor) IsHandset(desk string) bool { return m.service.settings.Load().Handsets.Match(desk) }
