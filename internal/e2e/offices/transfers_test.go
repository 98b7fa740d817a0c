package offices

import (
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
)

var transferScenarios = []scenario{
	{play: transfersBlind},
	{play: transfersHerOwnCallBlind},
	{play: transfersAttended},
	{play: transfersBlindByKeys},
	{play: transfersHerOwnCallByKeys},
	{play: transfersAttendedByKeys},
	{play: transfersAQueueCallByKeys},
	{play: getsABlindTransfer},
	{play: getsAnAttendedTransfer},
	{play: getsATransferByKeys},
	{play: phoneForwards},
	{play: getsAForwardedCall},
	{play: parksByKeys},
	{play: parksAndFetches},
	{play: parkedCallComesBack},
}

// takeOver has a phone ring for a party who has been sent there, and connects the two.
func (s *scene) takeOver(target *person, sent *lab.Call) {
	s.Helper()
	ringing := s.rings(target.at, sent)
	s.note("the caller shown to "+target.Name, ringing.Invite.From)
	s.answer(ringing, sent)
	s.hangUp(sent, ringing)
}

func (s *scene) transferBlind(own, other *lab.Call, target *person) {
	s.Helper()
	s.must(own.Transfer(s.ctx, target.Number))
	s.takeOver(target, other)
	s.hangUp(own)
}

func transfersBlind(s *scene) {
	bens, annas := s.connect(s.ben, s.anna)
	s.transferBlind(annas, bens, s.clara)
}

func transfersHerOwnCallBlind(s *scene) {
	annas, bens := s.connect(s.anna, s.ben)
	s.transferBlind(annas, bens, s.clara)
}

func getsABlindTransfer(s *scene) {
	bens, claras := s.connect(s.ben, s.clara)
	s.transferBlind(claras, bens, s.anna)
}

func (s *scene) transferAttended(by, target *person) {
	s.Helper()
	bens, first := s.connect(s.ben, by)
	consultation, targets := s.connect(by, target)
	s.must(first.Join(s.ctx, consultation))
	s.talk(bens, targets)
	s.hangUp(first)
	s.hangUp(consultation)
	s.talk(bens, targets)
	s.hangUp(bens, targets)
}

func transfersAttended(s *scene)      { s.transferAttended(s.anna, s.clara) }
func getsAnAttendedTransfer(s *scene) { s.transferAttended(s.clara, s.anna) }

// Whoever is called presses the keys of their home's switch, whose rule has offered them.
func (s *scene) transferByKeys(own, other *lab.Call, target *person) {
	s.Helper()
	s.must(s.berlin.TransferByKeys(s.ctx, own, target.Number, false))
	s.takeOver(target, other)
	s.ends(own)
}

func transfersBlindByKeys(s *scene) {
	bens, annas := s.connect(s.ben, s.anna)
	s.transferByKeys(annas, bens, s.clara)
}

// A caller presses the keys of the switch at which they sit.
func transfersHerOwnCallByKeys(s *scene) {
	annas := s.dial(s.anna.at, s.berlin.Lobby())
	guests := s.ringsFrom(s.berlin.lobby(), annas, s.anna.party())
	s.answer(guests, annas)
	s.must(s.anna.at.site.TransferByKeys(s.ctx, annas, s.clara.Number, false))
	s.takeOver(s.clara, guests)
	s.ends(annas)
}

func getsATransferByKeys(s *scene) {
	bens, claras := s.connect(s.ben, s.clara)
	s.transferByKeys(claras, bens, s.anna)
}

func transfersAQueueCallByKeys(s *scene) {
	call, annas := s.takeFromQueue()
	s.transferByKeys(annas, call, s.clara)
}

func transfersAttendedByKeys(s *scene) {
	bens, annas := s.connect(s.ben, s.anna)
	s.must(s.berlin.TransferByKeys(s.ctx, annas, s.clara.Number, true))
	claras := s.rings(s.clara.at, annas)
	s.note("the caller shown to Clara", claras.Invite.From)
	s.answer(claras, annas)
	s.hangUp(annas)
	s.talk(bens, claras)
	s.hangUp(bens, claras)
}

func (s *scene) forward(by, target *person) {
	s.Helper()
	call := s.dial(s.ben.at, by.Number)
	s.must(s.rings(by.at, call).Forward(target.Number))
	s.takeOver(target, call)
}

func phoneForwards(s *scene)      { s.forward(s.anna, s.clara) }
func getsAForwardedCall(s *scene) { s.forward(s.clara, s.anna) }

func (s *scene) fetch(by *person, parked *lab.Call) {
	s.Helper()
	fetched := s.dial(by.at, office.FirstSlot)
	s.talk(fetched, parked)
	s.hangUp(fetched, parked)
}

// The keys park a call at her home.
func parksByKeys(s *scene) {
	bens, annas := s.connect(s.ben, s.anna)
	mark := s.berlin.Mark()
	s.must(s.berlin.ParkByKeys(s.ctx, annas))
	s.must(s.berlin.WaitParked(s.ctx, mark))
	s.hangUp(annas)
	s.fetch(s.clara, bens)
}

// A transfer parks it where she sits.
func parksAndFetches(s *scene) {
	bens, annas := s.connect(s.ben, s.anna)
	here := s.anna.at.site
	mark := here.Mark()
	s.must(annas.Transfer(s.ctx, office.Park))
	s.must(here.WaitParked(s.ctx, mark))
	s.hangUp(annas)
	s.fetch(s.anna, bens)
}

func parkedCallComesBack(s *scene) {
	s.must(s.berlin.ShortenParking(s.ctx, true))
	s.afterwards(func() { s.must(s.berlin.ShortenParking(s.ctx, false)) })
	bens, annas := s.connect(s.ben, s.anna)
	s.must(s.berlin.ParkByKeys(s.ctx, annas))
	s.takeOver(s.anna, bens)
	s.hangUp(annas)
}
