package adopt_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// setting returns what Asterisk will take for a key of each section that has it, as "name=value" with spaces between.
func (o *office) setting(file, key string) string {
	var found []string
	for _, section := range (&astconf.Dir{Path: o.dir}).Load(file).Sections {
		if value := section.Value(key); !section.Template && value != "" {
			found = append(found, section.Name+"="+value)
		}
	}
	return strings.Join(found, " ")
}

func TestWhoIsAPhone(t *testing.T) {
	t.Parallel()
	const fixed = "[fixed](!)\ntype=endpoint\ncontext=in\n"
	for name, c := range map[string]struct{ pjsip, steps, want string }{
		"by name": {"[1001](phone)\ncallerid=<1002>", "", "1001=1001"},
		"by caller ID": {
			"[a](phone)\ncallerid=\"A <b>\" <10-01>\n[b](phone)\ncallerid=1002", "", "a=1001 b=1002",
		},
		"by hint": {"[a](phone)\ncallerid=<+4930555>", "1001,hint,PJSIP/a&Custom:dnd", "a=1001"},
		"by Dial": {"[a](phone)", "1001,1,Dial(PJSIP/a,20)", "a=1001"},
		"shared caller ID": {
			"[a](phone)\ncallerid=<1500>\n[b](phone)\ncallerid=<1500>", "1001,hint,PJSIP/a", "a=1001 b=1500",
		},
		"nothing to tell by": {
			"[a](phone)\ncallerid=<1500>\n[b](phone)\ncallerid=<1500>", "1001,hint,PJSIP/a&PJSIP/b", "",
		},
		"second phone":  {"[a](phone)\ncallerid=<1001>\n[1001](phone)", "", "1001=1001"},
		"other numbers": {"[200](phone)\n[1000](phone)\n[2001](phone)", "", ""},
		"fixed address": {
			"[1001](fixed)\ncallerid=<1001>\n[a](fixed)\ncallerid=<1002>", "1002,hint,PJSIP/a", "1001=1001 a=1002",
		},
		"carrier by address":     {"[1001](fixed)\n[c](fixed)\ncallerid=<1002>", "", ""},
		"carrier that registers": {"[c](phone)\ncallerid=<1001>\n[c]\ntype=identify\nendpoint=c", "", ""},
		"carrier's account":      {"[1001](fixed)\noutbound_auth=x\ncallerid=<1001>", "", ""},
		"registration there":     {"[1001](phone)\n[r]\ntype=registration\nendpoint=1001", "", ""},
		"same credentials":       {"[1001](phone)\noutbound_auth=x\n[r]\ntype=registration\noutbound_auth=x", "", ""},
		"gateway":                {"[1001](phone)", "_0X.,1,Dial(PJSIP/${EXTEN}@1001)", ""},
		"gateway by URI":         {"[1001](phone)", "_0X.,1,Dial(PJSIP/1001/sip:${EXTEN}@gw)", ""},
		"own number at itself":   {"[1001](phone)", "1001,1,Dial(PJSIP/1001@1001)", "1001=1001"},
		"anonymous":              {"[anonymous](phone)\ncallerid=<1001>", "", ""},
	} {
		o := newOffice(t, t.TempDir(),
			files{"pjsip.conf": phones + fixed + c.pjsip, "extensions.conf": "[in]\nexten => " + c.steps})
		var found []string
		for _, p := range o.adopt().Phones {
			found = append(found, p.Endpoint+"="+p.Number)
		}
		if got := strings.Join(found, " "); got != c.want ||
			strings.Count(o.setting("pjsip.conf", "context"), "pum-") != len(found) {
			t.Errorf("%s: the phones are %q, not %q, and the contexts %s", name, got, c.want,
				o.setting("pjsip.conf", "context"))
		}
	}
}

func TestOnlyPhonesAndPeersGetNewSettings(t *testing.T) {
	t.Parallel()
	o := newOffice(t, t.TempDir(), files{"pjsip.conf": phones + `[team](!,phone)
mailboxes=1500@default
[1001](phone)
context=lobby
mailboxes=1001
[1002](team)
[1003](1002)
[copy](1002)
[paris](phone)
[1004]
type=endpoint
aors=1004
[1004]
type=aor
max_contacts=2
mailboxes=1004@default
[1005](phone)
mailboxes=1005@pum`})
	original := o.files()
	o.adopt()
	expect(t, o.setting("pjsip.conf", "context"),
		"1001=pum-lobby 1002=pum-in 1003=pum-in copy=in paris=pum-trunk-in 1004=pum-default 1005=pum-in")
	expect(t, o.setting("pjsip.conf", "mailboxes")+".",
		"1001=1001,1001@pum 1002=1500@default,1002@pum 1003=1500@default,1003@pum copy=1500@default "+
			"1004=1004@default,1004@pum 1005=1005@pum.")
	for _, key := range []string{"send_pai", "trust_id_inbound", "trust_id_outbound"} {
		if got := o.setting("pjsip.conf", key); got != "paris=yes" {
			t.Errorf("%s: %s", key, got)
		}
	}
	o.undo(original)
}

