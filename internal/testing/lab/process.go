package lab

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"time"
)

// Process is a child whose output is kept. It dies with this process.
type Process struct {
	name   string
	cmd    *exec.Cmd
	output journal[string]
	done   chan struct{}
	err    error
}

// StartProcess starts cmd and takes over its standard output and error.
func StartProcess(name string, cmd *exec.Cmd) (*Process, error) {
	reader, writer, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer writer.Close()
	cmd.Stdout, cmd.Stderr = writer, writer
	// In its own group a terminal's Ctrl-C misses it, and its owner stops it in order.
	session := cmd.SysProcAttr != nil && cmd.SysProcAttr.Setsid // which makes a group too
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: !session, Setsid: session}
	p := &Process{name: name, cmd: cmd, done: make(chan struct{})}
	started := make(chan error)
	go func() {
		defer reader.Close()
		// The parent-death signal follows the thread that forked, so keep it alive.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		started <- err
		if err == nil {
			p.watch(reader)
		}
	}()
	if err := <-started; err != nil {
		return nil, fmt.Errorf("start %s: %w", name, err)
	}
	return p, nil
}

func (p *Process) watch(output *os.File) {
	drained := make(chan struct{})
	go func() {
		defer close(drained)
		for lines := bufio.NewReader(output); ; {
			line, err := lines.ReadString('\n')
			if line != "" {
				p.output.add(strings.TrimRight(line, "\r\n"))
			}
			if err != nil {
				return
			}
		}
	}()
	p.err = p.cmd.Wait()
	// A grandchild may hold the pipe open for ever.
	select {
	case <-drained:
	case <-time.After(time.Second):
	}
	close(p.done)
}

// PID is the process's ID.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Lines returns the output so far. Its length is a mark for WaitLine.
func (p *Process) Lines() []string {
	lines, _ := p.output.read()
	return lines
}

// WaitLine returns the first line, from the one at index from, that matches a
// regular expression. It fails as soon as the process exits without one.
func (p *Process) WaitLine(ctx context.Context, from int, pattern string) (string, error) {
	wanted, err := regexp.Compile(pattern)
	if err != nil {
		return "", err
	}
	var over error
	for {
		lines, grown := p.output.read()
		for ; from < len(lines); from++ {
			if wanted.MatchString(lines[from]) {
				return lines[from], nil
			}
		}
		if over != nil {
			return "", fmt.Errorf("%s did not log %q: %w; its last lines:\n%s", p.name, pattern, over, tail(lines, 15))
		}
		select {
		case <-grown:
		case <-p.done:
			over = fmt.Errorf("it ended (%s)", p.cmd.ProcessState)
		case <-ctx.Done():
			over = ctx.Err()
		}
	}
}

// Freeze stops the process with SIGSTOP, and returns once it has stopped.
func (p *Process) Freeze(ctx context.Context) error { return Freeze(ctx, p.cmd.Process) }

// Freeze is [Process.Freeze] for a process that something else has started.
func Freeze(ctx context.Context, process *os.Process) error {
	if err := process.Signal(syscall.SIGSTOP); err != nil {
		return err
	}
	return poll(ctx, time.Millisecond, func() error {
		threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/stat", process.Pid))
		for _, thread := range threads {
			if stat, err := os.ReadFile(thread); err == nil && !strings.Contains(string(stat), ") T ") {
				return fmt.Errorf("process %d is still running", process.Pid)
			}
		}
		return nil
	})
}

// Thaw undoes Freeze.
func (p *Process) Thaw() error { return p.cmd.Process.Signal(syscall.SIGCONT) }

// Kill ends the process with SIGKILL, if it still runs, and waits for that.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // fails only if it has ended
	<-p.done
}

// Stop sends SIGTERM and returns how the process exited. If ctx ends first,
// it kills the process.
func (p *Process) Stop(ctx context.Context) error {
	if err := errors.Join(p.cmd.Process.Signal(syscall.SIGTERM), p.Thaw()); err != nil && !errors.Is(err, os.ErrProcessDone) {
		return err
	}
	defer p.Kill()
	return p.Wait(ctx)
}

// Wait returns how the process exited: nil for status 0.
func (p *Process) Wait(ctx context.Context) error {
	select {
	case <-p.done:
		return p.err
	case <-ctx.Done():
		return fmt.Errorf("%s is still running: %w", p.name, ctx.Err())
	}
}
