package offices

import (
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// What a phone shows of its user, and what it must not keep of the last one.
var phoneScenarios = []scenario{
	{play: logsInAndOutByOneKey, in: withVacantDesks},
	{play: idleScreenNamesTheUser, in: withVacantDesks},
	{play: forwardLeftBehindAtHome, in: withVacantDesks},
	{play: forwardLeftBehindAtAnotherSite, in: withVacantDesks},
	{play: guestLeavesAForwardToTheOwner, in: withVacantDesks},
}

func withVacantDesks(s seating) bool { return unseated(s) && withSidecar(s) }

const mobile = "0171555"

func logsInAndOutByOneKey(s *scene) {
	s.afterwards(s.logAllOut)
	desk := s.paris.desk(5)
	s.must(desk.PassFor(s.ctx, "Acme 100"))
	value := "*11**" + desk.User
	key, err := desk.Watch(s.ctx, value)
	s.must(err)
	s.must(key.Wait(s.ctx, connectors.Idle))

	mark := s.paris.Mark()
	call := s.dial(desk, value)
	_, err = s.paris.WaitPrompt(s.ctx, mark, desk.User, connectors.AskNumber)
	s.must(err)
	s.must(call.SpeedDial(s.ctx, s.anna.Number+"#"+s.anna.PIN+"#"))
	s.must(call.WaitShown(s.ctx, s.anna.party()))
	s.anna.at, s.anna.loggedIn = desk, true
	s.hangUp(call)
	s.must(key.Wait(s.ctx, connectors.Busy))

	// Reception sees that the desk is taken, and cannot clear it.
	reception := s.paris.desk(6)
	watched, err := reception.Watch(s.ctx, value)
	s.must(err)
	s.must(watched.Wait(s.ctx, connectors.Busy))
	s.expect("the cause", s.ends(s.dial(reception, value)).Cause, int(qsig.CauseCallRejected))
	s.hangUp(s.connect(s.ben, s.anna))

	call = s.dial(desk, value)
	s.must(key.Wait(s.ctx, connectors.Idle))
	s.anna.at, s.anna.loggedIn = s.anna.own, false
	s.hangUp(call)
}

func idleScreenNamesTheUser(s *scene) {
	s.afterwards(s.logAllOut)
	desk := s.paris.desk(4)
	s.must(desk.PassFor(s.ctx, "snomD785/10.1.159"))
	shows := func(text string, cause func()) {
		s.Helper()
		mark := len(desk.Pushes())
		cause()
		push, err := desk.WaitPush(s.ctx, mark, text)
		s.must(err)
		s.expect("the request", push, lab.Push{Method: "MESSAGE", ContentType: "text/plain", Body: text})
	}
	anna := s.anna.Name + " " + s.anna.Number
	shows(anna, func() { s.logIn(s.anna, desk) })
	shows(anna, func() {
		wait.Pause(s.ctx, time.Second) // a registration's end has whole seconds, and must differ
		s.must(desk.Register(s.ctx))
	})
	shows("", func() { s.logOut(s.anna) })
}

func forwardLeftBehindAtHome(s *scene)        { s.forwardLeftBehind(s.berlin.desk(6)) }
func forwardLeftBehindAtAnotherSite(s *scene) { s.forwardLeftBehind(s.paris.desk(3)) }

func (s *scene) forwardLeftBehind(desk *phone) {
	s.afterwards(s.logAllOut)
	s.logIn(s.clara, desk)
	s.forwardAll(desk, mobile)
	s.logOut(s.clara)
	s.logIn(s.anna, desk)
	s.endsInVoicemail(s.anna)
	s.waitForTable(desk.site, "does not forward to "+mobile, true)
	s.endsInVoicemail(s.anna)

	desk.ForwardAll("")
	s.ringsAway(s.anna, "does not forward to "+mobile)
	s.forwardAll(desk, outsideNumber)
	s.isReachedOutside(s.anna, desk.site)
}

func guestLeavesAForwardToTheOwner(s *scene) {
	s.afterwards(s.logAllOut)
	s.logIn(s.anna, s.clara.own)
	s.ringsAway(s.anna, "forwards nothing")
	s.forwardAll(s.clara.own, mobile)
	s.isReachedOutside(s.anna, s.berlin)
	s.logOut(s.anna)
	s.waitForTable(s.berlin, "does not forward to "+mobile, true)
	s.endsInVoicemail(s.clara)

	s.clara.own.ForwardAll("")
	s.ringsAway(s.clara, "does not forward to "+mobile)
}

func (s *scene) forwardAll(p *phone, number string) {
	s.afterwards(func() { p.ForwardAll("") })
	p.ForwardAll(number)
}

// endsInVoicemail has Ben call somebody, who seems to be out of reach.
func (s *scene) endsInVoicemail(p *person) {
	s.Helper()
	mark := s.berlin.Mark()
	s.leaveMessage(mark, s.dial(s.ben.at, p.Number), s.ben.party(), p, "unavail")
	s.must(p.home.EmptyMailbox(s.ctx, p.Number))
}

func (s *scene) isReachedOutside(p *person, through *site) {
	s.Helper()
	call := s.dial(s.ben.at, p.Number)
	ringing := s.rings(through.carrier(), call)
	s.answer(ringing, call)
	s.hangUp(call, ringing)
}

// ringsAway has Ben call somebody, whose phone rings until that has taken a doubt out of the table.
func (s *scene) ringsAway(p *person, doubt string) {
	s.Helper()
	call := s.dial(s.ben.at, p.Number)
	ringing := s.rings(p.at, call)
	s.waitForTable(p.at.site, doubt, false)
	s.hangUp(call, ringing)
}

// waitForTable waits until a site's table says something, or no longer does.
func (s *scene) waitForTable(at *site, text string, says bool) {
	s.Helper()
	for strings.Contains(s.command(at, "table", "show"), text) != says {
		wait.Pause(s.ctx, 50*time.Millisecond) // the command fails once the scene's time is up
	}
}
