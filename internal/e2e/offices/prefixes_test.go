package offices

import (
	"fmt"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
)

func TestPrefixesOnAsterisk(t *testing.T) {
	t.Parallel()
	runWithPrefixes(t, office.OnAsterisk(asterisk), office.OnAsterisk(asterisk), inFull)
}

// runWithPrefixes gives berlin the prefix 81, and paris 82. Neither dialplan knows a full number, as where the trunks
// carry short ones. shown is how berlin's switch names a caller to a user who is in paris.
func runWithPrefixes(t *testing.T, berlin, paris office.Kind, shown func(*person) lab.Party) {
	c := openCompany(t, berlin, paris)
	s := c.newScene(t, setUpLimit)
	s.must(s.branches.Each(s.ctx, office.Branch.Init))
	for _, at := range s.sites() {
		s.editNodeConfig(at, `"1000"`, `"811000"`, `"1XXX"`, `"811XXX"`, `"2000"`, `"822000"`, `"2XXX"`, `"822XXX"`,
			"[site]\n", fmt.Sprintf("[site]\nprefix = \"8%d\"\n", at.Digit))
	}
	s.must(s.branches.Each(s.ctx, office.Branch.AdoptWithUsers, office.Branch.WaitTrunk))
	s.startNodes()
	t.Run("at home", func(t *testing.T) { c.play(t, shortNumbersHoldAtHome) })
	t.Run("away", func(t *testing.T) { c.play(t, func(s *scene) { fullNumbersHoldAway(s, shown(s.ben)) }) })
}

func inFull(p *person) lab.Party {
	return lab.Party{Number: fmt.Sprint("8", p.home.Digit, p.Number), Name: p.Name}
}

// logInByKeys has the number and the PIN dialled behind the code.
func (s *scene) logInByKeys(p *person, number string, at *phone) {
	s.Helper()
	s.ends(s.dial(at, "*11*"+number+"*"+p.PIN))
	p.at = at
}

func shortNumbersHoldAtHome(s *scene) {
	s.logInByKeys(s.anna, s.anna.Number, s.berlin.desk(1))
	colleagueCalls(s)
	callsAColleague(s)
	opensHerMailbox(s)
	busyLamp(s)
	messageLamp(s)
}

func fullNumbersHoldAway(s *scene, ben lab.Party) {
	s.logInByKeys(s.anna, inFull(s.anna).Number, s.paris.desk(1))
	key, err := s.rose.at.Watch(s.ctx, inFull(s.ben).Number)
	s.must(err)
	call := s.dial(s.ben.at, s.anna.Number)
	ringing := s.ringsFrom(s.anna.at, call, ben)
	s.answer(ringing, call)
	s.must(key.Wait(s.ctx, connectors.Busy))
	s.hangUp(call, ringing)

	call = s.dial(s.anna.at, s.paul.Number)
	s.hangUp(call, s.ringsFrom(s.paul.at, call, inFull(s.anna)))
	shown := s.callOut(s.anna.at, outsideNumber, s.berlin).From.Number
	s.expect("her outside number", shown, s.berlin.DID(s.anna.Number))
	opensHerMailbox(s)
	s.declines(s.anna, nil)
	s.must(s.anna.at.WaitLamp(s.ctx, 1))
}
