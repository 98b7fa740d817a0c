package adopt_test

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/adopt"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/golden"
)

// freeSWITCHOffice is a directory with FreeSWITCH's files, and those of a node that can be chosen.
type freeSWITCHOffice struct {
	*office
	settings, switchDir string
}

func newFreeSWITCHOffice(t *testing.T, all files) *freeSWITCHOffice {
	o := &freeSWITCHOffice{office: &office{t, t.TempDir()}, settings: settingsName}
	for name, text := range all {
		o.write(name, text)
	}
	return o
}

func grownFreeSWITCH(t *testing.T) files { return readArchive(t, "testdata/freeswitch.txtar") }

type preparation func(context.Context, adopt.Request) (*adopt.FreeSWITCHPlan, error)

func (o *freeSWITCHOffice) try(prepare preparation) (*adopt.FreeSWITCHPlan, error) {
	o.Helper()
	request := adopt.Request{Dir: o.path(o.switchDir)}
	if o.settings != "" {
		var err error
		request.Config, err = config.Load(o.path(o.settings))
		o.must(err)
	}
	return prepare(context.Background(), request)
}

// run also requires that a second run has nothing to do.
func (o *freeSWITCHOffice) run(prepare preparation) *adopt.FreeSWITCHPlan {
	o.Helper()
	plan, err := o.try(prepare)
	o.must(err)
	o.must(plan.Apply(context.Background()))
	again, err := o.try(prepare)
	o.must(err)
	for _, change := range slices.Concat(again.Changes, again.Stored) {
		o.Fatalf("a second run would go on:\n%s", change.Diff())
	}
	return plan
}

func (o *freeSWITCHOffice) requireFiles(want files) {
	o.Helper()
	if diff := cmp.Diff(want, o.files()); diff != "" {
		o.Fatalf("the files differ (-want +got):\n%s", diff)
	}
}

// describe returns what a dry run shows.
func (o *freeSWITCHOffice) describe(plan *adopt.FreeSWITCHPlan) (text string) {
	for _, change := range slices.Concat(plan.Changes, plan.Stored) {
		if change.Generated {
			text += "generated: " + change.Path + "\n"
		} else {
			text += change.Diff()
		}
	}
	text += fmt.Sprintf("%q\n%q\n%q\n", plan.Phones, plan.Emergency, plan.ShellCommands())
	return strings.ReplaceAll(text, o.dir+"/", "") + o.reports(&plan.Plan)
}

func TestGrownFreeSWITCH(t *testing.T) {
	t.Parallel()
	original := grownFreeSWITCH(t)
	o := newFreeSWITCHOffice(t, original)
	o.must(os.Chmod(o.path("freeswitch.xml"), 0o640))
	golden.Tail(t, "testdata/freeswitch.golden", o.describe(o.run(adopt.PrepareFreeSWITCH)))
	expect(t, o.files()["pum-a.example.xml"], "|19222|")
	if info, err := os.Stat(o.path("pum-a.example.xml")); err != nil || info.Mode() != 0o640 {
		t.Errorf("our dialplan has not the mode of FreeSWITCH's: %v, %v", info, err)
	}
	o.run(adopt.PrepareFreeSWITCHUndo)
	o.requireFiles(original)
}

func TestFreeSWITCHFilesAsEditorsSaveThem(t *testing.T) {
	t.Parallel()
	for name, save := range map[string]func(string) string{
		"CRLF":           strings.NewReplacer("\n", "\r\n").Replace,
		"no last end":    strings.TrimSpace,
		"a mark":         func(text string) string { return "\ufeff" + text },
		"Windows-1252":   strings.NewReplacer("ë", "\xeb").Replace,
		"trailing space": strings.NewReplacer("\n", " \t\n").Replace,
	} {
		original := grownFreeSWITCH(t)
		for file, text := range original {
			original[file] = save(text)
		}
		o := newFreeSWITCHOffice(t, original)
		if plan := o.run(adopt.PrepareFreeSWITCH); len(plan.Phones) != 4 || plan.Phones[0].Name != "Ada & Zoë" {
			t.Errorf("%s: the phones are %q", name, plan.Phones)
		}
		adopted := o.files()["dialplan/office.xml"]
		expect(t, adopted, "pum-a.example.xml")
		if name == "CRLF" && strings.Count(adopted, "\n") != strings.Count(adopted, "\r\n") {
			t.Errorf("the line ends are mixed:\n%q", adopted)
		}
		o.run(adopt.PrepareFreeSWITCHUndo)
		o.requireFiles(original)
	}
}

