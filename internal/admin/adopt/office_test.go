package adopt_test

import (
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rogpeppe/go-internal/txtar"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/adopt"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

var installation *lab.Asterisk

// TestMain fixes the seed, so that runs repeat. Pass -rapid.seed to explore.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1001"); err != nil {
		panic(err)
	}
	os.Exit(testbed.MainWithAsterisk(&installation, m.Run))
}

const (
	settingsName = "pum-sidecar.toml"
	settings     = `site = { name = "berlin", number = "1000", numbers = ["1XXX"] }
peer = [{ name = "paris", number = "2000", numbers = ["2XXX"], addresses = ["127.0.0.1:4030"] }]
[[asterisk]]
url = "http://127.0.0.1:8088"
username = "pum"
password = "the;secret"
trunks = { paris = "PJSIP/paris" }
`
	paris = "[paris]\ntype=endpoint\ncontext=in\nsend_pai=yes\ntrust_id_inbound=yes\ntrust_id_outbound=yes\n"
	// phones are the templates of a pjsip.conf.
	phones = "[phone](!)\ntype=endpoint\ncontext=in\naors=any\n[any]\ntype=aor\nmax_contacts=1\n"
)

// files are texts by their names.
type files map[string]string

// tester is what a test and a property have in common.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

// office is a directory with Asterisk's files and the node's.
type office struct {
	tester
	dir string
}

// newOffice adds a small sound site to the files. Its modules are not to be seen, whatever this machine has.
func newOffice(t tester, dir string, own files) *office {
	o := &office{t, dir}
	all := files{
		settingsName: settings, "extensions.conf": "[in]\n",
		"pjsip.conf":    paris + phones + "[1001](phone)\n[bob](phone)\ncallerid=<1002>\n",
		"asterisk.conf": "[directories]\nastmoddir=" + o.path("modules") + "\nastspooldir=" + dir,
		"modules.conf":  "[modules]\nautoload=yes\n",
	}
	maps.Copy(all, own)
	for name, text := range all {
		o.write(name, text)
	}
	return o
}

func grownOffice(t *testing.T) files { return readArchive(t, "testdata/office.txtar") }

func readArchive(t *testing.T, path string) files {
	archive, err := txtar.ParseFile(path)
	if err != nil {
		t.Fatal(err)
	}
	all := files{}
	for _, file := range archive.Files {
		all[file.Name] = string(file.Data)
	}
	return all
}

// withOldModules gives the files a directory of modules in which func_evalexten is missing.
func withOldModules(own files) files {
	for name := range strings.FieldsSeq(`pbx_config pbx_loopback app_exec app_stack func_callerid func_cut func_db
		func_dialplan func_logic func_strings`) {
		own["modules/"+name+".so"] = ""
	}
	return own
}

func (o *office) must(err error) {
	o.Helper()
	if err != nil {
		o.Fatalf("%v", err)
	}
}

func (o *office) path(name string) string { return filepath.Join(o.dir, name) }

func (o *office) write(name, text string) {
	o.Helper()
	o.must(os.MkdirAll(filepath.Dir(o.path(name)), 0o700))
	o.must(os.WriteFile(o.path(name), []byte(text), 0o600))
}

func (o *office) edit(name, from, to string) {
	o.Helper()
	text := o.files()[name]
	if !strings.Contains(text, from) {
		o.Fatalf("%s lacks %q:\n%s", name, from, text)
	}
	o.write(name, strings.Replace(text, from, to, 1))
}

func (o *office) files() files {
	all := files{}
	o.must(fs.WalkDir(os.DirFS(o.dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var text []byte
			text, err = os.ReadFile(o.path(name))
			all[name] = string(text)
		}
		return err
	}))
	return all
}

func (o *office) request() adopt.Request {
	o.Helper()
	c, err := config.Load(o.path(settingsName))
	o.must(err)
	return adopt.Request{Dir: o.dir, Config: c}
}

func (o *office) prepare() *adopt.Plan {
	o.Helper()
	plan, err := adopt.Prepare(o.request())
	o.must(err)
	return plan
}

// adopt also requires that a second run has nothing to do.
func (o *office) adopt() *adopt.Plan {
	o.Helper()
	plan := o.prepare()
	o.must(plan.Write())
	for _, change := range o.prepare().Changes {
		o.Fatalf("a second run would go on:\n%s", change.Diff())
	}
	return plan
}

func (o *office) prepareUndo() *adopt.Plan {
	o.Helper()
	plan, err := adopt.PrepareUndo(o.dir, o.path(settingsName))
	o.must(err)
	return plan
}

// undo requires that the files are then as given.
func (o *office) undo(want files) {
	o.Helper()
	o.must(o.prepareUndo().Write())
	if diff := cmp.Diff(want, o.files()); diff != "" {
		o.Fatalf("after the undo (-want +got):\n%s", diff)
	}
}

// roundTrip adopts and undoes, and returns the adopted files without their notes, and the reports.
func roundTrip(t *testing.T, own files) (adopted files, reports string) {
	t.Helper()
	o := newOffice(t, t.TempDir(), own)
	original := o.files()
	reports = o.reports(o.adopt())
	adopted = o.files()
	for name, text := range adopted {
		adopted[name] = notes.ReplaceAllString(text, "")
	}
	o.undo(original)
	return adopted, reports
}

var notes = regexp.MustCompile(` [;#] pum-sidecar adopt \w{4}: .*`)

func (o *office) reports(plan *adopt.Plan) (text string) {
	for _, r := range plan.Reports {
		if !strings.Contains(r.Problem, "not on this machine") {
			text += fmt.Sprintf("%s: %s => %s\n", r.Place(false), r.Problem, r.Edit)
		}
	}
	return strings.ReplaceAll(text, o.dir+"/", "")
}

// expect fails the test unless text has each part.
func expect(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}
