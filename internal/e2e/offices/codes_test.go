package offices

// The office's own star codes act on whoever dials them.
var codeScenarios = []scenario{
	{play: opensHerMailbox, in: homeOrNodes},
	{play: doNotDisturb, in: homeOrNodes},
	{play: forwardsByCode, in: homeOrNodes},
}

// dialCode dials a code that the office confirms by answering.
func (s *scene) dialCode(p *person, code string) {
	s.Helper()
	s.expect("the answer to "+code, s.ends(s.dial(p.at, code)).Status, answered)
}

func opensHerMailbox(s *scene) {
	mark := s.berlin.Mark()
	call := s.dial(s.anna.at, "*97")
	mailbox, err := s.berlin.WaitMailboxOpened(s.ctx, mark)
	s.must(err)
	s.expect("the mailbox", mailbox, s.anna.Number)
	s.hangUp(call)
}

func doNotDisturb(s *scene) {
	s.afterwards(func() { s.dialCode(s.anna, "*79") })
	s.dialCode(s.anna, "*78")
	mark := s.berlin.Mark()
	s.leaveMessage(mark, s.dial(s.ben.at, s.anna.Number), s.ben.party(), s.anna, "busy")
	s.dialCode(s.anna, "*79")
	s.hangUp(s.connect(s.ben, s.anna))
}

func forwardsByCode(s *scene) {
	s.afterwards(func() { s.dialCode(s.anna, "*73") })
	s.dialCode(s.anna, "*72"+s.clara.Number)
	call := s.dial(s.ben.at, s.anna.Number)
	ringing := s.ringsFrom(s.clara.at, call, s.ben.party())
	s.answer(ringing, call)
	s.hangUp(call, ringing)
	s.dialCode(s.anna, "*73")
	s.hangUp(s.connect(s.ben, s.anna))
}
