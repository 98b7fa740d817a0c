package doctor_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
)

func TestAsterisk(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	pbx := a.StartAsterisk(installation, lab.SiteConfig{Desks: []string{"1101", "1102"}})
	steps := pbx.Init("--site berlin --number 1000 --numbers 1XXX --emergency 112")
	a.Doctor("", stopped, "failure switch asterisk connection: .*refused.* => .*http.conf")
	pbx.HookByHand(steps)
	a.Doctor("", stopped, "ok switch asterisk connection", `\w+ switch asterisk version: Asterisk \d`, "ok switch asterisk modules", "ok switch asterisk dialplan",
		"warning switch asterisk adoption: it is not adopted.* => .*pum-sidecar adopt")

	const trunkless = "[[peer]]\nname = \"paris\"\nnumber = \"2000\"\nnumbers = [\"2XXX\"]\naddresses = [%q]\n[[asterisk]]"
	peer := fmt.Sprintf(trunkless, a.Address())
	for _, test := range []struct{ file, from, to, reload, finding string }{
		{"ari.secret", "\n", "x", "", "failure switch asterisk connection: .*wrong user name or password"},
		{"pbx/etc/ari.conf", "read_only = no", "read_only = yes", "module reload res_ari.so", "failure switch asterisk connection: .*read_only = no"},
		{"pbx/etc/pum-hook.conf", "#include pum.conf", "", "dialplan reload", "failure switch asterisk dialplan: pum.conf is not loaded"},
		{file, "username =", "app = \"second\"\nusername =", "", "failure switch asterisk dialplan: this node is never asked"},
		{file, `["112"]`, `["112", "0-11[02]!"]`, "", "failure switch asterisk emergency: .*know 0110 as.* => run `pum-sidecar dialplan"},
		{"pbx/etc/pjsip.conf", "= hotdesk", "= phones", "module reload res_pjsip.so", `failure switch asterisk desks: none can dial \*11 in its context: phones`},
		{file, "PJSIP/{desk}", "PJSIP/sip-{desk}", "", "warning switch asterisk desks: no endpoint looks like"},
		{file, "[[asterisk]]", peer, "", "warning switch asterisk trunks: it has no trunk to paris|failure peer"},
		{file, "#elsewhere = \"PJSIP/elsewhere\"", "paris = \"PJSIP/paris\"\n" + strings.TrimSuffix(peer, "[[asterisk]]"), "", "failure switch asterisk trunks: there is no endpoint PJSIP/paris|failure peer"},
		// Last, since a reload does not take a global away.
		{"pbx/etc/extensions.conf", "[globals]", "[globals]\nPUM_EMERGENCY = 911", "dialplan reload", "failure switch asterisk emergency: .* => add it to the global"},
	} {
		reload := func() {
			if test.reload != "" {
				a.Do("asterisk -rx '" + test.reload + "'")
			}
		}
		undo := a.Edit(test.file, test.from, test.to)
		reload()
		a.Doctor("", append(strings.Split(test.finding, "|"), stopped)...)
		undo()
		reload()
	}
	a.Do("asterisk -rx 'dialplan set global PUM_EMERGENCY 911,112'; asterisk -rx 'module unload func_db.so'")
	a.Doctor("", stopped, "ok switch asterisk emergency", "warning switch asterisk modules: .* => load func_db")
	a.Do("asterisk -rx 'module unload func_base64.so'")
	a.Doctor("", stopped, "failure switch asterisk modules: .* => load func_base64")
}

func TestARunningNodeIsNotDisturbed(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	pbx := a.StartAsterisk(installation, lab.SiteConfig{Desks: []string{"1101", "1102"}})
	pbx.HookByHand(pbx.Init("--site berlin --number 1000 --numbers 1XXX"))
	node := a.Start("pum-sidecar serve", "msg=ready")
	a.Do("pum-sidecar user add 1001 --pin 2580; pum-sidecar login 1001 1101")
	mark, asteriskMark := len(node.Lines()), pbx.Mark()
	a.Doctor("", "ok switch asterisk dialplan")
	a.Reaches(pbx.Phone("1102"), "1001", pbx.Phone("1101"))
	disturbed := func(line string) bool {
		return strings.Contains(line, "level=ERROR") || strings.Contains(line, "connected to") || strings.Contains(line, "WebSocket connection")
	}
	if lines := slices.Concat(node.Lines()[mark:], pbx.Process.Lines()[asteriskMark:]); slices.ContainsFunc(lines, disturbed) {
		t.Error(strings.Join(lines, "\n"))
	}

	// A second node takes the app name, which only the first can tell.
	b := rehearsal.New(t)
	b.Write("ari.secret", a.Read("ari.secret"))
	b.Do(fmt.Sprintf("pum-sidecar init asterisk --site b --number 1 --numbers 1X --context phones --address %s --listen %s --api %s",
		strings.TrimPrefix(pbx.ARIURL, "http://"), b.Address(), b.Address()))
	b.Start("pum-sidecar serve", "msg=ready")
	a.Await(node, mark, "same app name")
	a.Doctor("", "failure switch asterisk node: .*same app name.* => give each node its own app")
}
