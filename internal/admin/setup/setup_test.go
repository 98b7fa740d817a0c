package setup_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
)

const (
	site           = " --site berlin --number 1000 --numbers 1XXX "
	initAsterisk   = "pum-sidecar init asterisk --context phones" + site
	initFreeSWITCH = "pum-sidecar init freeswitch --domain pbx.example.com" + site
	listFiles      = "find . -type f -printf '%m %P\n' | sort -k 2"
)

func refused(a *rehearsal.Admin, script string, status int, why string) {
	a.Helper()
	_, stderr, got := a.Try(script)
	if a.Expect(stderr, why); got != status {
		a.Errorf("%s exited with %d, not %d", script, got, status)
	}
}

func TestSecretsAreFreshPrivateAndNeverPrinted(t *testing.T) {
	t.Parallel()
	a, b := rehearsal.New(t), rehearsal.New(t)
	printed := a.Do("umask 0;"+initAsterisk) + b.Do("umask 077;"+initFreeSWITCH)
	a.Expect(a.Do(listFiles), "^600 ari.secret\n600 asterisk/pum-ari.conf\n644 asterisk/pum-hook.conf\n644 asterisk/pum.conf\n600 pum-sidecar.toml\n$")
	b.Expect(b.Do(listFiles), "^600 event-socket.secret\n600 freeswitch/event_socket.conf.xml\n644 freeswitch/pum.xml\n600 pum-sidecar.toml\n$")
	first, second := strings.TrimSpace(a.Read("ari.secret")), strings.TrimSpace(b.Read("event-socket.secret"))
	if len(first) < 26 || first == second || strings.Contains(printed, first) || strings.Contains(printed, second) {
		t.Errorf("the secrets are %s and %s, and this was printed:\n%s", first, second, printed)
	}
}

func TestNothingIsReplacedUnasked(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	a.Do(initAsterisk)
	a.Do(initAsterisk) // the same again replaces nothing
	a.Edit("pum-sidecar.toml", "#logout_at", "logout_at")
	a.Do("rm asterisk/pum.conf")
	const digest = "find . -type f | sort | xargs sha256sum"
	before, secret := a.Do(digest), a.Read("ari.secret")
	refused(a, initAsterisk, 1, `nothing was written.*pum-sidecar.toml: --force`)
	a.Expect(a.Do(digest), "^"+regexp.QuoteMeta(before)+"$")

	a.Do(initAsterisk + "--force --emergency 110")
	a.Expect(a.Read("pum-sidecar.toml"), `(?s)emergency_numbers = \["110"\].*#logout_at`)
	a.Expect(a.Read("asterisk/pum.conf"), `\[pum-emergency\]\nexten => _110,1,NoOp\(\)\n\n`)
	a.Expect(a.Read("asterisk/pum-ari.conf"), "password = "+secret)
}

func TestBadRequestsWriteNothing(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	for script, why := range map[string]string{
		"pum-sidecar init":                          "SWITCH is missing",
		"pum-sidecar init yate" + site:              `invalid argument "yate"`,
		"pum-sidecar init asterisk":                 "say who the site is",
		initAsterisk + "--peer paris":               "must look like paris,2000",
		initAsterisk + "--system --config own.toml": "both say where",
	} {
		refused(a, script, 2, why)
	}
	for script, why := range map[string]string{
		"pum-sidecar init freeswitch" + site:           "--domain must name",
		initAsterisk + "--context 'a,b'":               "--context must name",
		initAsterisk + "--context hotdesk":             "--context must name",
		initAsterisk + "--address 8088":                "--address must be",
		initAsterisk + "--emergency ''":                "at least one",
		initAsterisk + "--emergency police":            "\n  policy.emergency_numbers: ",
		initAsterisk + "--number one":                  "\n  site.number: ",
		initAsterisk + "--site 'a\"\n[x]'":             "\n  site.name: ",
		initAsterisk + "--listen 0.0.0.0:4029":         "needs --certs",
		initAsterisk + "--certs nowhere":               "pum-sidecar cert berlin",
		initAsterisk + "--peer p,2,1XXX,localhost:402": "1XXX belongs to berlin",
	} {
		refused(a, script, 1, why)
	}
	a.Expect(a.Do("ls -A"), "^bin\n$")
}

func TestEveryCommentedSettingLoads(t *testing.T) {
	t.Parallel()
	for _, command := range []string{initAsterisk, initFreeSWITCH} {
		a := rehearsal.New(t)
		a.Do("pum-sidecar cert --dir . berlin;" + command)
		a.Write("pum-sidecar.toml", regexp.MustCompile(`(?m)^#(\S)`).ReplaceAllString(a.Read("pum-sidecar.toml"), "$1"))
		c, err := config.Load(a.Path("pum-sidecar.toml"))
		a.Must(err)
		for feature, code := range new(config.Config).DeskSettings().ActiveCodes() {
			if c.Codes[string(feature)] != code {
				t.Errorf("the default code for %s is %s, not %q", feature, code, c.Codes[string(feature)])
			}
		}
	}
}

func TestStepsQuoteTheirPaths(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	steps := rehearsal.Steps(a.Do(`mkdir "it's etc"; echo [phones] > "it's etc/extensions.conf";` + initAsterisk + `--config 'my $site/pum.toml' --switch-dir "it's etc"`))
	a.Do(strings.Replace(steps, " --reload", "", 1))
	a.Expect(a.Do(`ls "it's etc"`), "^ari.conf\nextensions.conf\nhttp.conf\npum.conf\n$")
}

func TestDialplanReplacesOnlyADialplan(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	a.Do(initFreeSWITCH + "; chmod 640 freeswitch/pum.xml; ln -s freeswitch/pum.xml link")
	a.Edit("pum-sidecar.toml", `#where = "*17"`, `where = "*99"`)
	a.Do("pum-sidecar dialplan link")
	a.Expect(a.Read("freeswitch/pum.xml"), `\|\\\*99\(`)
	a.Expect(a.Do("stat -c %a freeswitch/pum.xml"), "^640")
	a.Expect(a.Do("pum-sidecar dialplan --for asterisk"), `exten => \*99,1,.* ; where`)

	refused(a, "pum-sidecar dialplan freeswitch/event_socket.conf.xml", 1, "is not pum-sidecar's dialplan")
	a.Edit("pum-sidecar.toml", `"*99"`, `"*12"`)
	refused(a, "pum-sidecar dialplan link", 1, "cannot be told apart")
	a.Expect(a.Read("link"), `\*99`)
	a.Write("pum-sidecar.toml", `site = { name = "a", number = "1", numbers = ["1X"] }`)
	refused(a, "pum-sidecar dialplan", 1, "add --for")
}
