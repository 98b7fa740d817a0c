// Package rehearsal plays an administrator, who has only a shell, the built
// program and a switch that has never heard of it.
package rehearsal

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/doctor"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const patience = 10 * time.Minute

// Admin runs commands in a directory of its own.
type Admin struct {
	*testing.T
	Ctx context.Context
	Dir string
	// Enter, if set, is the command that leads into the system in which the others run.
	Enter []string
}

// New returns an administrator who has the lab's pum-sidecar, if there is one, on PATH.
func New(t *testing.T) *Admin {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	t.Cleanup(cancel)
	a := &Admin{T: t, Ctx: ctx}
	var err error
	a.Dir, err = os.MkdirTemp("", "pum-") // a socket's path must be short
	a.Must(err)
	t.Cleanup(func() { a.Must(os.RemoveAll(a.Dir)) })
	a.Must(os.Mkdir(a.Path("bin"), 0o755))
	if binary := testbed.Binary(); binary != "" {
		a.Must(os.Symlink(binary, a.Path("bin/pum-sidecar")))
	}
	return a
}

// Must ends the test on an error.
func (a *Admin) Must(err error) {
	a.Helper()
	if err != nil {
		a.Fatal(err)
	}
}

// Path returns the path of a file in the directory.
func (a *Admin) Path(name string) string { return filepath.Join(a.Dir, name) }

// Address returns a free one on loopback.
func (a *Admin) Address() string {
	address, err := lab.FreeAddress()
	a.Must(err)
	return address
}

// Read returns a file of the directory.
func (a *Admin) Read(name string) string {
	a.Helper()
	text, err := os.ReadFile(a.Path(name))
	a.Must(err)
	return string(text)
}

// Write writes a private file in the directory.
func (a *Admin) Write(name, text string) {
	a.Helper()
	a.Must(os.WriteFile(a.Path(name), []byte(text), 0o600))
}

// Edit replaces text that a file must have, and returns what undoes that.
func (a *Admin) Edit(name, from, to string) (undo func()) {
	a.Helper()
	before := a.Read(name)
	if !strings.Contains(before, from) {
		a.Fatalf("%s lacks %q:\n%s", name, from, before)
	}
	a.Write(name, strings.ReplaceAll(before, from, to))
	return func() { a.Write(name, before) }
}

func (a *Admin) command(script string) *exec.Cmd {
	args := append(slices.Clip(a.Enter), "sh", "-ec", "cd "+a.Dir+"\n"+script)
	cmd := exec.CommandContext(a.Ctx, args[0], args[1:]...)
	cmd.Env = append(os.Environ(), "PATH="+a.Path("bin")+":"+os.Getenv("PATH"), "PUM_SIDECAR_CONFIG=", "PUM_SIDECAR_TOKEN=")
	return cmd
}

// Try runs a script, and returns what it printed and its exit status.
func (a *Admin) Try(script string) (stdout, stderr string, status int) {
	a.Helper()
	var out, errs strings.Builder
	cmd := a.command(script)
	cmd.Stdout, cmd.Stderr = &out, &errs
	if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
		a.Must(err)
	}
	return out.String(), errs.String(), cmd.ProcessState.ExitCode()
}

// Do runs a script that has to succeed, and returns its output.
func (a *Admin) Do(script string) string {
	a.Helper()
	stdout, stderr, status := a.Try(script)
	if status != 0 {
		a.Fatalf("%s\nexited with %d:\n%s%s", script, status, stdout, stderr)
	}
	return stdout
}

// Expect fails the test unless text matches a regular expression.
func (a *Admin) Expect(text, pattern string) {
	a.Helper()
	if !regexp.MustCompile(pattern).MatchString(text) {
		a.Errorf("no match for %s in:\n%s", pattern, text)
	}
}

// Start runs a command until the test ends, and returns once it has logged a line.
func (a *Admin) Start(command, line string) *lab.Process {
	a.Helper()
	process, err := lab.StartProcess(command, a.command("exec "+command))
	a.Must(err)
	a.Cleanup(process.Kill)
	a.Await(process, 0, line)
	return process
}

// Await waits for a line in a log, from a mark on.
func (a *Admin) Await(process *lab.Process, mark int, line string) {
	a.Helper()
	_, err := process.WaitLine(a.Ctx, mark, line)
	a.Must(err)
}

// Reload sends a node SIGHUP, and waits until it has reloaded and logged each line.
func (a *Admin) Reload(node *lab.Process, lines ...string) {
	a.Helper()
	mark := len(node.Lines())
	a.Do(fmt.Sprint("kill -HUP ", node.PID()))
	for _, line := range append([]string{"msg=reloaded"}, lines...) {
		a.Await(node, mark, line)
	}
}

// Steps returns the commands that init has printed, up to the one that starts the node.
func Steps(output string) string {
	before, _, _ := strings.Cut(output, "\n3. ")
	return strings.Join(regexp.MustCompile(`(?m)^     [a-z].*$`).FindAllString(before, -1), "\n")
}

// Doctor runs the doctor. Each pattern must match one of its findings, which are written as
// "SEVERITY PART NAME SUBJECT: MESSAGE => REMEDY", and each failure must match a pattern.
func (a *Admin) Doctor(args string, patterns ...string) (report string) {
	a.Helper()
	stdout, stderr, status := a.Try("pum-sidecar doctor --json --timeout 2m " + args)
	var findings []doctor.Finding
	if err := json.Unmarshal([]byte(stdout), &findings); err != nil {
		a.Fatalf("%v:\n%s%s", err, stdout, stderr)
	}
	for _, f := range findings {
		line := strings.Join(strings.Fields(fmt.Sprintf("%s %s %s %s: %s => %s", f.Severity, f.Part, f.Name, f.Subject, f.Message, f.Remedy)), " ")
		report += line + "\n"
		expected := slices.ContainsFunc(patterns, func(pattern string) bool { return regexp.MustCompile("^" + pattern).MatchString(line) })
		if f.Severity == connectors.Failure && !expected || (f.Severity == connectors.Fine) != (f.Remedy == "") {
			a.Errorf("unexpected finding: %s", line)
		}
	}
	for _, pattern := range patterns {
		a.Expect(report, "(?m)^"+pattern)
	}
	if want := min(1, doctor.Count(findings, connectors.Failure)); status != want {
		a.Errorf("the doctor exited with %d, not %d: %s", status, want, stderr)
	}
	return report
}