func TestFreeSWITCHUndoKeepsLaterEdits(t *testing.T) {
	t.Parallel()
	o, unadopted := newFreeSWITCHOffice(t, grownFreeSWITCH(t)), newFreeSWITCHOffice(t, grownFreeSWITCH(t))
	o.run(adopt.PrepareFreeSWITCH)
	for _, office := range []*freeSWITCHOffice{o, unadopted} {
		office.edit("directory/a.xml", "{presence_id", "{leg_timeout=20,presence_id")
		office.edit("dialplan/office.xml", `<extension name="people">`, "<!-- new -->\n<extension name=\"people\">")
	}
	o.run(adopt.PrepareFreeSWITCHUndo)
	o.requireFiles(unadopted.files())
}

func TestTenantsComeAndGoByThemselves(t *testing.T) {
	t.Parallel()
	original := grownFreeSWITCH(t)
	original["b.toml"] = strings.ReplaceAll(original[settingsName], "a.example", "b.example")
	both, alone := newFreeSWITCHOffice(t, original), newFreeSWITCHOffice(t, original)
	both.run(adopt.PrepareFreeSWITCH)
	if both.files()["directory/b.xml"] != original["directory/b.xml"] {
		t.Error("another tenant's directory has changed")
	}
	both.settings, alone.settings = "b.toml", "b.toml"
	both.run(adopt.PrepareFreeSWITCH)
	alone.run(adopt.PrepareFreeSWITCH)
	both.settings = settingsName
	both.run(adopt.PrepareFreeSWITCHUndo)
	both.requireFiles(alone.files())

	both.settings = ""
	both.run(adopt.PrepareFreeSWITCHUndo)
	original["b.toml"] = alone.files()["b.toml"]
	both.requireFiles(original)
}

func TestADomainThatOnlyTheRunningSwitchKnows(t *testing.T) {
	t.Parallel()
	original := grownFreeSWITCH(t)
	o := newFreeSWITCHOffice(t, original)
	o.edit("freeswitch.xml", "domain=a.example", "domain=$${local_ip_v4}")
	o.run(adopt.PrepareFreeSWITCH)
	o.edit(settingsName, "a.example", "192.0.2.7")
	o.run(adopt.PrepareFreeSWITCH)
	now := o.files()
	if now["pum-a.example.xml"] != "" || strings.Count(now["dialplan/office.xml"], "X-PRE-PROCESS") != 1 {
		t.Errorf("the former address is still adopted: %s", slices.Sorted(maps.Keys(now)))
	}
	expect(t, now["dialplan/office.xml"], "pum-192.0.2.7.xml")
}

func TestTheTableTakesTheHooksPlace(t *testing.T) {
	t.Parallel()
	o := newFreeSWITCHOffice(t, grownFreeSWITCH(t))
	o.edit("dialplan/office.xml", `    <extension name="sales">`,
		"\t<X-PRE-PROCESS cmd=\"include\" data=\"../pum.xml\" />\n    <extension name=\"sales\">")
	original := o.files()
	expect(t, o.describe(o.run(adopt.PrepareFreeSWITCH)), "office.xml:10: the table takes the place of the hook")
	adopted := o.files()["dialplan/office.xml"]
	if expect(t, adopted, `"../pum-a.example.xml"`); strings.Count(adopted, "X-PRE-PROCESS") != 1 {
		t.Errorf("it has not just one include:\n%s", adopted)
	}
	o.run(adopt.PrepareFreeSWITCHUndo)
	o.requireFiles(original)
}

func TestTheNodeGetsTheSwitchsPassword(t *testing.T) {
	t.Parallel()
	o := newFreeSWITCHOffice(t, grownFreeSWITCH(t))
	o.write("secret", "fresh\n")
	o.edit(settingsName, `password = "s3cret"`, `password_file = "secret"`)
	if shown := o.describe(o.run(adopt.PrepareFreeSWITCH)); strings.Contains(shown, "s3cret") {
		t.Errorf("a dry run shows the password:\n%s", shown)
	}
	if got := o.files()["secret"]; got != "s3cret\n" {
		t.Errorf("the node has %q", got)
	}
}

