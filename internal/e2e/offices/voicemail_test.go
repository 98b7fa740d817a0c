package offices

import (
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
)

var voicemailScenarios = []scenario{
	{play: busyForAColleague},
	{play: busyForTheOtherOffice},
	{play: busyForACustomer},
	{play: noAnswerForAColleague},
	{play: noAnswerForTheOtherOffice},
	{play: noAnswerForACustomer},
	{play: phoneIsUnplugged},
	{play: leavesAMessage},
	{play: messageLamp, in: withNodes},
}

// leaveMessage follows a call into somebody's mailbox, which must greet it in that way and know the caller.
func (s *scene) leaveMessage(mark int, call *lab.Call, caller lab.Party, owner *person, greeting string) {
	s.Helper()
	s.afterwards(func() { s.must(owner.home.EmptyMailbox(s.ctx, owner.Number)) })
	message, err := owner.home.LeaveMessage(s.ctx, mark, call)
	s.must(err)
	envelope := fmt.Sprintf("%q <%s>", caller.Name, caller.Number)
	s.expect("the message", message,
		office.Message{Mailbox: owner.Number, Greeting: greeting, Caller: envelope, Waiting: 1})
}

// callFrom has somebody call a person. Nobody stands for the customer.
func (s *scene) callFrom(caller, called *person) (*lab.Call, lab.Party) {
	s.Helper()
	if caller == nil {
		return s.dialIn(called.home, called.Number), customer
	}
	return s.dial(caller.at, called.Number), caller.party()
}

func (s *scene) declines(called, caller *person) {
	s.Helper()
	mark := called.home.Mark()
	call, shown := s.callFrom(caller, called)
	s.must(s.ringsFrom(called.at, call, shown).Refuse(busyHere))
	s.leaveMessage(mark, call, shown, called, "busy")
}

func busyForAColleague(s *scene)     { s.declines(s.anna, s.ben) }
func busyForTheOtherOffice(s *scene) { s.declines(s.anna, s.paul) }
func busyForACustomer(s *scene)      { s.declines(s.anna, nil) }
func leavesAMessage(s *scene)        { s.declines(s.ben, s.anna) }

func (s *scene) letsItRing(caller *person) {
	s.Helper()
	s.must(s.berlin.SetRingTime(s.ctx, 2))
	s.afterwards(func() { s.must(s.berlin.SetRingTime(s.ctx, s.berlin.RingTime)) })
	mark := s.berlin.Mark()
	call, shown := s.callFrom(caller, s.anna)
	s.ends(s.ringsFrom(s.anna.at, call, shown))
	s.leaveMessage(mark, call, shown, s.anna, "unavail")
}

func noAnswerForAColleague(s *scene)     { s.letsItRing(s.ben) }
func noAnswerForTheOtherOffice(s *scene) { s.letsItRing(s.paul) }
func noAnswerForACustomer(s *scene)      { s.letsItRing(nil) }

// unplug takes a phone off its switch for the rest of the scenario.
func (s *scene) unplug(p *phone) {
	s.Helper()
	s.must(p.Unregister(s.ctx))
	s.afterwards(func() {
		s.must(p.Register(s.ctx))
		s.must(p.site.WaitRegistered(s.ctx, p.User, true))
	})
	s.must(p.site.WaitRegistered(s.ctx, p.User, false))
}

func phoneIsUnplugged(s *scene) {
	s.unplug(s.anna.at)
	mark := s.berlin.Mark()
	s.leaveMessage(mark, s.dial(s.ben.at, s.anna.Number), s.ben.party(), s.anna, "unavail")
}

func messageLamp(s *scene) {
	s.must(s.anna.at.WaitLamp(s.ctx, 0))
	s.declines(s.anna, s.ben)
	s.must(s.anna.at.WaitLamp(s.ctx, 1))
	s.must(s.ben.at.WaitLamp(s.ctx, 0))
	s.must(s.berlin.EmptyMailbox(s.ctx, s.anna.Number))
	s.must(s.anna.at.WaitLamp(s.ctx, 0))
}
