package plugins

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const berlinPlugins = `[[plugin]]
name = "ldap"
command = %q
serves = ["directory", "authenticator"]
timeout = "4s"
settings = { url = %q, bind_dn = "cn=pum-sidecar,dc=example,dc=org", base_dn = "ou=people,dc=example,dc=org", pin_dn = "cn=pin,{dn}" }
secrets = { bind_password = %q }

[[plugin]]
name = "webhook"
command = %q
serves = ["events"]
event_kinds = ["login"]
settings = { url = %q }
secrets = { secret = %q }
`

const closedForTheDay = `
[[plugin]]
name = "hours"
command = %q
serves = ["call_policy"]
call_timeout = "500ms"
settings = { open = %q, holidays = %q, numbers = "1X!", closed_calls = %q }
`

// office is two sites, of which berlin has the plugins.
type office struct {
	*testing.T
	ctx           context.Context
	berlin, paris *testbed.Site
}

func (o office) phone(site *testbed.Site, name string) *lab.Phone {
	phone, err := lab.NewPhone(o.ctx, site.PBX.Address(), name)
	must(o.T, err)
	o.Cleanup(phone.Close)
	return phone
}

// keyIn dials *11 in paris, and hangs up when the answer begins.
func (o office) keyIn(phone *lab.Phone, badge, pin string, answer connectors.Prompt) {
	o.Helper()
	mark := o.paris.PBX.Mark()
	call, err := phone.Dial("*11")
	must(o.T, err)
	for i, prompt := range []connectors.Prompt{connectors.AskNumber, connectors.AskPIN} {
		mark, err = o.paris.PBX.WaitPrompt(o.ctx, mark, phone.User, prompt)
		must(o.T, err)
		must(o.T, call.Key(o.ctx, []string{badge, pin}[i]+"#"))
	}
	_, err = o.paris.PBX.WaitPrompt(o.ctx, mark, phone.User, answer)
	must(o.T, err)
	_ = call.HangUp(o.ctx) // the switch may have been first
	must(o.T, o.paris.PBX.WaitIdle(o.ctx))
}

func (o office) rings(from *lab.Phone, number string, at *lab.Phone) {
	o.Helper()
	_, err := from.Reach(o.ctx, number, at)
	must(o.T, err)
}

func (o office) logs(mark int, pattern string) string {
	o.Helper()
	line, err := o.berlin.Nodes[0].Process.WaitLine(o.ctx, mark, pattern)
	must(o.T, err)
	return line
}

func TestLogInByBadgeOnAsterisk(t *testing.T) {
	ctx, directory := bounded(t), startSlapd(t)
	url, posted := receiver(t)
	network, err := testbed.Start(ctx, testbed.Config{Dir: t.TempDir(), Size: 2, Sites: []testbed.SiteConfig{
		{Name: "berlin", Kind: asterisk, Extra: fmt.Sprintf(berlinPlugins, program("ldap"), directory.plain, bindPassword, program("webhook"), url, webhookSecret)},
		{Name: "paris", Kind: asterisk},
	}})
	must(t, err)
	defer network.Stop()
	o := office{t, ctx, network.Sites[0], network.Sites[1]}
	home := o.berlin.Nodes[0]
	defer func() {
		log := strings.Join(append(home.Process.Lines(), o.paris.Nodes[0].Process.Lines()...), "\n")
		if regexp.MustCompile(`[ ="]5082\b|` + bindPassword).MatchString(strings.ReplaceAll(log, "pid=", "pid")) {
			t.Error("a log has a secret")
		}
		if pbx := o.berlin.PBX.Running().Lines(); t.Failed() {
			t.Logf("the sidecars:\n%s\nthe switch of berlin:\n%s", log, strings.Join(pbx[max(0, len(pbx)-60):], "\n"))
		}
	}()
	_, err = home.Command(ctx, "user", "add", "1001", "--pin", "7391")
	must(t, err)
	hotDesk, colleague := o.phone(o.paris, o.paris.Desk(1)), o.phone(o.berlin, o.berlin.Desk(1))
	voicemail, carrier := o.phone(o.berlin, lab.Voicemail), o.phone(o.berlin, lab.Carrier)

	t.Log("paris asks berlin whose badge it is, and LDAP's PIN replaces the stored one")
	o.keyIn(hotDesk, "880042", "7391", connectors.Incorrect)
	o.keyIn(hotDesk, "880042", "5082", connectors.LoggedIn)
	o.rings(colleague, "1001", hotDesk)
	if got := posted().body; !strings.Contains(got, `"data":{"user":"1001","site":"paris","desk":"2101","option":"allcall","at_home":true`) {
		t.Errorf("the webhook got %s", got)
	}

	t.Log("without LDAP nobody gets in, and calls go on")
	directory.Kill()
	o.keyIn(hotDesk, "1001", "7391", connectors.Unavailable)
	must(t, home.WaitStatus(ctx, "degraded"))
	o.rings(colleague, "1001", hotDesk)

	t.Log("a reload adds a policy, which touches no emergency call, and leaves the other plugins running")
	mark := len(home.Process.Lines())
	closed := fmt.Sprintf(closedForTheDay, program("hours"), always, theseDays(), lab.VoicemailNumber)
	must(t, os.WriteFile(home.ConfigFile(), []byte(read(t, home.ConfigFile())+closed), 0o600))
	must(t, syscall.Kill(home.Process.PID(), syscall.SIGHUP))
	_, started, _ := strings.Cut(o.logs(mark, `msg="plugin started"`), "plugin=hours pid=")
	pid, err := strconv.Atoi(started)
	must(t, err)
	o.rings(colleague, "1001", voicemail)
	o.rings(colleague, lab.EmergencyNumber, carrier)

	t.Log("with the policy frozen, calls go on without it")
	policy, err := os.FindProcess(pid)
	must(t, err)
	must(t, lab.Freeze(ctx, policy))
	o.rings(colleague, "1001", hotDesk)
	o.logs(mark, `msg="plugin call failed" plugin=hours .*no answer within`)
	must(t, network.WaitIdle(ctx))
	must(t, home.Process.Stop(ctx))
}
