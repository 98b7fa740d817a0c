package plugins

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

const module = "github.com/pum-sidecar/pum-sidecar"

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	must(t, err)
	return string(text)
}

// fromGuide returns the guide's blocks of code in one language.
func fromGuide(t *testing.T, language string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(read(t, "../../docs/plugins.md"), -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

func compact(t *testing.T, text string) string {
	var compacted bytes.Buffer
	must(t, json.Compact(&compacted, []byte(text)))
	return compacted.String()
}

func goTool(t *testing.T, dir string, args ...string) string {
	t.Helper()
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("go %v: %v\n%s", args, err, output)
	}
	return string(output)
}

func TestTheGuidesPluginAsAModuleOfItsOwn(t *testing.T) {
	checkout, err := filepath.Abs("../..")
	must(t, err)
	dir := t.TempDir()
	for name, text := range map[string]string{
		"main.go": fromGuide(t, "go")[0],
		// The checkout's requirements stand in for those that -mod=mod would look up.
		"go.mod":           strings.Replace(read(t, "../../go.mod"), module, "rules", 1) + fmt.Sprintf("require %s v0.0.0\nreplace %[1]s => %q\n", module, checkout),
		"go.sum":           read(t, "../../go.sum"),
		"pum-sidecar.toml": "[site]\nname = \"berlin\"\nnumber = \"1000\"\nnumbers = [\"1XXX\"]\n" + strings.Join(fromGuide(t, "toml"), ""),
		"ldap.password":    bindPassword,
		"webhook.secret":   webhookSecret,
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	goTool(t, dir, "build")
	imports := strings.Fields(goTool(t, dir, "list", "-deps"))
	if !slices.Contains(imports, "time/tzdata") {
		t.Error("the plugin would not start at a site with a time zone, on a machine without zone files")
	}
	for _, imported := range imports {
		if strings.HasPrefix(imported, module) && !strings.HasPrefix(imported, module+"/plugins") {
			t.Errorf("the SDK brings in %s", imported)
		}
	}
	for _, name := range []string{"ldap", "webhook", "hours"} {
		must(t, os.Symlink(program(name), filepath.Join(dir, name)))
	}
	c, err := config.Load(filepath.Join(dir, "pum-sidecar.toml"))
	must(t, err)

	rules := host(t, c.Plugins[0].Hosted(c.Site))
	wantError(t, rules.Hooks().Admit(t.Context(), roles.Admission{Class: "trainee", Site: "paris"}), "trainees work at their own site")
	must(t, rules.Hooks().Admit(t.Context(), roles.Admission{Class: "trainee", Site: "berlin"}))
	for number, want := range map[string]connectors.Action{"01371234": connectors.Reject, "09001234": connectors.Pass} {
		if got := rules.Review(t.Context(), connectors.Call{Number: number}, connectors.Verdict{Action: connectors.Pass}); got.Action != want {
			t.Errorf("%s: got %+v", number, got)
		}
	}
}
