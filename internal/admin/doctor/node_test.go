package doctor_test

import (
	"fmt"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/doctor"
)

func TestConfiguration(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Doctor("", "ok config file", stopped, "ok store embedded file: the node will make", "ok switch connection: there is none")
	s.Expect(s.Do("ls -A"), "^bin\n"+file+"\n$")
	s.Doctor("-c absent.toml", "failure config file: cannot read.* => .*pum-sidecar init")

	undo := s.add("site", "numbr = 1\ntime_zone = \"Mars\"")
	s.Doctor("", "failure config file: .*line 5: site.numbr: unknown key", "failure config file: .*line 6: site.time_zone")
	undo()

	s.add("api", `read_token_file = "token"`)
	s.Doctor("", "failure config file: .*token: no such file", stopped)
	s.Do("echo 0123456789abcdefgh > token; chmod 755 . token")
	s.Doctor("", "warning config secrets: every user can read .*/token.* => chmod o-rwx", stopped)
	s.Do("chmod 600 token")
	if report := s.Doctor("", stopped); strings.Contains(report, "warning") {
		t.Error(report)
	}

	// The node has a secret that the doctor lacks.
	s.Edit(file, `read_token_file = "token"`, `read_token_env = "READ_TOKEN"`)
	s.Start("env READ_TOKEN=0123456789abcdefgh pum-sidecar serve", "msg=ready")
	s.Doctor("", "failure config file: .*READ_TOKEN is not set => set it here", "ok node process", "ok store embedded node")
}

func TestTextReport(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	stdout, stderr, _ := s.Try("pum-sidecar doctor")
	s.Expect(stdout, `(?m)^FAILURE +node +process +it is not running.*\n +To mend: `)
	s.Expect(stderr, "found 1 failure and 0 warnings")
	s.serve()
	s.Expect(s.Do("pum-sidecar doctor --timeout 2m"), `(?m)^ok +config +file (?s:.*)\nFound 0 failures and 0 warnings`)
}

func TestNode(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	squatter, err := net.Listen("tcp", s.link)
	s.Must(err)
	s.Doctor("", stopped, "failure node ports: qsig.listen: another program listens")
	squatter.Close()

	undo := s.Edit(file, fmt.Sprintf("%q", s.link), "\"192.0.2.1:4029\"\ninsecure = true") // only bound to, never called
	s.Doctor("", stopped, "failure node ports: qsig.listen: 192.0.2.1 is no address of this machine", "warning certificate qsig missing")
	undo()

	node := s.serve()
	s.Expect(fmt.Sprint(doctor.Examine(s.Ctx, doctor.Options{File: s.Path(file), Version: "99", Timeout: time.Minute})), "warning it runs version .*, and this is 99 restart it")

	undo = s.add("api", `admin_token = "0123456789abcdefgh"`)
	s.Doctor("", "failure node process: .*refuses the token", "failure store embedded file: .*in use")
	undo()

	s.Must(node.Freeze(s.Ctx))
	s.Doctor("--timeout 200ms", "failure node process: .*did not answer", "failure store embedded file: .*in use")
}

func TestPlugins(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	if output, err := exec.Command("go", "build", "-o", s.Path("hours"), "../../../examples/plugins/hours").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	node := s.serve()
	s.add("end", "[[plugin]]\nname = \"hours\"\ncommand = \"hours\"\nserves = [\"login_policy\"]\ntimeout = \"4s\"\nsettings = { open = \"Mon-Fri 08:00-18:00\" }\n#plugin")
	s.Doctor("", "warning plugin hours node: the running node does not have it yet => send the node SIGHUP")
	s.Must(node.Stop(s.Ctx))

	s.Doctor("", stopped, "ok plugin hours process: it starts, and serves login_policy")
	undo := s.add("plugin", "sha256 = %q", strings.Repeat("0", 64))
	s.Doctor("", stopped, "failure plugin hours process: .*SHA-256.* => .*new sum")
	undo()
	undo = s.Edit(file, "Mon-Fri", "Someday")
	s.Doctor("", stopped, "failure plugin hours process: .*(?i:Someday)")
	node = s.Start("pum-sidecar serve", "plugin failed")
	s.Doctor("", "failure plugin hours process")
	undo()

	mark := len(node.Lines())
	s.Reload(node, "msg=ready")
	s.Doctor("", "ok plugin hours process: it runs")
	started, err := node.WaitLine(s.Ctx, mark, "plugin started")
	s.Must(err)
	mark = len(node.Lines())
	s.Do("kill -KILL " + started[strings.LastIndex(started, "=")+1:])
	s.Await(node, mark, "plugin started")
	s.awaitOutput("status", "ready")
	s.Doctor("", "warning plugin hours record: so far: restarts 1,")
}
