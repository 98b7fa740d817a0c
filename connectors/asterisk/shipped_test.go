package asterisk_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

func readFile(path string) string { return string(must(os.ReadFile("../../" + path))) }

// exampleSite runs example files. A number dialled after # enters the desks' context, and after ## the peers'.
func exampleSite(t *testing.T, files, desks, peers string) (*pbx, *node) {
	site := lab.SiteConfig{
		Desks: []string{"1101", "1102"}, Lines: []string{"carrier", "paris"}, Mailboxes: []string{"1001"}, Globals: map[string]string{},
		Hook:     strings.Replace(files, "#include pum.conf", asterisk.Dialplan, 1),
		Dialplan: "exten => _#[*0-9].,1,Goto(" + desks + ",${EXTEN:1},1)\nexten => _##X.,1,Goto(" + peers + ",${EXTEN:2},1)",
	}
	for _, global := range regexp.MustCompile(`(?m)^(PUM_\w+) = (.*)$`).FindAllStringSubmatch(files, -1) {
		site.Globals[global[1]] = global[2]
	}
	p := newPBX(t, site)
	return p, p.start(p.config(""))
}

func (p *pbx) tryExample(n *node) {
	p.reaches(p.dial("1101", "#1102"), "1102")
	n.onCall(always(routeTo("1102")))
	p.reaches(p.dial("paris", "##1001"), "1102")
	n.onCall(thenPass(onward("0301234")))
	p.reaches(p.dial("paris", "##1001"), "carrier")
	n.onCall(always(connectors.Verdict{Action: connectors.Pass, Caller: ann, Class: "internal"}))
	p.ends(p.dial("1101", "#0301234"), 403, 21)
	expect(p, "the emergency caller", p.reaches(p.dial("1101", "#112"), "carrier").From.Number, "1101")

	logIn(n)
	n.onCall(always(connectors.Verdict{Action: connectors.Absent}))
	for number, sound := range map[string]string{"#1001": "vm-theperson", "#*11": "agent-user"} {
		mark := p.Mark()
		call := p.dial("1102", number)
		p.ok(p.WaitPlayed(p.ctx, mark, "1102", sound))
		p.ok(call.WaitAnswer(p.ctx))
		p.ok(call.HangUp(p.ctx))
	}
}

func TestAsteriskExample(t *testing.T) {
	t.Parallel()
	p, n := exampleSite(t, readFile("examples/asterisk/extensions.conf"), "from-desks", "from-peers")
	p.tryExample(n)
}

func TestACommaCannotSkipARestriction(t *testing.T) {
	t.Parallel()
	files := strings.Replace(readFile("examples/asterisk/extensions.conf"), "#include pum.conf", asterisk.Dialplan, 1)
	p := newPBX(t, lab.SiteConfig{Hook: files, Dialplan: `
exten => _0.,1,Gosub(pum-route,s,1(${EXTEN}))
 same => n,Goto(routes,${EXTEN},1)`})
	for _, number := range []string{"09,3", "09(,3", "09[,3", `09",3`, `09\,3`} {
		p.ends(p.dial("1001", number), 484, 28)
	}
	expect(p, "calls to the carrier", p.phones["carrier"].Rings(), 0)
}

// TestReleasedFreePBXExample has the files of release 024d825, which sites still run.
func TestReleasedFreePBXExample(t *testing.T) {
	t.Parallel()
	const standIn = `
[from-internal]
exten => _1XXX,1,Dial(PJSIP/${EXTEN})
exten => _*1XXX,1,VoiceMail(${EXTEN:1}@default,u)
exten => _X.,1,Dial(PJSIP/carrier)
`
	files := readFile("connectors/asterisk/testdata/freepbx-hook.conf")
	p, n := exampleSite(t, files+standIn, "from-hotdesk", "from-hotdesk-peer")
	p.tryExample(n)
}

func TestExampleConfigurationLoads(t *testing.T) {
	t.Setenv("PUM_ARI_PASSWORD", "change-me")
	if _, err := config.Load("../../examples/asterisk/pum.toml"); err != nil {
		t.Error(err)
	}
}

func TestReferenceListsTheStockSounds(t *testing.T) {
	reference := readFile("docs/dialplan.md")
	for _, prompt := range connectors.Prompts() {
		if row := "| `" + string(prompt) + "` | `" + strings.Join(asterisk.Config{}.Sounds(prompt), "&") + "` |"; !strings.Contains(reference, row) {
			t.Errorf("docs/dialplan.md lacks the row %s", row)
		}
	}
}