func TestFreeSWITCHRefusals(t *testing.T) {
	t.Parallel()
	for why, spoil := range map[string]func(*freeSWITCHOffice){
		"others.xml:1: <context> is not closed": func(o *freeSWITCHOffice) {
			o.write("freeswitch.xml", `<X-PRE-PROCESS cmd="include" data="dialplan/others.xml"/>`)
			o.write("dialplan/others.xml", "<context>")
		},
		"no domain c.example, but only a.example, b.example": func(o *freeSWITCHOffice) {
			o.edit(settingsName, "a.example", "c.example")
		},
		"is not pum-sidecar's dialplan":    func(o *freeSWITCHOffice) { o.write("pum-a.example.xml", "<mine/>") },
		"must name FreeSWITCH's configura": func(o *freeSWITCHOffice) { o.switchDir = "dialplan" },
	} {
		o := newFreeSWITCHOffice(t, grownFreeSWITCH(t))
		spoil(o)
		_, err := o.try(adopt.PrepareFreeSWITCH)
		expect(t, fmt.Sprint(err), why)
	}
}

func TestEmergencyNumbersOfAFreeSWITCH(t *testing.T) {
	t.Parallel()
	const callerID = `<action application="set" data="effective_caller_id_number=${emergency_caller_id_number}"/>`
	bridge := func(to string) string { return `<action application="bridge" data="` + to + `"/>` }
	c := newFreeSWITCHOffice(t, grownFreeSWITCH(t)).request().Config
	for _, route := range []struct{ name, expression, actions, want string }{
		{"carrier", `(^911$|^933$)`, callerID, "[911 933] 0"},
		{"Notruf", `^0?11[02]$`, bridge("sofia/gateway/g/$0"), "[0110 0112 110] 0"},
		{"e911", `^\+?1?911$`, bridge("sofia/external/911@192.0.2.1"), "[+1911 +911 1911 911] 0"},
		{"line", `^9(\d+)$`, bridge("{a=b}sofia/gateway/g/$1|sofia/gateway/h/$1"), "[9112] 0"},
		{"short", `^(77)$`, bridge("sofia/gateway/g/112"), "[77] 0"},
		{"an extension's number", `^1(\d+)$`, bridge("sofia/gateway/g/$1"), "[] 0"},
		{"national", `^(\d+)$`, bridge("sofia/gateway/g/$1"), "[] 0"},
		{"emergency_recent_calls", `^\*9411$`, `<action application="lua" data="emergency_calls.lua"/>`, "[] 0"},
		{"emergency-desk", `^55$`, bridge("user/1001"), "[] 0"},
		{"5559110000", `^56$`, bridge("sofia/gateway/g/5559110000"), "[] 0"},
		{"too many", `^9\d+$`, callerID, "[] 1"},
	} {
		context, err := fsconf.Parse("dialplan", fmt.Sprintf(`<extension name="%s">
			<condition field="destination_number" expression="%s"/><condition>%s</condition></extension>`,
			route.name, route.expression, route.actions))
		if err != nil {
			t.Fatal(err)
		}
		numbers, unclear := adopt.UnlistedEmergencyIn(c, []*fsconf.Element{context})
		if got := fmt.Sprint(numbers, len(unclear)); got != route.want {
			t.Errorf("%s: got %s, want %s", route.name, got, route.want)
		}
	}
}

func TestEmergencyNumbersJoinTheDefaultOnes(t *testing.T) {
	t.Parallel()
	for _, left := range []string{"", "[policy]\n"} {
		o := newFreeSWITCHOffice(t, grownFreeSWITCH(t))
		o.edit(settingsName, "[policy]\nemergency_numbers = [\"112\"] # the fire brigade\n", left)
		original := o.files()
		o.run(adopt.PrepareFreeSWITCH)
		expect(t, fmt.Sprint(o.request().Config.Policy.EmergencyNumbers), " 19222 ", " 000 112 911 999]")
		o.run(adopt.PrepareFreeSWITCHUndo)
		o.requireFiles(original)
	}
}
