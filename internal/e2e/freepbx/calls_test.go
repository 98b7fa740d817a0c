package freepbx_test

import (
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
)

func newPair(t *testing.T) (berlin, paris *site) {
	berlin, paris = newSite(t, "berlin", 1), newSite(t, "paris", 2)
	berlin.Peer, paris.Peer, paris.Emergency[0] = paris, berlin, "112"
	return berlin, paris
}

// TestCallsFollowTheUser takes two sites through what init prints.
func TestCallsFollowTheUser(t *testing.T) {
	t.Parallel()
	s, paris := newPair(t)
	for _, each := range []*site{s, paris} {
		each.install()
		each.Do(rehearsal.Steps(each.init()))
		each.startNode()
	}
	s.switchOn("1001", "1002", "1101", "1102", "carrier")
	paris.switchOn("2002", "2101", "carrier")
	s.Do("pum-sidecar user add 1004 --name Dee")
	paris.Do("pum-sidecar user remove 2101")
	for _, each := range []*site{s, paris} {
		each.awaitTable()
		each.console("pjsip qualify " + each.Peer.Name)
		each.eventually("pjsip show aor "+each.Peer.Name, " Avail ")
		each.Do("until pum-sidecar peers | grep -qw up; do sleep 0.1; done")
	}
	mark := s.Mark()

	s.run("with nobody logged in", s.nobodyLoggedIn)
	s.run("logging in at a phone", s.loggingIn)
	s.run("direct calls", s.directCalls)
	s.run("the user's codes", s.usersCodes)
	s.run("groups and queues", s.groups)
	s.run("Follow Me", s.followMe)
	s.run("pickup and BLF", s.pickup)
	s.run("a guest at an own phone", s.guest)
	s.run("the message lamp", s.lamp)
	s.run("the log-in key", s.logInKey)
	s.run("a forward left behind", s.forwardLeftBehind)
	s.run("at another site", s.away)
	s.run("what a visitor dials", s.visitorDials)
	s.run("emergency calls", s.emergency)
	complaint := regexp.MustCompile(`(WARNING|ERROR).* (func_\w+|pbx\w*|ast_expr2\w*|app_stack)\.\w+:`)
	for _, line := range s.Process.Lines()[mark:] {
		if complaint.MatchString(line) {
			t.Error(line)
		}
	}
	s.run("a visitor whose home is down", s.homeDown)
}

func (s *site) nobodyLoggedIn() {
	s.reaches("1101", "1001", "1001")
	s.ends("1101", "1003", "voicemail of 1003 after CHANUNAVAIL")
	s.ends("1101", "1004", "voicemail of 1004 after CHANUNAVAIL")
	s.ends("1001", "*97", "mailbox 1001 opens")
	s.shows("1001", "030123", "5551001")
}

func (s *site) loggingIn() {
	mark := s.Mark()
	call := s.dial("1101", "*11")
	for _, step := range [][2]string{{"agent-user", "1001#"}, {"agent-pass", "7391#"}} {
		s.Must(s.WaitPlayed(s.Ctx, mark, "1101", step[0]))
		s.Must(call.Key(s.Ctx, step[1]))
	}
	s.Must(s.WaitPlayed(s.Ctx, mark, "1101", "agent-loginok"))
	s.Must(call.HangUp(s.Ctx))
	s.reaches("1002", "1001", "1101")

	call = s.dial("1101", "*12")
	s.Must(s.WaitPlayed(s.Ctx, mark, "1101", "agent-loggedoff"))
	s.Must(call.HangUp(s.Ctx))
	s.awaitIdle("1001")
	s.reaches("1002", "1001", "1001")
}

func (s *site) directCalls() {
	defer s.seat("1001", "1101")()
	second, err := lab.NewPhone(s.Ctx, s.SIPAddr, "1001")
	s.Must(err)
	defer second.Close()
	defer func() { s.Must(errors.Join(second.Unregister(s.Ctx), s.phone("1001").Register(s.Ctx))) }() // that ends both
	atOld, atDesk := s.phone("1001").Rings(), s.phone("1101").Rings()

	if got := s.reaches("1002", "1001", "1101").Header("X-Headers"); got != "applied" {
		s.Errorf("FreePBX's headers are %q", got)
	}
	s.reaches("carrier", "5551001", "1101")
	s.reaches("1002", "*801001", "1101")
	call := s.talk("1002", "1001", "1101")
	s.Must(call.WaitShown(s.Ctx, lab.Party{Number: "1001", Name: "Ada"}))
	s.ends("1102", "1001", "voicemail of 1001 after BUSY")
	s.Must(call.HangUp(s.Ctx))
	old, desk := s.phone("1001").Rings()-atOld+second.Rings(), s.phone("1101").Rings()-atDesk
	if old != 0 || desk != 4 {
		s.Errorf("four calls rang the old phones %d times, and the desk %d times", old, desk)
	}

	mark := s.Mark()
	if from := s.reaches("1101", "1002", "1002").From; from != (lab.Party{Number: "1001", Name: "Ada"}) {
		s.Errorf("Ada calls as %+v", from)
	}
	s.Await(s.Process, mark, "recording is decided by 1001 and 1002")
	s.shows("1101", "030123", "5551001")

	s.Must(s.talk("1002", "1102", "1102").Transfer(s.Ctx, "1001"))
	transferred, err := s.phone("1101").WaitRing(s.Ctx)
	s.Must(err)
	s.Must(transferred.Refuse(486))
}

