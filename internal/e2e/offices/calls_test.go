package offices

import (
	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

var callScenarios = []scenario{
	{play: colleagueCalls},
	{play: callFromTheOtherOffice},
	{play: callsAColleague},
	{play: callsTheOtherOffice},
	{play: callsAPhoneNamedByItsAddress},
	{play: directLine},
	{play: withheldNumber},
	{play: callerGivesUp},
	{play: callsOut},
	{play: callsAbroad, in: atHome},
	{play: earlyDialling},
	{play: busyLamp, in: withNodes},
}

func (s *scene) wholeCall(from, to *person) {
	s.Helper()
	made, taken := s.connect(from, to)
	s.note("the ring tone", taken.Invite.Header("Alert-Info"))
	s.must(made.WaitShown(s.ctx, to.party()))
	s.hangUp(taken, made)
}

func colleagueCalls(s *scene)         { s.wholeCall(s.ben, s.anna) }
func callFromTheOtherOffice(s *scene) { s.wholeCall(s.paul, s.anna) }
func callsAColleague(s *scene)        { s.wholeCall(s.anna, s.ben) }
func callsTheOtherOffice(s *scene)    { s.wholeCall(s.anna, s.paul) }

func callsAPhoneNamedByItsAddress(s *scene) {
	s.wholeCall(s.anna, s.david)
	s.wholeCall(s.david, s.anna)
}

func directLine(s *scene) {
	call := s.dialIn(s.berlin, s.anna.Number)
	ringing := s.ringsFrom(s.anna.at, call, customer)
	s.note("the ring tone", ringing.Invite.Header("Alert-Info"))
	s.answer(ringing, call)
	s.hangUp(call, ringing)
}

func withheldNumber(s *scene) {
	privacy := lab.Header{Name: "Privacy", Value: "id"}
	call, err := s.berlin.carrier().DialAs(customer, s.berlin.DID(s.anna.Number), privacy)
	s.must(err)
	ringing := s.rings(s.anna.at, call)
	s.expect("that the number is shown", ringing.Invite.From.Number == customer.Number, false)
	s.hangUp(call, ringing)
}

func callerGivesUp(s *scene) {
	call := s.dial(s.ben.at, s.anna.Number)
	ringing := s.ringsFrom(s.anna.at, call, s.ben.party())
	s.expect("ringback", call.WaitRingback(s.ctx), true)
	s.hangUp(call, ringing)
}

// Each desk in paris has an owner, so her home places an outside call from there, unless no node can send it home.
func callsOut(s *scene) {
	by, shown := s.berlin, s.berlin.DID(s.anna.Number)
	if s.seats.away && s.seats.nodesDead {
		by, shown = s.paris, s.paris.DID(s.anna.at.User)
	}
	s.expect("her outside number", s.callOut(s.anna.at, outsideNumber, by).From.Number, shown)
}

// Where the office gives that right to people, as FreeSWITCH's does, a spare desk lacks it.
func callsAbroad(s *scene) { s.callOut(s.anna.at, "0044207946000", s.berlin) }

// A phone that dials early sends each key, and goes on as long as the switch says that the number is incomplete.
func earlyDialling(s *scene) {
	for _, number := range []string{"1", "10", "100", "2", "200", "*", "*9"} {
		s.expect("the answer to "+number, s.ends(s.dial(s.anna.at, number)).Status, incomplete)
	}
	for _, number := range []string{"9", "*5", "10011"} {
		s.expect("the answer to "+number, s.ends(s.dial(s.anna.at, number)).Status, notFound)
	}
}

// watch sets a BLF key on Clara's phone.
func (s *scene) watch(p *person) (shows func(connectors.Activity)) {
	s.Helper()
	key, err := s.clara.at.Watch(s.ctx, p.Number)
	s.must(err)
	return func(activity connectors.Activity) {
		s.Helper()
		s.must(key.Wait(s.ctx, activity))
	}
}

func busyLamp(s *scene) {
	keyShows := s.watch(s.anna)
	keyShows(connectors.Idle)
	call := s.dial(s.ben.at, s.anna.Number)
	ringing := s.rings(s.anna.at, call)
	keyShows(connectors.Ringing)
	s.answer(ringing, call)
	keyShows(connectors.Busy)
	s.hangUp(call, ringing)
	keyShows(connectors.Idle)

	made, taken := s.connect(s.anna, s.paul)
	keyShows(connectors.Busy)
	s.hangUp(made, taken)
	keyShows(connectors.Idle)
}
