package pluginhost

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"
)

// process is one run of a plugin's program, as a go-plugin runner. The
// library's own leaves orphans, shares the node's standard input, and misses
// the end of a program whose children keep its output open.
type process struct {
	cmd       *exec.Cmd
	socketDir string
	stderr    io.Writer
	stdout    *os.File

	ctx   context.Context // the process is killed when this ends
	kill  context.CancelFunc
	ended chan struct{}
}

func newProcess(config Config, stderr io.Writer) *process {
	p := &process{stderr: stderr, ended: make(chan struct{})}
	p.ctx, p.kill = context.WithCancel(context.Background())
	p.cmd = exec.CommandContext(p.ctx, config.Command, config.Args...)
	p.cmd.Dir = config.Dir
	for name, value := range config.Env {
		p.cmd.Env = append(p.cmd.Env, name+"="+value)
	}
	confine(p.cmd)
	return p
}

func verifyChecksum(file, want string) error {
	if want == "" {
		return nil
	}
	f, err := os.Open(file)
	if err != nil {
		return err
	}
	defer f.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, f); err != nil {
		return err
	}
	if got := hex.EncodeToString(hash.Sum(nil)); !strings.EqualFold(got, want) {
		return fmt.Errorf("the SHA-256 of %s is %s, and not the configured one", file, got)
	}
	return nil
}

func (p *process) Start(context.Context) error {
	started := make(chan error)
	go func() {
		// The parent-death signal follows the thread that forked, so keep it alive.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		p.run(started)
	}()
	return <-started
}

func (p *process) run(started chan<- error) {
	defer close(p.ended)
	stdout, stdoutEnd, outErr := os.Pipe()
	stderr, stderrEnd, errErr := os.Pipe()
	p.stdout, p.cmd.Stdout, p.cmd.Stderr = stdout, stdoutEnd, stderrEnd
	_, inErr := p.cmd.StdinPipe() // never written to: its end tells the plugin that the node has gone
	err := errors.Join(outErr, errErr, inErr)
	if err == nil {
		err = p.cmd.Start()
	}
	defer stdout.Close()
	defer stderr.Close()
	stdoutEnd.Close()
	stderrEnd.Close()
	if started <- err; err != nil {
		return
	}
	copied := make(chan struct{})
	go func() {
		defer close(copied)
		_, _ = io.Copy(p.stderr, stderr)
	}()
	_ = p.cmd.Wait() // ProcessState tells how it ended
	killChildren(p.cmd.Process)
	_ = stderr.SetReadDeadline(time.Now().Add(time.Second)) // a child may have left the group
	<-copied
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

func (p *process) Wait(context.Context) error {
	<-p.ended
	return nil
}

func (p *process) Kill(context.Context) error {
	p.kill()
	return nil
}

// PluginToHost keeps a plugin from having PINs sent anywhere but to a socket in its private directory.
func (p *process) PluginToHost(network, address string) (string, string, error) {
	if network != "unix" || filepath.Dir(address) != p.socketDir {
		return "", "", errors.New("it must listen on a Unix socket in PLUGIN_UNIX_SOCKET_DIR")
	}
	return network, address, nil
}

func (*process) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}

func (p *process) Stdout() io.ReadCloser         { return p.stdout }
func (*process) Stderr() io.ReadCloser           { return io.NopCloser(strings.NewReader("")) }
func (*process) Diagnose(context.Context) string { return "" }
func (p *process) Name() string                  { return p.cmd.Path }
func (p *process) ID() string                    { return p.cmd.Path }
