package offices

import (
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

var teamScenarios = []scenario{
	{play: ringGroup},
	{play: ringGroupAnsweredByAnother},
	{play: queue},
	{play: queuePassesOverABusyAgent, in: withNodes},
	{play: paging},
	{play: neighbourPicksUpByNumber},
	{play: neighbourPicksUpInTheGroup},
	{play: pickupFromHerOwnOffice},
	{play: picksUpForANeighbour},
}

func (s *scene) callSales() (call, annas, claras *lab.Call) {
	s.Helper()
	call = s.dialIn(s.berlin, s.berlin.RingGroup())
	labelled := lab.Party{Number: customer.Number, Name: "Sales - " + customer.Name}
	return call, s.ringsFrom(s.anna.at, call, labelled), s.ringsFrom(s.clara.at, call, labelled)
}

func ringGroup(s *scene) {
	call, annas, claras := s.callSales()
	s.answer(annas, call)
	s.ends(claras)
	s.hangUp(call, annas)
}

func ringGroupAnsweredByAnother(s *scene) {
	call, annas, claras := s.callSales()
	s.answer(claras, call)
	s.ends(annas)
	s.hangUp(call, claras)
}

// takeFromQueue has Anna answer a customer's call to the queue.
func (s *scene) takeFromQueue() (call, annas *lab.Call) {
	s.Helper()
	s.must(s.berlin.WaitAgentsFree(s.ctx, 2))
	call = s.dialIn(s.berlin, s.berlin.Queue())
	annas, davids := s.ringsFrom(s.anna.at, call, customer), s.ringsFrom(s.david.at, call, customer)
	s.answer(annas, call)
	s.ends(davids)
	return call, annas
}

func queue(s *scene) {
	call, annas := s.takeFromQueue()
	s.hangUp(annas, call)
}

func queuePassesOverABusyAgent(s *scene) {
	keyShows := s.watch(s.anna)
	first, annas := s.takeFromQueue()
	keyShows(connectors.Busy)
	s.must(s.berlin.WaitAgentsFree(s.ctx, 1))
	second := s.dial(s.ben.at, s.berlin.Queue())
	davids := s.ringsFrom(s.david.at, second, s.ben.party())
	s.answer(davids, second)
	s.hangUp(second, davids)
	s.hangUp(first, annas)
}

func paging(s *scene) {
	call := s.dial(s.ben.at, s.berlin.PageGroup())
	var loudspeakers []*lab.Call
	for _, listener := range []*person{s.anna, s.clara} {
		ringing := s.ringsFrom(listener.at, call, s.ben.party())
		intercom := ringing.Invite.Header("Call-Info")
		s.expect("auto-answer in "+intercom, strings.Contains(intercom, "answer-after=0"), true)
		s.must(ringing.Answer())
		loudspeakers = append(loudspeakers, ringing)
	}
	for _, loudspeaker := range loudspeakers {
		s.must(call.SpeakTo(s.ctx, loudspeaker))
	}
	s.hangUp(call, loudspeakers...)
}

// pickUp has David call somebody, and another take the call with a code.
func (s *scene) pickUp(called, taker *person, code string) {
	s.Helper()
	call := s.dial(s.david.at, called.Number)
	ringing := s.ringsFrom(called.at, call, s.david.party())
	call.WaitRingback(s.ctx) // only a call that is known to ring can be picked up
	taken := s.dial(taker.at, code)
	s.talk(taken, call)
	s.ends(ringing)
	s.hangUp(call, taken)
}

func neighbourPicksUpByNumber(s *scene)   { s.pickUp(s.anna, s.neighbour(), "**"+s.anna.Number) }
func neighbourPicksUpInTheGroup(s *scene) { s.pickUp(s.anna, s.neighbour(), "*8") }
func pickupFromHerOwnOffice(s *scene)     { s.pickUp(s.anna, s.clara, "**"+s.anna.Number) }

func picksUpForANeighbour(s *scene) {
	s.pickUp(s.neighbour(), s.anna, "**"+s.neighbour().Number)
	s.pickUp(s.neighbour(), s.anna, "*8")
}
