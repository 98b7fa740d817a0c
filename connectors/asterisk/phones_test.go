package asterisk_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// finding returns all that the doctor says about a subject, with its severity.
func (p *pbx) finding(n *node, subject string) (text string) {
	for _, f := range n.DiagnoseSettings(p.ctx, connectors.Settings{Screens: connectors.Screens{Text: "{name}"}}) {
		if f.Subject == subject || f.Subject == "settings" {
			text += string(f.Severity) + ": " + f.Message
		}
	}
	return text
}

// editEndpoints adds lines to pjsip.conf below one that it has.
func (p *pbx) editEndpoints(below, lines string) {
	file := filepath.Join(p.dir, "etc", "pjsip.conf")
	p.ok(os.WriteFile(file, []byte(strings.Replace(string(must(os.ReadFile(file))), below, below+lines, 1)), 0o600))
	must(p.CLI(p.ctx, "module reload res_pjsip.so"))
}

func TestPushes(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{
		With: []string{"res_pjsip_notify"}, Files: map[string]string{"pjsip_notify.conf": "; It must exist.\n"},
	})
	n := p.start(p.config(""))
	pusher, phone := n.pbx.(connectors.Pusher), p.phones["1002"]
	const model = "Yealink SIP-T46S (a|b):1, ${EXTEN}"
	p.ok(phone.PassFor(p.ctx, model))
	p.ok(p.phones["1003"].Unregister(p.ctx))
	var contacts map[string][]connectors.Contact
	p.eventually("the contacts", func() bool {
		contacts, _ = pusher.Contacts(p.ctx, []string{"1001", "1002", "1003", "1999"})
		return len(contacts) == 2
	})
	contact := contacts["1002"][0]
	expect(p, "make", strings.HasPrefix(contact.UserAgent, "Yealink SIP-T46S"), true)
	sent := func(p *pbx, push connectors.Push) lab.Push {
		p.t.Helper()
		mark := len(phone.Pushes())
		p.ok(pusher.Push(p.ctx, contact, push))
		got, err := phone.WaitPush(p.ctx, mark, "")
		p.ok(err)
		return got
	}

	p.run("a refresh changes the stamp", func(p *pbx) {
		p.eventually("a new stamp", func() bool { // it has whole seconds
			p.ok(phone.Register(p.ctx))
			return must(pusher.Contacts(p.ctx, []string{"1002"}))["1002"][0].Stamp != contact.Stamp
		})
	})
	p.run("MESSAGE", func(p *pbx) {
		for _, body := range []string{"Zoë, <b> & ${EXTEN} \\ \"Z\"\r\n\r\nx", ""} {
			got := sent(p, connectors.Push{ContentType: "text/html", Body: body})
			expect(p, "request", got, lab.Push{Method: "MESSAGE", ContentType: "text/html", Body: body})
		}
	})
	p.run("NOTIFY", func(p *pbx) {
		push := connectors.Push{
			Event: "Yealink-xml", ContentType: "application/xml",
			Body: `<a b="c">Zoë, ${EXTEN} $[1+1]):1 \ R&amp;D &lt;b&gt; O&#39;Neil &Event=x</a>` + "\r\n<!--;-->",
		}
		if strings.HasPrefix(installation.Version, "Asterisk 16") {
			expect(p, "refusal", errors.Is(pusher.Push(p.ctx, contact, push), connectors.ErrCannotPush), true)
			expect(p, "the doctor knows", strings.Contains(p.finding(n, "displays"), "cannot send a NOTIFY"), true)
			return
		}
		if found := p.finding(n, "displays"); !strings.Contains(found, "no default_outbound_endpoint") {
			p.t.Fatalf("the doctor says %q", found)
		}
		p.editEndpoints("[1003](registers)\n", "[default_outbound_endpoint]\ntype = endpoint\nidentify_by = ip\n")
		p.eventually("a content doctor", func() bool { return p.finding(n, "displays") == "" })

		expect(p, "request", sent(p, push), lab.Push{
			Method: "NOTIFY", Event: "Yealink-xml", ContentType: "application/xml",
			Body: `<a b="c">Zoë, ${EXTEN} $[1+1]):1 \ R+D ‹b› O’Neil +Event=x</a>` + "\r\n<!--;-->",
		})
		const event = "check-sync;reboot=false"
		got := sent(p, connectors.Push{Event: event, ContentType: "text/plain"})
		expect(p, "one without a body", got, lab.Push{Method: "NOTIFY", Event: event})
	})
	p.run("desks that are not told a name", func(p *pbx) {
		p.editEndpoints("[1001](common)\n", "send_pai = no\n")
		p.eventually("the count", func() bool { return strings.Contains(p.finding(n, "displays"), "1 of 3 desks") })
	})
}

func TestTheDoctorNamesMissingSounds(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{})
	config := p.config("")
	n := p.start(config)
	expect(p, "all there", p.finding(n, "sounds"), "ok: each prompt has its files")

	sounds := filepath.Join(p.dir, "data", "sounds")
	p.ok(os.Mkdir(filepath.Join(sounds, "custom"), 0o700))
	p.ok(os.WriteFile(filepath.Join(sounds, "custom", "number.gsm"), nil, 0o600))
	config.App, config.Prompts = "other", map[string]string{"ask_number": "custom/number", "ask_pin": "beep&custom/pin"}
	const missing = "warning: callers hear silence for these, which are not installed: "
	expect(p, "one of the site's", p.finding(p.launch(config), "sounds"), missing+"custom/pin")

	p.ok(os.RemoveAll(filepath.Join(sounds, "custom")))
	for _, folder := range []string{"fr", filepath.Join("..", "gone")} { // no phone speaks French
		p.ok(os.Rename(must(filepath.Glob(filepath.Join(sounds, "*")))[0], filepath.Join(sounds, folder)))
		found := p.finding(n, "sounds")
		expect(p, found, strings.HasPrefix(found, missing) && strings.Contains(found, "agent-pass, agent-user, "), true)
	}
}

func TestAPhonesForwardWithoutANode(t *testing.T) {
	t.Parallel()
	p, table := newOffice(t)
	p.editEndpoints("[1002](common)\n", "context = pum-enter-office\n")
	p.phones["1002"].ForwardAll("0171555")
	for name, step := range map[string]struct {
		watch    *roles.ForwardWatch
		followed bool
	}{
		"no row":         {nil, true},
		"any number":     {&roles.ForwardWatch{Any: true}, false},
		"that number":    {&roles.ForwardWatch{Refused: map[state.ForwardKind]string{0: "1999", 1: "0171555"}}, false},
		"another number": {&roles.ForwardWatch{Refused: map[state.ForwardKind]string{0: "01715550"}}, true},
		"a row's end":    {&roles.ForwardWatch{Any: true, Until: time.Now().Add(-time.Minute)}, true},
	} {
		p.run(name, func(p *pbx) {
			p.enter(table, to("1500", routeTo("1002")), connectors.Entry{Number: "1002", Forwards: step.watch})
			mark, call := p.Mark(), p.dial("1001", "#1500")
			if step.followed {
				p.reaches(call, "carrier")
				return
			}
			expect(p, "DIALSTATUS", p.reported(mark), "CHANUNAVAIL")
			p.ends(call, 480, 19)
		})
	}
}
