package adopt_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
)

const site = "--site berlin --number 1000 --numbers 1XXX"

var (
	shownContext = regexp.MustCompile(`^\[ Context '(.*?)'`)
	shownStep    = regexp.MustCompile(`^\s*('.*?' =>|Include => +'.*')?\s*((?:\[\w+\]\s*)?\d+\. \w+|hint:)?`)
)

// outline returns the site's own contexts, extensions, labels, priorities and applications, as Asterisk has them.
func outline(a *rehearsal.Admin) (lines []string) {
	context, extension := "", ""
	for line := range strings.Lines(a.Do("asterisk -rx 'dialplan show'")) {
		if found := shownContext.FindStringSubmatch(line); found != nil {
			context = found[1]
		} else if found := shownStep.FindStringSubmatch(line); found[1]+found[2] != "" &&
			!strings.HasPrefix(context, "pum-") {
			if found[1] != "" {
				extension = found[1]
			}
			lines = append(lines, strings.Join(strings.Fields(context+" "+extension+" "+found[2]), " "))
		}
	}
	slices.Sort(lines)
	return lines
}

func TestAsteriskHasTheSameStepsAsBefore(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	pbx := a.StartAsterisk(installation, lab.SiteConfig{Files: grownOffice(t), With: []string{"app_queue"}})
	pbx.Init(site + " --peer paris,2000,2XXX,127.0.0.1:9")
	before, mark := outline(a), pbx.Mark()
	if !slices.Contains(before, "from-internal '1102' => [ring] 2. Dial") {
		t.Fatalf("the outline is %q", before)
	}
	a.Do("pum-sidecar adopt --switch-dir pbx/etc --reload")
	if diff := cmp.Diff(before, outline(a)); diff != "" {
		t.Error(diff)
	}
	for name, context := range map[string]string{
		"1002": "pum-from-internal", "door": "pum-lobby", "paris": "pum-trunk-from-internal", "carrier": "from-carrier",
		"1900": "from-internal",
	} {
		a.Expect(a.Do("asterisk -rx 'pjsip show endpoint "+name+"'"), `\n context +: `+context+`\n`)
	}
	a.Expect(a.Do("asterisk -rx 'pjsip show endpoint 1002'"), `\n mailboxes +: 1500@office,1002@pum\n`)
	a.Expect(a.Do("asterisk -rx 'queue show sales'"),
		`Bob \(Local/bob@pum-phone/n from hint:bob@pum-phone\) with penalty 1`)
	complaint := regexp.MustCompile(`(WARNING|ERROR).* (pbx_config|config|pbx|app_queue)\.c:`)
	for _, line := range pbx.Process.Lines()[mark:] {
		if complaint.MatchString(line) {
			t.Error(line)
		}
	}

	a.Do("pum-sidecar adopt --switch-dir pbx/etc --reload --undo")
	a.Expect(a.Do("asterisk -rx 'pjsip show endpoint 1002'"), `\n context +: from-internal\n`)
	if shown := a.Do("asterisk -rx 'dialplan show'; asterisk -rx 'queue show'"); strings.Contains(shown, "pum-") {
		t.Error(shown)
	}
}

// TestAdoptedLinesRingAsBefore has no node, and so an empty table.
func TestAdoptedLinesRingAsBefore(t *testing.T) {
	t.Parallel()
	for name, without := range map[string][]string{"with EVAL_EXTEN": nil, "without": {"func_evalexten"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a := rehearsal.New(t)
			pbx := a.StartAsterisk(installation, lab.SiteConfig{
				Desks: []string{"1101", "1102"}, Lines: []string{"bob"}, Without: without, With: []string{"app_queue"},
				Files: files{"queues.conf": "[general]\n[sales]\nmember => PJSIP/bob\n"},
				Dialplan: `exten => 1103,hint,PJSIP/bob
exten => 1103,1,Dial(${HINT},20)
exten => 71,1,Dial(${HINT(1103@extra)}&PJSIP/1102,20)
exten => 72,1,Dial(${PJSIP_DIAL_CONTACTS(bob)},20)
exten => 73,1,ExecIf($[1 = 2]?Dial(PJSIP/1102):Dial(PJSIP/bob,20))
exten => 74,1,RetryDial(beep,1,1,PJSIP/bob,20)
exten => 75,1,Queue(sales)`,
			})
			a.Expect(pbx.Follow(pbx.Init(site)), "Phones that are desks: 3")
			for _, number := range []string{"1103", "71", "72", "73", "74", "75"} {
				a.Reaches(pbx.Phone("1101"), number, pbx.Phone("bob"))
			}
		})
	}
}

