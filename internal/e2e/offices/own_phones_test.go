package offices

import "github.com/pum-sidecar/pum-sidecar/connectors"

var ownPhoneScenarios = []scenario{
	{play: guestHasHerPhone, in: unseated},
	{play: guestSeesOnlyTheirOwnMessages, in: unseatedWithSidecar},
	{play: herPhoneWhileSheIsElsewhere, in: unseatedWithSidecar},
	{play: logsInAndOutByCode, in: unseatedWithSidecar},
}

func unseatedWithSidecar(s seating) bool { return unseated(s) && withSidecar(s) }

// Her calls go where they went before adopt when her phone was unplugged.
func guestHasHerPhone(s *scene) {
	if withSidecar(s.seats) {
		s.afterwards(s.logAllOut)
		s.logIn(s.eve, s.anna.own)
		s.hangUp(s.connect(s.ben, s.eve))
		classBarsOutsideCalls(s)
	} else {
		s.unplug(s.anna.own)
	}
	s.must(s.waitIdle(s.ctx))

	sales := s.dialIn(s.berlin, s.berlin.RingGroup())
	claras := s.rings(s.clara.at, sales)
	s.answer(claras, sales)
	s.hangUp(sales, claras)

	support := s.dialIn(s.berlin, s.berlin.Queue())
	davids := s.rings(s.david.at, support)
	s.answer(davids, support)
	s.hangUp(support, davids)

	for _, caller := range []*person{s.ben, s.paul, nil} {
		mark := s.berlin.Mark()
		call, shown := s.callFrom(caller, s.anna)
		s.leaveMessage(mark, call, shown, s.anna, "unavail")
		s.must(s.berlin.EmptyMailbox(s.ctx, s.anna.Number))
	}
}

func guestSeesOnlyTheirOwnMessages(s *scene) {
	s.afterwards(s.logAllOut)
	hers := s.anna.own
	s.declines(s.anna, s.ben)
	s.must(hers.WaitLamp(s.ctx, 1))
	s.logIn(s.eve, hers)
	s.must(hers.WaitLamp(s.ctx, 0))
	s.declines(s.eve, s.ben)
	s.must(hers.WaitLamp(s.ctx, 1))
	s.must(s.berlin.EmptyMailbox(s.ctx, s.eve.Number))
	s.must(hers.WaitLamp(s.ctx, 0))
	s.logOut(s.eve)
	s.must(hers.WaitLamp(s.ctx, 1))
}

// It does not ring for her, and still calls as her.
func herPhoneWhileSheIsElsewhere(s *scene) {
	s.afterwards(s.logAllOut)
	for _, desk := range []*phone{s.berlin.desk(1), s.paris.desk(1)} {
		s.logIn(s.anna, desk)
		s.hangUp(s.connect(s.ben, s.anna))
		call := s.dial(s.anna.own, s.ben.Number)
		s.hangUp(call, s.ringsFrom(s.ben.at, call, s.anna.party()))
	}
}

// Her PIN is that of her mailbox.
func logsInAndOutByCode(s *scene) {
	s.afterwards(s.logAllOut)
	for _, desk := range []*phone{s.berlin.desk(1), s.paris.desk(1)} {
		mark := desk.site.Mark()
		call := s.dial(desk, "*11")
		enter := func(prompt connectors.Prompt, digits string) {
			_, err := desk.site.WaitPrompt(s.ctx, mark, desk.User, prompt)
			s.must(err)
			s.must(call.Key(s.ctx, digits+"#"))
		}
		enter(connectors.AskNumber, s.anna.Number)
		enter(connectors.AskPIN, s.anna.PIN)
		s.ends(call)
		s.anna.at, s.anna.loggedIn = desk, true
		s.hangUp(s.connect(s.ben, s.anna))

		s.ends(s.dial(desk, "*12"))
		s.anna.at, s.anna.loggedIn = s.anna.own, false
		s.hangUp(s.connect(s.ben, s.anna))
	}
}
