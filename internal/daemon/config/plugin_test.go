package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// pluginSection begins on line 5, after site, and has three lines.
func pluginSection(t *testing.T) string {
	t.Helper()
	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("[[plugin]]\nname = \"staff\"\ncommand = %q\n", program)
}

func TestPluginSecretsComeFromThreeSources(t *testing.T) {
	t.Setenv("PLUGIN_TOKEN", "from the environment")
	c := mustLoad(t, site+pluginSection(t)+`serves = ["directory"]
settings = { url = "ldapi:///" }
secrets = { a = "inline" }
secrets_file = { b = "b.txt" }
secrets_env = { c = "PLUGIN_TOKEN" }
`, "b.txt", "\ufefffrom a file\r\n")
	got := c.Plugins[0].Hosted(c.Site)
	if diff := cmp.Diff(map[string]string{"a": "inline", "b": "from a file", "c": "from the environment"}, got.Secrets); diff != "" {
		t.Error(diff)
	}
	if got.Dir != filepath.Dir(c.File) || got.Site != "berlin" || got.Settings["url"] != "ldapi:///" {
		t.Errorf("got %+v", got)
	}
}

func TestBadPlugins(t *testing.T) {
	good := pluginSection(t) + "serves = [\"events\"]\n"
	for text, want := range map[string]string{
		pluginSection(t):                                                 "line 5: plugin.serves: is missing",
		pluginSection(t) + `serves = ["policy"]`:                         `line 8: plugin.serves: "policy" is not one of directory, authenticator, login_policy`,
		good + good:                                                      `line 10: plugin.name: another plugin is called "staff"`,
		good + `sha256 = "abcd"`:                                         "line 9: plugin.sha256: must be 64 hex digits",
		good + `timeout = "5s"`:                                          "line 9: plugin.timeout: can be 4s at most",
		good + `call_timeout = "1s"`:                                     "line 9: plugin.call_timeout: can be 500ms at most",
		good + `event_queue = -1`:                                        "line 9: plugin.event_queue: must be from 1",
		good + `event_kinds = ["ring"]`:                                  `line 9: plugin.event_kinds: "ring" is not one of`,
		good + `env = { "A=B" = "c" }`:                                   `line 9: plugin.env: "A=B" is no name`,
		good + `secrets_file = { a = "missing" }`:                        "line 9: plugin.secrets_file: open ",
		good + "secrets = { a = \"x\" }\nsettings = { a = \"y\" }":       "line 10: plugin.settings.a: is given as a secret too",
		good + "secrets = { a = \"x\" }\nsecrets_env = { a = \"HOME\" }": "line 9: plugin.secrets: give only one of",
		"[[plugin]]\nname = \"a\"\ncommand = \"pum.toml\"":               "pum.toml is not an executable file",
		"[[plugin]]\nname = \"a\"\ncommand = \"missing\"":                "line 7: plugin.command: stat ",
	} {
		if _, err := Load(write(t, site+text+"\n")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v\nwant %s", text, err, want)
		}
	}
}