// TestThreeCommandsToARoamingCall starts with an Asterisk that has neither ARI's modules nor its files.
func TestThreeCommandsToARoamingCall(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	pbx := a.StartAsterisk(installation, lab.SiteConfig{
		Desks: []string{"1101", "1102", "1103"},
		Files: files{"voicemail.conf": "[general]\n[default]\n1101 => 4827,Ada\n"},
	})
	a.Do(`cd pbx/etc; rm ari.conf http.conf minivm.conf; sed -i -E ` +
		`'/res_ari|stasis|websocket|minivm|func_|loopback/d' modules.conf`)
	a.Must(pbx.Restart(a.Ctx))

	steps := a.Do("pum-sidecar init asterisk --switch-dir pbx/etc " + site +
		" --address " + strings.TrimPrefix(pbx.ARIURL, "http://") + " --listen " + a.Address() + " --api " +
		a.Address())
	a.Expect(pbx.Follow(steps), "Users: 3 added")
	a.Start("pum-sidecar serve", "msg=ready")

	a.Reaches(pbx.Phone("1103"), "1101", pbx.Phone("1101"))
	pbx.LogIn("1102", "*11", "1101", "4827")
	a.Reaches(pbx.Phone("1103"), "1101", pbx.Phone("1102"))
	if report := a.Doctor(""); strings.Contains(report, "warning switch asterisk modules") {
		t.Error(report)
	}
}

func TestFromTheHookToTheTable(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	pbx := a.StartAsterisk(installation, lab.SiteConfig{
		Desks: []string{"1101", "1102"}, Ordinary: "exten => 1001,1,Dial(PJSIP/1001,30)",
	})
	pbx.HookByHand(pbx.Init(site))
	node := a.Start("pum-sidecar serve", "msg=ready")
	a.Do("pum-sidecar user add 1001 --name Ada; pum-sidecar login 1001 1101")
	calls := func() {
		t.Helper()
		a.Reaches(pbx.Phone("1102"), "1001", pbx.Phone("1101"))
		if from := a.Reaches(pbx.Phone("1101"), "1102", pbx.Phone("1102")).From; from.Number != "1001" {
			t.Errorf("Ada calls as %+v", from)
		}
	}
	calls()

	const adopt = "pum-sidecar adopt --switch-dir pbx/etc --reload"
	left := a.Do(adopt)
	a.Expect(left, `pjsip.conf:\d+: calls from here still pass the hook.*\n.* such as phones,`)
	if strings.Contains(left, "remove this line") {
		t.Error("the hook's contexts are to go while endpoints are in them:\n", left)
	}
	calls()

	a.Reload(node)
	a.Do("until pum-sidecar table show | grep -q 1001; do sleep 0.1; done")
	a.Doctor("", `warning switch asterisk adoption: the hook is still in pum-hook.conf:\d+`)
	a.Edit("pbx/etc/pjsip.conf", "pum-hotdesk", "phones")
	a.Expect(a.Do(adopt), `extensions.conf:\d+: the table has taken the place of pum-hook.conf`)
	a.Edit("pbx/etc/extensions.conf", "#include pum-hook.conf", "")
	if left := a.Do(adopt); strings.Contains(left+a.Read("pbx/etc/extensions.conf"), "hotdesk") {
		t.Error(left, a.Read("pbx/etc/extensions.conf"))
	}
	node.Kill()
	calls()
}
