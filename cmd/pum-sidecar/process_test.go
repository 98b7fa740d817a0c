package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"

	"github.com/rogpeppe/go-internal/testscript"
)

type nodesKey struct{}

// process is a node that a script started. Its output is in NAME.log.
type process struct {
	cmd   *exec.Cmd
	read  int // how much of the log the script has awaited
	ended chan struct{}
}

func processOf(ts *testscript.TestScript, name string) *process {
	return ts.Value(nodesKey{}).(map[string]*process)[name]
}

// start NAME runs a node on NAME.toml, or without a file if there is none, until it listens.
func start(ts *testscript.TestScript, _ bool, args []string) {
	name := args[0]
	log, err := os.Create(ts.MkAbs(name + ".log"))
	ts.Check(err)
	defer log.Close()
	cmd := exec.Command(filepath.Join(filepath.SplitList(ts.Getenv("PATH"))[0], "pum-sidecar"), "serve")
	if _, err := os.Stat(ts.MkAbs(name + ".toml")); err == nil {
		cmd.Args = append(cmd.Args, "--config", name+".toml")
	}
	cmd.Dir, cmd.Stdout, cmd.Stderr = ts.MkAbs("."), log, log
	cmd.Env = append([]string{"HOME=" + ts.Getenv("HOME")}, args[1:]...)
	ts.Check(cmd.Start())
	p := &process{cmd: cmd, ended: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // ended looks at the status
		close(p.ended)
	}()
	ts.Value(nodesKey{}).(map[string]*process)[name] = p
	ts.Defer(func() {
		_ = cmd.Process.Kill() // it may have ended
		<-p.ended
		text, _ := os.ReadFile(log.Name())
		ts.Logf("%s's log:\n%s", name, text)
	})
	await(ts, false, []string{name, "listening"})
}

// await NAME PATTERN waits for a match in a node's log, behind the last one.
func await(ts *testscript.TestScript, _ bool, args []string) {
	p, pattern := processOf(ts, args[0]), regexp.MustCompile(args[1])
	waitFor(ts, args[1], func() bool {
		over := p.hasEnded()
		log := ts.ReadFile(args[0] + ".log")
		match := pattern.FindStringIndex(log[p.read:])
		if match != nil {
			p.read += match[1]
		} else if over {
			ts.Fatalf("%s has ended:\n%s", args[0], log)
		}
		return match != nil
	})
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// signal NAME HUP|TERM|KILL signals a node. After KILL it waits for the end.
func sendSignal(ts *testscript.TestScript, _ bool, args []string) {
	p := processOf(ts, args[0])
	ts.Check(p.cmd.Process.Signal(map[string]syscall.Signal{"HUP": syscall.SIGHUP, "TERM": syscall.SIGTERM, "KILL": syscall.SIGKILL}[args[1]]))
	if args[1] == "KILL" {
		<-p.ended
	}
}

// ended NAME STATUS waits for a node to exit with that status.
func ended(ts *testscript.TestScript, _ bool, args []string) {
	p := processOf(ts, args[0])
	waitFor(ts, "the end of "+args[0], p.hasEnded)
	if status := strconv.Itoa(p.cmd.ProcessState.ExitCode()); status != args[1] {
		ts.Fatalf("%s exited with %s", args[0], status)
	}
}
