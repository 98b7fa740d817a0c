//go:build linux

package pri

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// A process is the sidecar's real binary, with a peer on one span.
type process struct {
	*transcript
	program, config, socket string
	cmd                     *exec.Cmd
}

const processConfig = `
[site]
name = %[1]q
number = "%[2]d000"
numbers = ["%[2]dXXX"]
[qsig]
listen = "127.0.0.1:0"
[api]
listen = "127.0.0.1:0"
[pri]
socket = "pri.sock"
user = "%[5]d"
[[peer]]
name = %[3]q
number = "%[4]d000"
numbers = ["%[4]dXXX"]
spans = [%[2]d]
`

// newProcess configures berlin (1XXX) on span 1, or paris (2XXX) on span 2.
func newProcess(t testing.TB, program string, span, user int) *process {
	names := []string{1: "berlin", 2: "paris"}
	return startProcess(t, program, fmt.Sprintf(processConfig, names[span], span, names[3-span], 3-span, user))
}

func startProcess(t testing.TB, program, config string) *process {
	dir := shortDir(t)
	must(t, errors.Join(os.Chmod(built, 0o755), os.Chmod(dir, 0o755))) // Asterisk may be another user
	p := &process{program: program, config: filepath.Join(dir, "pum.toml"), socket: filepath.Join(dir, "pri.sock")}
	must(t, os.WriteFile(p.config, []byte(config), 0o600))
	t.Cleanup(p.kill)
	p.start(t)
	return p
}

func (p *process) start(t testing.TB) {
	p.cmd = exec.Command(p.program, "serve", "--config", p.config)
	log, err := p.cmd.StderrPipe()
	must(t, err)
	must(t, p.cmd.Start())
	p.transcript = record(log)
	p.await(t, "msg=listening")
}

func (p *process) kill() {
	if p.cmd != nil && p.cmd.Process != nil {
		_ = p.cmd.Process.Kill() // it may be dead already
		_ = p.cmd.Wait()
	}
}

func (p *process) signal(t testing.TB, signal syscall.Signal) { must(t, p.cmd.Process.Signal(signal)) }

// run runs a command of the sidecar's, whose output must have want.
func (p *process) run(want string, args ...string) error {
	out, err := exec.Command(p.program, append(args, "--config", p.config)...).CombinedOutput()
	if err != nil || !strings.Contains(string(out), want) {
		return fmt.Errorf("%q gave %v and %q, want %q", args, err, out, want) //nolint:errorlint // it may be nil
	}
	return nil
}
