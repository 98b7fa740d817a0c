package setup_test

import (
	"fmt"
	"os"
	"regexp"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

var installation *lab.Asterisk

func TestMain(m *testing.M) { os.Exit(testbed.MainWithAsterisk(&installation, m.Run)) }

// TestHookByHandAtTwoSites installs init's files at two sites, whose Asterisks keep running.
func TestHookByHandAtTwoSites(t *testing.T) {
	t.Parallel()
	type site struct {
		*rehearsal.Admin
		name, link string
		digit, sip int
		pbx        *rehearsal.PBX
		node       *lab.Process
	}
	berlin, paris := &site{name: "berlin", digit: 1}, &site{name: "paris", digit: 2}
	for _, s := range []*site{berlin, paris} {
		var err error
		s.Admin = rehearsal.New(t)
		s.link = s.Address()
		s.sip, err = lab.FreePort()
		s.Must(err)
	}
	berlin.Do("pum-sidecar cert berlin paris")
	for s, far := range map[*site]*site{berlin: paris, paris: berlin} {
		s.pbx = s.StartAsterisk(installation, lab.SiteConfig{
			SIPPort: s.sip, Desks: []string{fmt.Sprint(s.digit, "101"), fmt.Sprint(s.digit, "102")},
			Trunks:   []lab.Trunk{{Name: far.name, SIPPort: far.sip, Numbers: fmt.Sprint(far.digit, "XXX")}},
			Dialplan: "exten => _[*0]9!,1,Hangup(17)\n same => n,Hangup(21)",
		})
		output := s.pbx.Init(fmt.Sprintf("--site %s --number %d000 --numbers %[2]dXXX --emergency 112,0-11X --listen %s --certs %s --peer %s,%d000,%[6]dXXX,%s",
			s.name, s.digit, s.link, berlin.Path("certs"), far.name, far.digit, far.link))
		s.pbx.HookByHand(output)
		s.node = s.Start(regexp.MustCompile(`pum-sidecar .* serve`).FindString(output), "msg=listening")
	}
	for _, s := range []*site{berlin, paris} {
		s.Await(s.node, 0, "msg=ready")
		s.Doctor("", `ok switch asterisk desks: 2 of 2 can dial \*11`, "ok switch asterisk emergency", "ok peer", "warning switch asterisk hook: no call")
	}

	berlin.Do("pum-sidecar user add 1001 --name Ada --pin 2580")
	paris.pbx.LogIn("2101", "*11", "1001", "2580")
	if call := berlin.Reaches(berlin.pbx.Phone("1101"), "1001", paris.pbx.Phone("2101")); call.Diversion.Number != "1001" {
		t.Errorf("the call was for %+v", call.Diversion)
	}
	if call := paris.Reaches(paris.pbx.Phone("2101"), "1102", berlin.pbx.Phone("1102")); call.From.Number != "1001" {
		t.Errorf("the call was from %+v", call.From)
	}
	berlin.Doctor("", "ok switch asterisk hook")

	// The old dialplan keeps its numbers, and a comma chooses no priority in it.
	for number, cause := range map[string]int{"*9": 17, "09": 17, "777": 1, "09,2": 1} {
		call, err := berlin.pbx.Phone("1101").Dial(number)
		berlin.Must(err)
		if outcome, err := call.WaitEnd(berlin.Ctx); err != nil || outcome.Cause != cause {
			t.Errorf("%s ended with %+v, %v, and not with cause %d", number, outcome, err, cause)
		}
	}

	// A code of the site's own, even one of digits only.
	berlin.Edit("pum-sidecar.toml", `#login = "*11"`, `login = "71"`)
	berlin.Reload(berlin.node)
	berlin.Doctor("", "failure switch asterisk codes: pum.conf lacks the feature codes 71, 71.0 => run `pum-sidecar dialplan")
	berlin.Do("pum-sidecar dialplan pbx/etc; asterisk -rx 'dialplan reload'")
	berlin.Doctor("")
	berlin.pbx.LogIn("1102", "71", "1001", "2580")
	paris.Reaches(paris.pbx.Phone("2101"), "1001", berlin.pbx.Phone("1102"))
}

func TestReloadReplacesTheSwitch(t *testing.T) {
	t.Parallel()
	const site = "--site berlin --number 1000 --numbers 1XXX"
	a, b := rehearsal.New(t), rehearsal.New(t)
	config := lab.SiteConfig{Desks: []string{"1101", "1102"}}
	old, next := a.StartAsterisk(installation, config), b.StartAsterisk(installation, config)
	old.HookByHand(old.Init(site))
	next.HookByHand(next.Init(site))
	node := a.Start("pum-sidecar serve", "msg=ready")
	a.Do("pum-sidecar user add 1001 --pin 2580; pum-sidecar login 1001 1101")
	a.Reaches(old.Phone("1102"), "1001", old.Phone("1101"))

	a.Edit("pum-sidecar.toml", old.ARIURL, next.ARIURL)
	a.Write("ari.secret", b.Read("ari.secret"))
	a.Reload(node, "connected to Asterisk.*"+next.ARIURL)
	a.Reaches(next.Phone("1102"), "1001", next.Phone("1101"))
	next.LogIn("1102", "*11", "1001", "2580")
	a.Reaches(next.Phone("1101"), "1001", next.Phone("1102"))

	a.Do("asterisk -rx 'database deltree pum/table'") // by which the hook goes when no node answers
	call, err := old.Phone("1101").Dial("1001")
	a.Must(err)
	if outcome, err := call.WaitEnd(a.Ctx); err != nil || outcome.Cause != 1 {
		t.Errorf("the old switch still has a node: %+v, %v", outcome, err)
	}
}
