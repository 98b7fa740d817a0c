package config

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"
)

const site = `[site]
name = "berlin"
number = "1000"
numbers = ["1XXX"]
`

const paris = `[[peer]]
name = "paris"
number = "2000"
numbers = ["2XXX"]
`

// write makes a configuration, and beside it further files, each a name and a text.
func write(t testing.TB, text string, others ...string) string {
	t.Helper()
	dir := t.TempDir()
	for files := append([]string{"pum.toml", text}, others...); len(files) > 0; files = files[2:] {
		if err := os.WriteFile(filepath.Join(dir, files[0]), []byte(files[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, "pum.toml")
}

func mustLoad(t *testing.T, text string, others ...string) *Config {
	t.Helper()
	c, err := Load(write(t, text, others...))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestPathsAndSecrets(t *testing.T) {
	key := strings.Repeat("ab", 32)
	t.Setenv("ARI_PASSWORD", "from the environment")
	c := mustLoad(t, site+`key_file = "secret.key"
[state]
redis = "redis://127.0.0.1"
redis_password = "inline"
[[asterisk]]
url = "http://127.0.0.1:8088"
username = "pum"
password_env = "ARI_PASSWORD"
`, "secret.key", "\ufeff"+key+"\r\n")
	got := []string{c.State.Dir, c.Site.Key, c.State.RedisPassword, c.Asterisk[0].Password}
	if diff := cmp.Diff([]string{filepath.Join(filepath.Dir(c.File), "data"), key, "inline", "from the environment"}, got); diff != "" {
		t.Error(diff)
	}
}

func TestAClientNeedsNoSecretOfTheNode(t *testing.T) {
	file := write(t, site+"key_file = \"unreadable\"\n[api]\nadmin_token_file = \"token\"\n", "token", "0123456789abcdef\n")
	if c, err := LoadForClient(file); err != nil || c.API.AdminToken != "0123456789abcdef" {
		t.Errorf("got %v, %v", c, err)
	}
	if _, err := Load(file); err == nil {
		t.Error("a node did without its key")
	}
}

func TestAClientWithItsOwnTokenNeedsNoAdminToken(t *testing.T) {
	t.Setenv(TokenVariable, "0123456789abcdef")
	for _, source := range []string{`admin_token_file = "unreadable"`, `admin_token_env = "PUM_TEST_UNSET"`} {
		if _, err := LoadForClient(write(t, site+"[api]\n"+source)); err != nil {
			t.Error(err)
		}
	}
}

func TestEveryFileWithASecretIsKnown(t *testing.T) {
	plugin := pluginSection(t) + "serves = [\"events\"]\n"
	for text, want := range map[string]string{
		"": "",
		"[api]\nread_token = \"0123456789abcdef\"":       "pum.toml",
		"[api]\nread_token_file = \"kept\"":              "kept",
		"[state]\nredis = \"redis://pum@127.0.0.1:1\"":   "",
		"[state]\nredis = \"redis://:sesame@127.0.0.1\"": "pum.toml",
		plugin + `secrets = { a = "sesame" }`:            "pum.toml",
		plugin + `secrets_file = { a = "kept" }`:         "kept",
	} {
		var got []string
		for _, file := range mustLoad(t, site+text, "kept", "0123456789abcdef").SecretFiles() {
			got = append(got, filepath.Base(file))
		}
		if diff := cmp.Diff(strings.Fields("admin.token read.token secret.key "+want), got); diff != "" {
			t.Errorf("%s\n%s", text, diff)
		}
	}
}

func TestAsEditorsSaveIt(t *testing.T) {
	text := strings.Replace(site, "berlin", "Büro Köln", 1) + paris + "addresses = [\"127.0.0.1:4030\"]\n"
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	want := mustLoad(t, text)
	for name, saved := range map[string]string{"BOM": "\ufeff" + text, "CRLF": crlf, "BOM and CRLF": "\ufeff" + crlf, "UTF-16": utf16} {
		if got := mustLoad(t, saved); !reflect.DeepEqual(got.Site, want.Site) || !reflect.DeepEqual(got.Peers, want.Peers) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestAllProblemsAtOnce(t *testing.T) {
	file := write(t, strings.ReplaceAll(`[site]
name = "berlin"
number = 1000
numbers = ["1XXX"]
listen = "127.0.0.1:1"

[[peer]]
name = "paris"
number = "2000"
numbers = ["2XXX"]
addresses = ["127.0.0.1:4030"]

[[peer]]
name = "paris"
numbers = ["3XXX"]
adresses = ["127.0.0.1:4031"]

[polcy]
`, "\n", "\r\n"))
	_, err := Load(file)
	want := `line 3: site.number: must be text in quotes
line 5: site.listen: unknown key; the nearest known key is "key", and "listen" is a key of [api]
line 13: peer.number: is missing
line 13: peer.addresses: is missing
line 14: peer.name: another site is called "paris"
line 16: peer.adresses: unknown key; the nearest known key is "addresses"
line 18: polcy: unknown key; the nearest known key is "policy"`
	got, wanted := strings.Split(err.Error(), "\n"), strings.Split(want, "\n")
	for i := range wanted {
		if len(got) != len(wanted) || !strings.HasPrefix(got[i], file+": "+wanted[i]) {
			t.Fatalf("got\n%v\nwant\n%s", err, want)
		}
	}
}

// Each case follows the four lines of site. No message may show the word hunter2.
var refusals = map[string]string{
	"[qsig]\nlisten = \":4029\"":                  "line 6: qsig.listen: :4029 is off loopback",
	"[api]\nlisten = \"0.0.0.0:8029\"":            "line 6: api.listen: 0.0.0.0:8029 is off loopback",
	"[api]\nlisten = \"8029\"":                    "is not a host and port",
	"[api]\nlisten = \"127.0.0.1:4029\"":          "the same as qsig.listen",
	"[api]\ncert_file = \"a\"":                    "needs both cert_file and key_file",
	"[api]\ncert_file = \"a\"\nkey_file = \"b\"":  "no such file",
	"[api]\nadmin_token = \"hunter2\"":            "needs 16 or more",
	"[api]\ninsecure = \"true\"":                  "must be true or false",
	"[qsig]\ncert_file = \"a\"\nkey_file = \"b\"": "needs all of cert_file, key_file and ca_file",
	"key = \"hunter2\"":                           "line 5: site.key: a site key is 64 hex digits",
	"key = \"hunter2\"\nkey_env = \"KEY\"":        "only one of key, key_file and key_env",
	"key_env = \"PUM_TEST_UNSET\"":                "PUM_TEST_UNSET is not set",
	"key_file = \"missing\"":                      "line 5: site.key_file: open ",
	"key = hunter2":                               "line 5, column 7",
	"key = “hunter2”":                             "use straight quotes",
	"key = [\"hunter2\"]":                         "must be text in quotes",
	strings.Replace(paris, "paris", "{paris}", 1): "letters and digits",
	strings.Replace(paris, "paris", "Köln", 1) + "[qsig]\ncert_file = \"a\"": "line 6: peer.name: to fit a certificate",
	"name = \"again\"":                       "line 5",
	"# B\xfcro":                              "save the file as UTF-8",
	"time_zone = \"Berlin\"":                 "not a zone",
	"directory = \"9000\"":                   "not the number of this site or of a peer",
	"mobile_numbers = \"1XXX\"":              "must be a list",
	"mobile_numbers = [\"1Y\"]":              "line 5: site.mobile_numbers: ",
	"[state]\nredis = \"hunter2@127.0.0.1\"": "line 6: state.redis: ",
	"[state]\nredis_replicas = 1":            "state.redis: is missing",
	"[state]\nredis = \"redis://127.0.0.1\"\nredis_ca_file = \"ca\"": "starts with rediss",
	"[peer]\nname = \"paris\"":                                       "written [[peer]]",
	"[[log]]":                                                        "one table, written [log]",
	"[policy]\nmax_duration = 8":                                     "a length of time",
	"[policy]\nlogout_at = \"25:00\"":                                "not a time of day",
	"[policy]\nsecond_login = \"yes\"":                               "not one of move, refuse",
	"[policy.fixed_desks]\n1500 = \"Ada\"":                           `line 6: policy.fixed_desks.1500: "Ada" is no number`,
	"[codes]\nlogout = \"*11\"":                                      "cannot be told apart",
	"[codes]\n\nlogn = \"*21\"":                                      `line 7: codes.logn: unknown key; the nearest known key is "login"`,
	paris + "addresses = [\"paris.example:4029\"]":                   "line 9: peer.addresses: paris.example:4029 is off loopback",
	paris + "via = \"rome\"":                                         `there is no peer "rome"`,
	paris + "via = \"paris\"":                                        "in a circle",
	paris + "via = \"paris\"\npumo_edition = 2000":                   "1998 or 2001",
	strings.Replace(paris, "2XXX", "1XXX", 1):                        "1XXX belongs to berlin already",
	"[[asterisk]]\nurl = \"http://a:hunter2@host\"":                  "must not hold credentials",
	"[[asterisk]]\n[[asterisk]]":                                     `another switch is called "asterisk"`,
	"[[asterisk]]\ntrunks = { rome = \"PJSIP/r\" }":                  "line 6: asterisk.trunks.rome: there is no such peer",
}

func TestRefusals(t *testing.T) {
	for text, want := range refusals {
		_, err := Load(write(t, site+text))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s\ngot %v\nwant %s", text, err, want)
		}
	}
}

func TestInsecureAllowsPlainOffLoopback(t *testing.T) {
	mustLoad(t, site+paris+"addresses = [\"paris.example:4029\"]\n[qsig]\nlisten = \":4029\"\ninsecure = true\n[api]\nlisten = \":8029\"\ninsecure = true")
}

func TestSessionEnd(t *testing.T) {
	for _, c := range []struct{ policy, start, end string }{
		{`max_duration = "8h"`, "2027-01-04T09:00:00+01:00", "2027-01-04T17:00:00+01:00"},
		{`logout_at = "03:00"`, "2027-01-04T01:30:00Z", "2027-01-04T03:00:00+01:00"},
		{`logout_at = "03:00"`, "2027-01-31T03:00:00+01:00", "2027-02-01T03:00:00+01:00"},
		{`logout_at = "04:00"`, "2027-03-27T09:00:00+01:00", "2027-03-28T04:00:00+02:00"}, // summer time begins
		{"logout_at = \"18:00\"\nmax_duration = \"8h\"", "2027-01-04T09:00:00+01:00", "2027-01-04T17:00:00+01:00"},
		{"logout_at = \"18:00\"\nmax_duration = \"8h\"", "2027-01-04T12:00:00+01:00", "2027-01-04T18:00:00+01:00"},
	} {
		start, _ := time.Parse(time.RFC3339, c.start)
		policy := mustLoad(t, site+"time_zone = \"Europe/Berlin\"\n[policy]\n"+c.policy).RolesPolicy()
		if end := policy.SessionEnd(start).Format(time.RFC3339); end != c.end {
			t.Errorf("%s, from %s: ends %s, want %s", c.policy, c.start, end, c.end)
		}
	}
}

func FuzzLoad(f *testing.F) {
	for text := range refusals {
		f.Add(site + text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "_file") {
			return // it could name a device
		}
		file := write(t, text)
		if _, err := Load(file); err != nil && !strings.Contains(err.Error(), file) {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}
