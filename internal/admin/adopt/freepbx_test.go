package adopt_test

import (
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/adopt"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

const (
	generated, generatedEndpoints = "extensions_additional.conf", "pjsip.endpoint.conf"
	overrides, ownDialplan        = "extensions_override_freepbx.conf", "extensions_custom.conf"
)

// newFreePBX has nothing to report, until some files are replaced.
func newFreePBX(t *testing.T, own files) *office {
	all := readArchive(t, "testdata/freepbx.txtar")
	all[settingsName] = `policy.emergency_numbers = ["911"]` + "\n" + settings
	maps.Copy(all, own)
	return newOffice(t, t.TempDir(), all)
}

func (o *office) overlay() adopt.Overlay {
	numbers, err := roles.ParsePatterns("1XXX")
	o.must(err)
	return adopt.Overlay{Dir: o.dir, Numbers: numbers, Trunks: []string{"paris"}}
}

func (o *office) printed(part func(adopt.Overlay) (string, error)) string {
	o.Helper()
	text, err := part(o.overlay())
	o.must(err)
	return text
}

func TestOnFreePBXOnlyItsCustomFilesChange(t *testing.T) {
	t.Parallel()
	o := newFreePBX(t, files{overrides: "; Ours.\r\n[macro-dial-one]\r\nexten => s,3,Dial(${DSTRING},90)"})
	original := o.files()
	plan := o.adopt()
	var changed []string
	for _, change := range plan.Changes {
		changed = append(changed, strings.TrimPrefix(change.Path, o.dir+"/"))
	}
	want := "pum.conf ari_additional_custom.conf " + overrides + " pjsip.aor_custom_post.conf " + settingsName
	if got := strings.Join(changed, " "); got != want {
		t.Errorf("it changes %s", got)
	}
	if reports := o.reports(plan); reports != "" {
		t.Error(reports)
	}
	adopted := o.files()
	expect(t, adopted["ari_additional_custom.conf"], "[pum]\n", `password = the\;secret`)
	before, _, _ := strings.Cut(adopted[overrides], "; Ours.")
	expect(t, before, " freepbx dialplan --switch-dir "+o.dir+" --numbers 1XXX --trunks paris 2>/dev/null || true)")
	expect(t, o.printed(adopt.Overlay.Dialplan), "exten => s,3,Dial(${SET(pum_dial=${DSTRING},90)")
	o.undo(original)
}

func TestOverlayTakesThePlacesOfFreePBXsSteps(t *testing.T) {
	t.Parallel()
	printed := newFreePBX(t, nil).printed(adopt.Overlay.Dialplan)
	expect(t, printed,
		"[macro-dial-one]\nexten => s,1,Set(DEVICES=${SET(pum_value=${DB(AMPUSER/${DEXTEN}/device)})",
		"exten => s,3(dial),Dial(${SET(pum_dial=${DSTRING},${ARG1},r(a\\;b))",
		"exten => s,1(dial),AGI(${SET(pum_dial=${FMGRP}-${ARG3}):0:0}${EVAL_EXTEN(pum-freepbx-group,s,1):0:0}agi://",
		"exten => s,12(ten),Dial(${SET(pum_dial=${ds}b(headers^s^1)):0:0}",
		"exten => s,113,Dial(${SET(pum_dial=${${HuntMember}}${ds})",
		"exten => 911/1101,2,GosubIf(${SET(EMERGENCYROUTE=YES):0:0}",
		"exten => 1001,hint,PJSIP/1001&PJSIP/991001&Custom:pum-1001,CustomPresence:1001\n",
		"exten => 1004,hint,&Custom:pum-1004,CustomPresence:1004\n",
		"[pum-freepbx-routes]\nexten => 911,1,NoOp()\n")
	if strings.Contains(printed, "5001") {
		t.Errorf("an extension that is not the site's has changed:\n%s", printed)
	}
}

func TestOverlayAddsToFreePBXsEndpoints(t *testing.T) {
	t.Parallel()
	o := newFreePBX(t, nil)
	if printed := o.printed(adopt.Overlay.Endpoints); strings.Contains(printed, "context") {
		t.Errorf("before adopt, there is no context to give:\n%s", printed)
	}
	o.adopt()
	o.edit(generatedEndpoints, "context=lobby", "context=made-since")
	want := `[1001](+type=endpoint)
context=pum-from-internal
mailboxes=1001@default,1001@pum
[1001](+type=aor)
mailboxes=1001@default,1001@pum
[1002](+type=endpoint)
context=pum-from-internal
[1002](+type=aor)
mailboxes=1002@default,1002@pum
[1101](+type=endpoint)
mailboxes=1101@pum
[paris](+type=endpoint)
context=pum-trunk-from-internal
send_pai=yes
trust_id_inbound=yes
trust_id_outbound=yes
`
	if got := o.printed(adopt.Overlay.Endpoints); got != want {
		t.Errorf("it prints:\n%s", got)
	}
}

func TestOverlayPrintsNothingOfFilesThatDoNotLoad(t *testing.T) {
	t.Parallel()
	o := newFreePBX(t, files{ownDialplan: "[cut short", generatedEndpoints: "#include gone.conf\n"})
	for _, part := range []func(adopt.Overlay) (string, error){adopt.Overlay.Dialplan, adopt.Overlay.Endpoints} {
		if text, err := part(o.overlay()); text != "" || err == nil {
			t.Errorf("it prints %q, with the error %v", text, err)
		}
	}
}

func TestWhatIsLeftToFreePBXsAdministrator(t *testing.T) {
	t.Parallel()
	const route = "[outrt-9]\nexten => "
	for want, edit := range map[string][3]string{
		"`fwconsole setting HTTPBINDADDRESS 127.0.0.1 && fwconsole setting HTTPBINDPORT 8088 && fwconsole setting " +
			"HTTPTLSENABLE 0 && fwconsole setting HTTPENABLED 1 && fwconsole reload`": {
			"http.conf", "enabled=yes", "enabled=no\ntlsenable=yes\nbindport=80",
		},
		`write url = "http://127.0.0.1:8088/pbx"`:    {"http.conf", "enabled=yes", "enabled=yes\nprefix=pbx"},
		"`fwconsole setting ENABLE_ARI 1 && ":        {"ari.conf", "enabled=yes", "enabled=no"},
		"fwconsole ma downloadinstall arimanager":    {"ari.conf", "#include", ";"},
		"the node's user may only read":              {"ari.conf", "#include", "[pum]\nread_only=yes\n#include"},
		"take app_minivm.so off":                     {"modules.conf", "\n", "\nnoload = app_minivm.so\n"},
		"is missing, so hunt groups ring the old":    {generated, "${${HuntMember}}", "${NEXT}"},
		"custom.conf:2: this step of your own rings": {ownDialplan, "", "[own]\nexten => 5,1,Dial(PJSIP/1001)\n"},
		"no extension of the same number, as in":     {generated, "1002,hint", "5002,hint"},
		"neither PJSIP nor virtual, so their calls follow nobody: 1004": {
			generated, "1004,hint,", "1004,hint,SIP/1004",
		},
		"there is no trunk named paris":  {generatedEndpoints, "[paris]", "[lyon]"},
		"has its own *11 and *12, which": {generated, "*31,1", "*11,1,NoOp()\nexten => _*11.,1,NoOp()\nexten => *12,1"},
		"*13 hides FreePBX's *13 in":     {ownDialplan, "", "[from-internal]\nexten => *13,1,NoOp()\n"},
		`add "*72.", "*78" to personal_codes`: {
			ownDialplan, "",
			"[app-dnd-on]\nexten => *78,1,NoOp()\nexten => en,1,NoOp()\n[app-cf-on]\nexten => _*72.,1,NoOp()",
		},
		"no outbound route is marked Emergency":   {generated, "EMERGENCYROUTE", "INTRACOMPANYROUTE"},
		"pattern _0X. takes ordinary numbers":     {ownDialplan, "", route + "_0X.,1,Set(EMERGENCYROUTE=YES)\n"},
		"pattern _100X takes ordinary numbers":    {ownDialplan, "", route + "_100X,1,Set(EMERGENCYROUTE=YES)\n"},
		"an emergency route here takes 9911":      {ownDialplan, "", route + "9911,1,Set(EMERGENCYROUTE=YES)\n"},
		"conf:2: with this list, a call":          {ownDialplan, "", "[globals]\nPUM_EMERGENCY=112\n"},
		"conf:2: calls through this hook":         {ownDialplan, "", "[own]\nexten => 5,1,Gosub(pum-route,s,1(5))"},
		"CALL can be sent to 112, which no":       {settingsName, `["911"]`, `["911", "112"]`},
		"no PJSIP extension has a number in 1X00": {settingsName, "1XXX", "1X00"},
	} {
		o := newFreePBX(t, nil)
		o.edit(edit[0], edit[1], edit[2])
		reports := o.reports(o.prepare())
		if !strings.Contains(reports, want) || strings.Count(reports, "\n") != 1 {
			t.Errorf("want only %q, but it reports:\n%s", want, reports)
		}
		if printed := o.printed(adopt.Overlay.Dialplan); strings.Contains(printed, "X.,1,NoOp()") {
			t.Errorf("any outside call would count as an emergency:\n%s", printed)
		}
	}
}

func TestAFreePBXOnWhichNoCallCouldFollowIsRefused(t *testing.T) {
	t.Parallel()
	for want, own := range map[string]files{
		"write execincludes = yes under [options]":    {"asterisk.conf": "[options]\n"},
		"does not include pjsip.aor_custom_post.conf": {"pjsip.conf": "#include pjsip.endpoint.conf\n"},
		"Asterisk could not read this either":         {ownDialplan: "#include gone.conf\n"},
		"would need func_evalexten.so":                withOldModules(files{}),
	} {
		o := newFreePBX(t, own)
		if _, err := os.Stat(o.path("modules")); err == nil {
			o.edit("asterisk.conf", "/nowhere", o.path("modules"))
		}
		if _, err := adopt.Prepare(o.request()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, but the error is %v", want, err)
		}
	}
}
