package doctor_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
)

const (
	berlin  = "--site berlin --number 1000 --numbers 1XXX"
	warning = "warning switch asterisk "
	noPeer  = "failure peer"
)

// warnsOnlyOf fails the test if a report has another warning about the switch. Asterisk 16's age gets one.
func warnsOnlyOf(a *rehearsal.Admin, report string, count int) {
	a.Helper()
	found := regexp.MustCompile(`(?m)^`+warning+`.*`).FindAllString(strings.ReplaceAll(report, warning+"version", ""),
		-1)
	if len(found) != count {
		a.Errorf("want %d warnings, and got:\n%s", count, strings.Join(found, "\n"))
	}
}

func TestWhatIsNotAdoptedIsNamed(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	port, err := lab.FreePort()
	a.Must(err)
	pbx := a.StartAsterisk(installation, lab.SiteConfig{
		Desks: []string{"1101", "1102"}, Lines: []string{"carrier", "1900"}, With: []string{"app_queue"},
		Trunks:  []lab.Trunk{{Name: "paris", SIPPort: port, Numbers: "2XXX"}},
		Globals: map[string]string{"OUT": "PJSIP/carrier", "BOSS": "PJSIP/1101"},
		Files:   map[string]string{"queues.conf": "[general]\n[sales]\nmember => PJSIP/1101,0,Ada (boss)\n"},
		Dialplan: `exten => _0X.,1,Dial(PJSIP/${EXTEN}@1900)
exten => 9,1,Dial(${OUT})
exten => 8,1,ChanIsAvail(${BOSS})
 same => n,Set(FREE=${AVAILORIGCHAN})
 same => n,Dial(${FREE})
;later`,
	})
	pbx.Follow(pbx.Init(berlin + " --peer paris,2000,2XXX," + a.Address()))
	warnsOnlyOf(a, a.Doctor("", stopped, noPeer, "ok switch asterisk dials", "ok switch asterisk phones",
		warning+"table: no node has filled it", warning+"trunks: .* when paris is down.* => set qualify_frequency"), 2)

	a.Edit("pbx/etc/pjsip.conf", "contact = sip:", "qualify_frequency = 60\ncontact = sip:")
	a.Write("pbx/etc/pjsip.conf", a.Read("pbx/etc/pjsip.conf")+
		"[0004f2aa](common)\ncontext = ordinary\naors = 0004f2aa\ncallerid = "+
		"<1103>\n[0004f2aa](registers)\n[paris](+type=endpoint)\ncontext = numbers\n")
	a.Edit("pbx/etc/extensions.conf", ";later", `exten => 600/1102,1,NoOp()
 same => n(ring),ExecIf($[1]?Dial(${BOSS}&PJSIP/1102,20))
exten => 601,1,Page(PJSIP/0004f2aa)
exten => 9112,1,Dial(PJSIP/112@1900)
include => pum-hints
include => keys
[keys]
exten => 701,hint,Custom:slot`)
	a.Do("asterisk -rx 'core reload'; asterisk -rx 'queue add member PJSIP/1102 to sales'")
	warnsOnlyOf(a, a.Doctor("", stopped, noPeer,
		warning+`dials: extensions.conf:\d+: 600@extra, step 2, .*Dial\(\$\{BOSS\}&PJSIP/1102,20\)\) => run `+
			`.pum-sidecar adopt`,
		warning+`dials: .* 601@extra, step 1, .*Page\(PJSIP/0004f2aa\)`,
		warning+"queues: the member PJSIP/1102 of sales",
		warning+"phones: the context ordinary is not adopted.* at 0004f2aa =>",
		warning+"trunks: the context numbers of paris",
		warning+`hints: in \[extra\], pum-hints hides the hints of keys`,
		warning+"emergency: EMERGENCY CALLS dialled as 9112 show", warning+"table"), 8)

	a.Edit("pbx/etc/extensions.conf", "include => pum-hints\ninclude => keys", "include => keys\ninclude => pum-hints")
	a.Edit(file, `"112"`, `"112", "9112"`)
	a.Do("pum-sidecar adopt --switch-dir pbx/etc --reload; asterisk -rx 'queue remove member PJSIP/1102 from sales'")
	warnsOnlyOf(a, a.Doctor("--switch-dir pbx/etc", stopped, noPeer, warning+"table"), 1)

	a.Do("rm bin/asterisk; printf '#!/bin/sh\necho Unable to connect; exit 1' > bin/asterisk; chmod +x bin/asterisk")
	a.Doctor("", stopped, noPeer, "ok switch asterisk phones|"+warning+"phones",
		warning+"dials: .*cannot be listed.*Unable to connect")
	a.Write("bin/asterisk", "#!/bin/sh\necho '  Configuration directory: /elsewhere'")
	a.Doctor("", stopped, noPeer, warning+"dials: .*reaches another Asterisk")
}

func TestTheTable(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	pbx := a.StartAsterisk(installation, lab.SiteConfig{Desks: []string{"1101", "1102"}})
	pbx.Follow(pbx.Init(berlin))
	node := a.Start("pum-sidecar serve", "msg=ready")
	a.Do("until asterisk -rx 'database get pum/table complete' | grep -q Value; do sleep 0.1; done")
	warnsOnlyOf(a, a.Doctor("", "ok switch asterisk table"), 0)

	// The switch takes no write, and still answers.
	undo := a.Edit("pbx/etc/pum.conf", "exten => put,1,", "exten => put,1,Hangup()\n same => n,")
	mark := len(node.Lines())
	a.Do("asterisk -rx 'dialplan reload'; pum-sidecar login 1101 1102")
	a.Await(node, mark, "behind the store")
	a.Doctor("", "failure switch asterisk table: .*behind the store")
	undo()
	node.Kill()

	a.Do("asterisk -rx 'dialplan reload'; pum-sidecar table clear")
	a.Doctor("", stopped, "failure switch asterisk table: it has been cleared.* => run `pum-sidecar table fill`")
	a.Do("pum-sidecar table fill")
	for module, finding := range map[string]string{"func_groupcount": "table: .*", "func_evalexten": "modules: .*",
		"pbx_loopback": "modules: .*"} {
		a.Do(fmt.Sprintf("asterisk -rx 'module unload %s.so'", module))
		a.Doctor("", stopped, "failure switch asterisk "+finding+"load "+module)
		a.Do("pum-sidecar adopt --switch-dir pbx/etc --reload")
	}
	a.Edit("pbx/etc/pum.conf", "[pum-digest]", "[pum-older]")
	a.Do("asterisk -rx 'dialplan reload'")
	a.Doctor("", stopped, warning+"dialplan: .*from another version")
}