func TestLaterRunsFollowTheSite(t *testing.T) {
	t.Parallel()
	o := newOffice(t, t.TempDir(), files{"extensions.conf": "[in]\n[lobby]\n"})
	o.adopt()
	expect(t, o.files()["pjsip.conf"], "[phone](!)\ntype=endpoint\ncontext=pum-in\n")

	// A carrier takes the phones' template, and Bob gets another phone.
	o.edit("pjsip.conf", "[bob](phone)", "[carrier](phone)\n[805ec0](phone)")
	o.edit("extensions.conf", "\n[lobby]\n", "\n[lobby]\nexten => 0,1,Dial(PJSIP/0@carrier&PJSIP/1001)\n")
	o.adopt()
	expect(t, o.setting("pjsip.conf", "context"), "1001=pum-in carrier=in 805ec0=pum-in")
	expect(t, o.files()["extensions.conf"], spell("Dial(«PJSIP/0@carrier&PJSIP/1001»)"))
	if desks := o.request().Config.Asterisk[0].Desks; fmt.Sprint(desks) != "map[1002:PJSIP/805ec0]" {
		t.Errorf("the desks are %v", desks)
	}

	// The phones' rights go on following their template.
	o.edit("pjsip.conf", "context=in\naors=any", "context=lobby\naors=any")
	o.adopt()
	expect(t, o.setting("pjsip.conf", "context"), "1001=pum-lobby carrier=lobby 805ec0=pum-lobby")
}

func TestWizard(t *testing.T) {
	t.Parallel()
	o := newOffice(t, t.TempDir(), files{"pjsip_wizard.conf": `[user](!)
type = wizard
accepts_registrations = yes
endpoint/context = in
hint_application = Dial(PJSIP/${EXTEN})
[carol](user)
hint_exten = 1003
aor/mailboxes = 1003@default
[1900](user)
sends_registrations = yes
`})
	original := o.files()
	o.adopt()
	expect(t, o.setting("pjsip_wizard.conf", "endpoint/context"), "carol=pum-in 1900=in")
	expect(t, o.setting("pjsip_wizard.conf", "hint_context"), "carol=in")
	expect(t, o.setting("pjsip_wizard.conf", "aor/mailboxes"), "carol=1003@default,1003@pum")
	expect(t, o.setting("pjsip_wizard.conf", "hint_application"), spell("carol=Dial(«PJSIP/${EXTEN}»)"))
	o.undo(original)
}

func TestDesksJoinThoseThatAreListed(t *testing.T) {
	t.Parallel()
	for listed, want := range map[string]string{
		"":                                   "map[1002:PJSIP/bob] true",
		"busy_lamps = false\ndesks = {}":     "map[1002:PJSIP/bob] false",
		`desks = { 1007 = "PJSIP/x" } # new`: "map[1002:PJSIP/bob 1007:PJSIP/x] true",
		`desks.1007 = "PJSIP/x"`:             "map[1002:PJSIP/bob 1007:PJSIP/x] true",
		"[asterisk.desks]\n1007 = 'PJSIP/x'": "map[1002:PJSIP/bob 1007:PJSIP/x] true",
		`desks = { 1003 = "PJSIP/bob" }`:     "map[1003:PJSIP/bob] true",
	} {
		o := newOffice(t, t.TempDir(),
			files{settingsName: "\ufeff" + strings.ReplaceAll(settings+listed, "\n", "\r\n")})
		original := o.files()
		o.adopt()
		c, err := config.Load(o.path(settingsName))
		o.must(err)
		if got := fmt.Sprint(c.Asterisk[0].Desks, c.Asterisk[0].BusyLamps); got != want {
			t.Errorf("%q gives %s, not %s", listed, got, want)
		}
		o.undo(original)
	}
}

func TestNamesAndPINs(t *testing.T) {
	t.Parallel()
	o := newOffice(t, t.TempDir(), files{
		"pjsip.conf": phones +
			"[1001](phone)\ncallerid=M\xfcller <1001>\n[1002](phone)\nmailboxes=77@b\n[1003](phone)\n" +
			"[1004](phone)\nmailboxes=1004@b\n[1005](phone)\n[1006](phone)\nmailboxes=88@b\n" +
			"[1007](phone)\nmailboxes=88@b\n",
		"voicemail.conf": "[a]\n1001 => -0042,Other\n1003 => 3\n1004 => 4\n1005 => 5,,,,passwordlocation=spooldir\n" +
			"[b]\n77 => 2,Grace\n88 => 8\n1003 => 33\n1004 => 44\n",
		"voicemail/a/1005/secret.conf": "[general]\npassword = 55\n",
	})
	expect(t, fmt.Sprint(o.prepare().Phones), "{1001 1001 Müller 0042 }", "{1002 1002 Grace 2 }",
		"{1003 1003   several contexts",
		"{1004 1004  44 }", "{1005 1005  55 }", "{1006 1006   it has no mailbox")
}