func (s *site) usersCodes() {
	defer s.seat("1001", "1101")()
	s.ends("1101", "*78", "DND/1001")
	s.ends("1002", "1001", "voicemail of 1001 after BUSY")
	s.ends("1101", "*79", "YES is cancelled")
	s.ends("1101", "*721102", "CF/1001")
	s.reaches("1002", "1001", "1102")
	s.ends("1101", "*73", "1102 is cancelled")
	s.reaches("1002", "1001", "1101")
	s.ends("1101", "*97", "mailbox 1001 opens")
}

// groups has users whom FreePBX would leave out, since they have no contact.
func (s *site) groups() {
	leave := s.seat("1003", "1101")
	for _, number := range []string{"1003", "600", "603", "700"} {
		s.awaitIdle("1003")
		s.reaches("1002", number, "1101")
	}
	leave()
	s.ends("1002", "1003", "voicemail of 1003 after CHANUNAVAIL")
	s.Expect(s.console("database get DEVICE 1003/dial"), "Value: PJSIP/1003\n")

	defer s.seat("1001", "1101")()
	leave = s.seat("1004", "1102")
	call := s.dial("carrier", "5551004")
	s.rings("1102", call)
	s.Must(call.HangUp(s.Ctx))
	s.awaitIdle("1004")
	call = s.dial("1001", "601")
	for _, phone := range []string{"1002", "1101", "1102"} {
		s.rings(phone, call)
	}
	s.Must(call.HangUp(s.Ctx))
	s.awaitIdle("1001")
	s.awaitIdle("1004")
	call = s.dial("1002", "602")
	s.Must(s.rings("1102", call).Refuse(486))
	s.rings("1101", call)
	s.Must(call.HangUp(s.Ctx))
	leave()
	s.ends("1002", "1004", "voicemail of 1004 after CHANUNAVAIL")
	s.Expect(s.console("database get DEVICE 1004/dial"), "Value: \n")
}

func (s *site) followMe() {
	defer s.seat("1001", "1101")()
	s.console("database put AMPUSER 1001/followme/grplist 1001-0171555#")
	s.console("database put AMPUSER 1001/followme/ddial DIRECT")
	defer s.console("database del AMPUSER 1001/followme/ddial")
	call := s.dial("1002", "1001")
	s.rings("1101", call)
	s.rings("carrier", call)
	s.Must(call.HangUp(s.Ctx))
}

func (s *site) pickup() {
	defer s.seat("1003", "1101")()
	key, err := s.phone("1002").Watch(s.Ctx, "1003")
	s.Must(err)
	for _, number := range []string{"1003", "600"} {
		s.awaitIdle("1003")
		call := s.dial("1102", number)
		s.rings("1101", call)
		s.Must(key.Wait(s.Ctx, connectors.Ringing))
		s.Must(s.dial("1002", "**1003").WaitAnswer(s.Ctx))
		s.Must(call.WaitAnswer(s.Ctx))
		s.Must(call.HangUp(s.Ctx))
		s.Must(key.Wait(s.Ctx, connectors.Idle))
	}
}

func (s *site) guest() {
	defer s.seat("1003", "1001")()
	s.ends("1002", "1001", "voicemail of 1001 after CHANUNAVAIL")
	s.ends("1002", "*801001", `Hangup\(17\)`)
	s.ends("1001", "*97", "mailbox 1003 opens")

	defer s.seat("1001", "1101")()
	call := s.talk("1102", "1003", "1001")
	s.Reaches(s.phone("1002"), "1001", s.phone("1101"))
	s.Must(call.HangUp(s.Ctx))
}

// lamp leaves messages unannounced, so that a lamp which lights shows that voicemail has polled.
func (s *site) lamp() {
	leave := func(user, name string) {
		inbox := "pbx/var/voicemail/default/" + user + "/INBOX/"
		s.Must(os.MkdirAll(s.Path(inbox), 0o700))
		s.Write(inbox+name, "[message]\n")
	}
	leave("1001", "msg0000.txt")
	s.Must(s.phone("1001").WaitLamp(s.Ctx, 1))
	logOut := s.seat("1001", "1101")
	s.Must(s.phone("1101").WaitLamp(s.Ctx, 1))
	s.Must(s.node.Freeze(s.Ctx))
	for i, name := range []string{"msg0000.txt", "msg0001.txt"} {
		leave("1002", name)
		s.Must(s.phone("1002").WaitLamp(s.Ctx, i+1))
	}
	s.Must(s.phone("1101").WaitLamp(s.Ctx, 1))
	s.Must(s.node.Thaw())
	logOut()
	s.Must(s.phone("1101").WaitLamp(s.Ctx, 0))
}

