package offices

import "github.com/pum-sidecar/pum-sidecar/internal/testing/office"

// A phone keeps its calls for an hour after an emergency call, so these use phones that no other scenario does.
var emergencyScenarios = []scenario{
	{play: emergencyCallAtAnotherDesk, in: unseated},
	{play: emergencyCallAtAnotherSite, in: unseated},
	{play: emergencyCallAtAColleaguesPhone, in: unseated},
}

// callForHelp has Eve, who may not call out, do so from a phone. All must be as if nobody were logged in there, and
// with no node running.
func (s *scene) callForHelp(from *phone) {
	s.Helper()
	if withSidecar(s.seats) {
		s.afterwards(s.logAllOut)
		s.logIn(s.eve, from)
		s.killNodes()
		s.afterwards(s.startNodes)
	}
	call := s.dial(from, office.Emergency)
	ringing := s.rings(from.site.carrier(), call)
	s.note("the caller", ringing.Invite.From)
	s.note("the asserted caller", ringing.Invite.Asserted)
	s.answer(ringing, call)
	s.hangUp(call, ringing)

	back := s.dialIn(from.site, s.numberOf(from))
	ringing = s.ringsFrom(from, back, customer)
	s.answer(ringing, back)
	s.hangUp(back, ringing)
}

func emergencyCallAtAnotherDesk(s *scene) { s.callForHelp(s.berlin.desk(6)) }
func emergencyCallAtAnotherSite(s *scene) { s.callForHelp(s.paris.desk(6)) }

// The call back is for the phone, although its number is that of Rose, who is logged in elsewhere.
func emergencyCallAtAColleaguesPhone(s *scene) {
	if withSidecar(s.seats) {
		s.logIn(s.rose, s.paris.desk(5))
	}
	s.callForHelp(s.rose.own)
}
