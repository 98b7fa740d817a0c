package asterisk_test

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// newLampsPBX has a phone for each way to set a lamp up. 1001 has a mailbox of its own and a shared one,
// 1002 has the pseudo mailbox alone, 1003 subscribes through its AOR, and 1004 does not add its mailboxes up.
func newLampsPBX(t *testing.T, voicemail string, without ...string) *pbx {
	port := must(lab.FreePort())
	pjsip := fmt.Sprintf("[udp]\ntype = transport\nbind = 127.0.0.1:%d\n", port)
	for desk, options := range map[string][2]string{
		"1001": {"mailboxes = 1001@default, sales@shared,1001@pum"},
		"1002": {"mailboxes = 1002@pum"},
		"1003": {"", "mailboxes = 1003@default,1003@pum"},
		"1004": {"mailboxes = 1004@default,1004@pum\naggregate_mwi = no"},
	} {
		pjsip += fmt.Sprintf("[%s]\ntype = endpoint\naors = %[1]s\n%s\n[%[1]s]\ntype = aor\nmax_contacts = 1\n%[3]s\n",
			desk, options[0], options[1])
	}
	return newPBX(t, lab.SiteConfig{
		SIPPort: port, Desks: []string{"1001", "1002", "1003", "1004"}, Without: without,
		Files: map[string]string{
			"pjsip.conf":     pjsip,
			"voicemail.conf": "[general]\n" + voicemail + "\n[default]\n1001 => ,A\n1002 => ,B\n1003 => ,C\n1004 => ,D\n",
		},
	})
}

func (n *node) summed() connectors.SummedLamps { return n.pbx.(connectors.SummedLamps) }

func (p *pbx) lampShows(desk string, messages int) {
	p.t.Helper()
	p.ok(p.phones[desk].WaitLamp(p.ctx, messages))
}

// wantsLamp runs change, and waits until the node asks for a lamp again.
func (p *pbx) wantsLamp(n *node, desk string, change func()) {
	p.t.Helper()
	n.reports.latest.Delete("lamp " + desk)
	change()
	p.isTold(n, "lamp "+desk, true)
}

// logged counts the lines of Asterisk's log that have some text, once all that came before now is in it.
func (p *pbx) logged(text string) int {
	p.t.Helper()
	p.ok(p.SetMailbox(p.ctx, "9999", 0))
	return strings.Count(strings.Join(p.Process.Lines(), "\n"), text)
}

func TestLampOfAPhoneWithMailboxesOfItsOwn(t *testing.T) {
	t.Parallel()
	p := newLampsPBX(t, "")
	n := p.watching("")
	for desk, want := range map[string]string{
		"1001": `["1001" ""]`, "1002": "[]", "1003": `["1003"]`, "1004": `["1004"]`, "1009": "[]",
	} {
		expect(p, "own mailboxes of "+desk, fmt.Sprintf("%q", must(n.summed().OwnMailboxes(p.ctx, desk))), want)
	}
	p.run("a lamp that is dark is left alone", func(p *pbx) {
		p.ok(n.pbx.ShowLamp(p.ctx, "1001", 0))
		p.ok(n.summed().ShowLampAlone(p.ctx, "1001", 0))
		expect(p, "writes", p.logged("lamp@pum-control"), 0)
	})
	p.run("a guest's lamp hides the owner's messages", func(p *pbx) {
		p.wantsLamp(n, "1001", func() { p.ok(p.SetMailbox(p.ctx, "1001", 2)) })
		p.lampShows("1001", 2)
		for _, messages := range []int{0, 5, 1, 0} {
			p.ok(n.summed().ShowLampAlone(p.ctx, "1001", messages))
			p.lampShows("1001", messages)
		}
	})
	p.run("as their number changes", func(p *pbx) {
		for _, owners := range []int{3, 0, 1} { // the first raises no event
			p.wantsLamp(n, "1001", func() { p.ok(p.SetMailbox(p.ctx, "1001", owners)) })
			p.ok(n.summed().ShowLampAlone(p.ctx, "1001", owners+10))
			p.lampShows("1001", owners+10)
			p.ok(n.summed().ShowLampAlone(p.ctx, "1001", 0))
			p.lampShows("1001", 0)
		}
	})
	p.run("another node gives it back", func(p *pbx) {
		p.ok(p.watching("b").pbx.ShowLamp(p.ctx, "1001", 0))
		p.lampShows("1001", 1)
	})
	p.run("nothing is taken from a count that the phone does not add", func(p *pbx) {
		for _, desk := range []string{"1002", "1004"} {
			p.ok(p.SetMailbox(p.ctx, desk, 2))
			p.ok(n.summed().ShowLampAlone(p.ctx, desk, 7))
			expect(p, "writes of 7 for "+desk, p.logged(desk+"@pum,0,7,0"), 1)
		}
		p.lampShows("1002", 7)
	})
}

func TestLampOutlastsVoicemailsPoll(t *testing.T) {
	t.Parallel()
	const polling = "pollmailboxes = yes\npollfreq = 1"
	// A message that nothing announces shows only through a poll.
	poll := func(p *pbx, messages int) {
		inbox := filepath.Join(p.dir, "var/voicemail/default/1001/INBOX")
		p.ok(os.MkdirAll(inbox, 0o700))
		p.ok(os.WriteFile(filepath.Join(inbox, fmt.Sprintf("msg%04d.txt", messages-1)), nil, 0o600))
		p.lampShows("1001", messages)
	}
	t.Run("with stand-ins it needs no node", func(t *testing.T) {
		t.Parallel()
		p := newLampsPBX(t, polling)
		n := p.watching("")
		polls := 0
		for _, messages := range []int{3, 1, 0} {
			p.ok(n.pbx.ShowLamp(p.ctx, "1002", messages))
			p.lampShows("1002", messages)
			for range 2 { // by the second, the first has passed every mailbox
				polls++
				poll(p, polls)
			}
			p.lampShows("1002", messages)
		}
		expect(p, "files left", len(must(os.ReadDir(filepath.Join(p.dir, "var/voicemail/pum/1002/INBOX")))), 0)
	})
	t.Run("without them the node is told", func(t *testing.T) {
		t.Parallel()
		p := newLampsPBX(t, polling, "func_env")
		n := p.watching("")
		if strings.Contains(installation.Version, " 16.") { // it compares with its own last count
			p.ok(n.pbx.ShowLamp(p.ctx, "1002", 3))
			poll(p, 1)
			poll(p, 2)
			p.lampShows("1002", 3)
			return
		}
		p.wantsLamp(n, "1002", func() { p.ok(n.pbx.ShowLamp(p.ctx, "1002", 3)) })
		p.lampShows("1002", 0)
	})
}

func TestRefusalsOfAccessAreToldApart(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{})
	refusal := func(user string) string {
		config := p.config("")
		config.Username = user
		return must(asterisk.New(config, &script{}, slog.New(slog.DiscardHandler))).Diagnose(p.ctx)[0].Message
	}
	expect(p, "the advice names read_only", strings.Contains(refusal(p.ARIViewer), "read_only = no"), true)
	if strings.Contains(installation.Version, " 16.") { // its users have no ACL
		return
	}
	file := filepath.Join(p.dir, "etc/ari.conf")
	remote := "[remote]\ntype = user\npassword = " + p.ARIPassword + "\ndeny = 0.0.0.0/0\n"
	p.ok(os.WriteFile(file, append(must(os.ReadFile(file)), remote...), 0o600))
	must(p.CLI(p.ctx, "module reload res_ari.so"))
	expect(p, "the advice names the ACL", strings.Contains(refusal("remote"), "permit, deny and acl"), true)
}