func (s *site) logInKey() {
	const value = "*11**1101"
	key, err := s.phone("1101").Watch(s.Ctx, value)
	s.Must(err)
	s.Must(key.Wait(s.Ctx, connectors.Idle))
	s.seat("1003", "1101")
	s.Must(key.Wait(s.Ctx, connectors.Busy))
	call := s.dial("1101", value)
	s.Must(key.Wait(s.Ctx, connectors.Idle))
	s.Must(call.HangUp(s.Ctx))
}

func (s *site) forwardLeftBehind() {
	desk := s.phone("1102")
	leave := s.seat("1001", "1102")
	desk.ForwardAll("0171555")
	defer desk.ForwardAll("")
	leave()
	defer s.seat("1003", "1102")()
	for _, number := range []string{"1003", "610"} {
		s.quiet()
		s.ends("1002", number, "voicemail of 1003 after CHANUNAVAIL")
	}
	desk.ForwardAll("0171666")
	s.reaches("1002", "1003", "carrier")
}

func (s *site) away() {
	s.reaches("2002", "1001", "1001")
	defer s.seat("1003", "2101")()
	for from, number := range map[string]string{"1002": "1003", "carrier": "5551003", "1101": "600", "2002": "1003"} {
		s.awaitIdle("1003")
		s.reaches(from, number, "2101")
	}
	s.ends("1002", "*801003", `Hangup\(17\)`)
	s.console("database put DND 1003 YES")
	s.ends("2002", "1003", "voicemail of 1003 after BUSY")
	s.console("database del DND 1003")
	if from := s.reaches("2101", "1002", "1002").From; from != (lab.Party{Number: "1003", Name: "Cy"}) {
		s.Errorf("Cy calls as %+v", from)
	}

	key, err := s.phone("1002").Watch(s.Ctx, "1003")
	s.Must(err)
	call := s.Peer.talk("2101", "2002", "2002")
	s.Must(key.Wait(s.Ctx, connectors.Busy))
	s.ends("1002", "1003", "voicemail of 1003 after BUSY")
	s.Must(call.HangUp(s.Ctx))
}

func (s *site) visitorDials() {
	paris := s.Peer
	defer s.seat("1003", "2101")()
	defer paris.console("database deltree pum/callback")
	s.ends("2101", "*97", "mailbox 1003 opens")
	s.ends("2101", "*78", "DND/1003")
	s.ends("2101", "*79", "YES is cancelled")
	paris.shows("2101", "030123", "5552101")

	s.Do("pum-sidecar user set 1003 --outgoing-at-home; pum-sidecar logout 1003; pum-sidecar login 1003 2101")
	defer s.Do("pum-sidecar user set 1003 --outgoing-at-home=false")
	s.shows("2101", "030123", "5551003")
	for _, number := range []string{"112", "9911", "911"} { // the last is only Berlin's
		paris.shows("2101", number, "7772101")
	}
}

// emergency has the node frozen. Only 911 is in its configuration, and 55 leads to 9911 by a step of the site's.
func (s *site) emergency() {
	defer s.seat("1001", "1101")()
	defer s.seat("1003", "1102")()
	defer s.seat("1004", "1002")()
	defer s.console("database deltree pum/callback")
	s.quiet()
	s.Must(s.node.Freeze(s.Ctx))
	defer func() { s.Must(s.node.Thaw()) }()
	for _, number := range []string{"55", "911", "9911"} {
		s.shows("1101", number, "7771101")
		s.shows("1102", number, "5551102")
	}
	s.Must(s.WaitIdle(s.Ctx))
	s.ends("1101", "1002", "voicemail of 1002 after CHANUNAVAIL")
	s.shows("1002", "55", "7771002")
	s.console("database put CW 1002 ENABLED") // its hint may not have followed yet
	s.Reaches(s.phone("carrier"), "5551002", s.phone("1002"))
}

func (s *site) homeDown() {
	s.Peer.Do("pum-sidecar login 2001 1101")
	s.reaches("1002", "2001", "1101")
	s.Must(s.WaitIdle(s.Ctx))
	s.Peer.Stop()
	s.console("pjsip qualify paris")
	s.eventually("pjsip show endpoint paris", `Endpoint: +paris +Unavailable`)
	if got := s.reaches("1002", "2001", "1101").Header("X-Headers"); !strings.Contains(got, "applied") {
		s.Errorf("FreePBX's headers are %q", got)
	}
}
