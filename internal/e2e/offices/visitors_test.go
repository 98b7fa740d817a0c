package offices

import (
	"os"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

var visitorScenarios = []scenario{
	{play: callsOutFromADeskWithNoOwner, in: visitingWithNodes},
	{play: keepsLocalNumbersWhileHerCallsGoHome, in: visitingWithNodes},
	{play: getsANewNameAndClass, in: visitingWithNodes},
	{play: keysInParisShowBerlin, in: func(s seating) bool { return withSidecar(s) && withNodes(s) }},
	{play: dialsTheEmergencyNumberOfHome, in: func(s seating) bool { return withSidecar(s) && unseated(s) }},
}

func visitingWithNodes(s seating) bool { return s.away && withNodes(s) }

// homeOrNodes is for a code of Anna's own, which only a node can send home.
func homeOrNodes(s seating) bool { return atHome(s) || withNodes(s) }

// police is an emergency number in berlin alone.
const police = "110"

func (s *scene) editNodeConfig(at *site, oldAndNew ...string) {
	s.Helper()
	text, err := os.ReadFile(at.Node.ConfigFile())
	s.must(err)
	edited := strings.NewReplacer(oldAndNew...).Replace(string(text))
	s.must(os.WriteFile(at.Node.ConfigFile(), []byte(edited), 0o600))
}

func (s *scene) nameSpecialNumbers() {
	s.Helper()
	s.editNodeConfig(s.berlin, `emergency_numbers = [`,
		`personal_codes = ["*97", "*78", "*79", "*72X.", "*73"]`+"\n"+`emergency_numbers = ["`+police+`", `)
}

// waitTable waits until a switch's table says something.
func (s *scene) waitTable(at *site, words string, wanted bool) {
	s.Helper()
	s.must(testbed.Eventually(s.ctx, func() error {
		if table := s.command(at, "table", "show"); strings.Contains(table, words) != wanted {
			return tableError(table)
		}
		return nil
	}))
}

type tableError string

func (e tableError) Error() string { return "the table is still\n" + string(e) }

// callOut returns what a carrier gets when somebody dials a number.
func (s *scene) callOut(from *phone, number string, by *site) lab.Invite {
	s.Helper()
	call := s.dial(from, number)
	ringing := s.rings(by.carrier(), call)
	s.answer(ringing, call)
	s.hangUp(call, ringing)
	return ringing.Invite
}

func callsOutFromADeskWithNoOwner(s *scene) {
	desk := s.paris.desk(3)
	s.command(s.paris, "user", "remove", desk.User)
	s.afterwards(func() { s.command(s.paris, "user", "add", desk.User, "--pin", s.ben.PIN) })
	s.logIn(s.ben, desk)
	s.afterwards(func() { s.logOut(s.ben) })
	shown := s.callOut(desk, outsideNumber, s.paris).From.Number
	s.expect("his outside number", shown, s.paris.DID(desk.User))

	back := s.dialIn(s.paris, desk.User)
	s.hangUp(back, s.ringsFrom(desk, back, customer))
}

// handleAtHome has a person's calls go home, and logs them in anew so that the desk knows it for certain.
func (s *scene) handleAtHome(p *person, at *phone) {
	s.Helper()
	s.command(p.home, "user", "set", p.Number, "--outgoing-at-home")
	s.afterwards(func() { s.command(p.home, "user", "set", p.Number, "--outgoing-at-home=false") })
	s.logIn(p, at)
}

func keepsLocalNumbersWhileHerCallsGoHome(s *scene) {
	s.handleAtHome(s.anna, s.anna.at)
	roses, pauls := s.connect(s.rose, s.paul)
	mark := s.paris.Mark()
	s.must(pauls.Transfer(s.ctx, office.Park))
	s.must(s.paris.WaitParked(s.ctx, mark))
	s.hangUp(pauls)
	s.fetch(s.anna, roses)
	s.hangUp(s.connect(s.anna, s.paul))
	s.hangUp(s.connect(s.anna, s.ben))
}

func getsANewNameAndClass(s *scene) {
	const newName, callRejected = "Anna Neu", 21
	oldName := s.anna.Name
	s.afterwards(func() {
		s.anna.Name = oldName
		s.command(s.berlin, "user", "set", s.anna.Number, "--name", oldName, "--class", "")
		s.waitTable(s.paris, newName, false)
	})
	s.anna.Name = newName
	s.command(s.berlin, "user", "set", s.anna.Number, "--name", newName, "--class", "internal")
	s.waitTable(s.paris, newName+", in the class internal", true)
	s.hangUp(s.connect(s.anna, s.paul))
	s.expect("the cause", s.ends(s.dial(s.anna.at, outsideNumber)).Cause, callRejected)
}

// Clara is in berlin in every seating: at her own phone, or at a desk.
func keysInParisShowBerlin(s *scene) {
	key, err := s.paul.at.Watch(s.ctx, s.clara.Number)
	s.must(err)
	call := s.dial(s.ben.at, s.clara.Number)
	ringing := s.rings(s.clara.at, call)
	s.must(key.Wait(s.ctx, connectors.Ringing))
	s.answer(ringing, call)
	s.must(key.Wait(s.ctx, connectors.Busy))
	s.hangUp(call, ringing)
	s.must(key.Wait(s.ctx, connectors.Idle))
}

// Paris's dialplan has no such number. The call must be what the desk's own emergency call is, with or without nodes.
func dialsTheEmergencyNumberOfHome(s *scene) {
	desk := s.paris.desk(4)
	usual := s.callOut(desk, office.Emergency, s.paris)
	s.expect("somebody else's call is answered", s.ends(s.dial(desk, police)).Status == answered, false)
	s.afterwards(s.logAllOut)
	s.handleAtHome(s.eve, desk)
	callsForHelp := func() {
		got := s.callOut(desk, police, s.paris)
		s.expectDeep("the call", []any{got.Number, got.From, got.Asserted},
			[]any{usual.Number, usual.From, usual.Asserted})
	}
	callsForHelp()
	s.killNodes()
	s.afterwards(s.startNodes)
	callsForHelp()
	s.expect("her own voicemail answers", s.ends(s.dial(desk, "*97")).Status == answered, false)
}
