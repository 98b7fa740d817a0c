package offices

import "github.com/pum-sidecar/pum-sidecar/internal/testing/lab"

var rightsScenarios = []scenario{
	{play: phoneForwardsOutside},
	{play: transfersOutside},
	{play: lobbyMayNotCallOut, in: unseated},
	{play: classBarsOutsideCalls, in: withSidecar},
	{play: classBarsAPhonesForward, in: withSidecar},
	{play: classBarsATransfer, in: withSidecar},
	{play: classBarsATransferByKeys, in: withSidecar},
	{play: aCallOutlastsItsSessionsEnd, in: func(s seating) bool { return withSidecar(s) && unseated(s) }},
}

// reachesOutside connects a call with the carrier of the site where Anna sits.
func (s *scene) reachesOutside(call *lab.Call) {
	s.Helper()
	ringing := s.rings(s.anna.at.site.carrier(), call)
	s.answer(ringing, call)
	s.hangUp(call, ringing)
}

// The caller's class does not limit what Anna does with the call.
func phoneForwardsOutside(s *scene) {
	call := s.dial(s.eve.at, s.anna.Number)
	s.must(s.rings(s.anna.at, call).Forward(outsideNumber))
	s.reachesOutside(call)
}

func transfersOutside(s *scene) {
	eves, annas := s.connect(s.eve, s.anna)
	s.must(annas.Transfer(s.ctx, outsideNumber))
	s.reachesOutside(eves)
	s.hangUp(annas)
}

// A phone keeps the rights of its own context, whoever sits there.
func lobbyMayNotCallOut(s *scene) {
	lobby := s.berlin.lobby()
	if withSidecar(s.seats) {
		s.afterwards(s.logAllOut)
		s.logIn(s.anna, lobby)
		s.hangUp(s.connect(s.anna, s.ben))
	}
	for _, number := range []string{outsideNumber, s.paul.Number, "*97"} {
		s.expect("the answer to "+number, s.ends(s.dial(lobby, number)).Status, notFound)
	}
}

// In what follows, the carrier must not ring, which every scenario checks as it ends.

func classBarsOutsideCalls(s *scene) {
	const callRejected = 21 // Q.850
	s.expect("the cause", s.ends(s.dial(s.eve.at, outsideNumber)).Cause, callRejected)
	s.hangUp(s.connect(s.eve, s.ben))
}

func classBarsAPhonesForward(s *scene) {
	call := s.dial(s.ben.at, s.eve.Number)
	s.must(s.rings(s.eve.at, call).Forward(outsideNumber))
	// The call either ends or goes to her voicemail.
	if err := call.WaitAnswer(s.ctx); err != nil {
		s.ends(call)
	}
	s.hangUp(call)
	s.must(s.waitIdle(s.ctx))
	s.must(s.berlin.EmptyMailbox(s.ctx, s.eve.Number))
}

func classBarsATransfer(s *scene) {
	bens, eves := s.connect(s.ben, s.eve)
	s.must(eves.Transfer(s.ctx, outsideNumber))
	s.ends(bens)
	s.hangUp(eves)
}

func classBarsATransferByKeys(s *scene) {
	bens, eves := s.connect(s.ben, s.eve)
	s.must(s.berlin.TransferByKeys(s.ctx, eves, outsideNumber, false))
	s.ends(bens)
	s.hangUp(eves)
}
