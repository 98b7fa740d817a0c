package office

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Command is a run of pum-sidecar.
type Command struct {
	Args   []string
	Output string
}

// Adopt takes both offices through the three commands that init names, and returns once the nodes are ready.
// Each phone's number is then a user.
func (p *Pair) Adopt(ctx context.Context) error {
	return p.Each(ctx, (*Office).Init, (*Office).AdoptWithUsers, (*Office).StartNode, (*Office).WaitReady)
}

// Init runs init.
func (o *Office) Init(ctx context.Context) error {
	_, err := o.initWith(ctx)
	return err
}

func (o *Office) initWith(ctx context.Context, flags ...string) (advice string, err error) {
	err = errors.Join(os.MkdirAll(o.Node.Dir, 0o700), os.MkdirAll(o.binDir(), 0o700))
	if err != nil {
		return "", err
	}
	if err := o.installLauncher(ctx); err != nil {
		return "", err
	}
	return o.sidecar(ctx, append([]string{
		"init", "asterisk",
		"--site", o.Name, "--number", o.number(0), "--numbers", fmt.Sprint(o.Digit, "XXX"), "--emergency", Emergency,
		"--peer", fmt.Sprintf("%s,%s,%dXXX,%s", o.Peer.Name, o.Peer.number(0), o.Peer.Digit, o.Peer.Node.QSIG),
		"--switch-dir", o.EtcDir(), "--address", strings.TrimPrefix(o.ARIURL, "http://"),
		"--listen", o.Node.QSIG, "--api", o.Node.API,
	}, flags...)...)
}

func (o *Office) binDir() string { return filepath.Join(o.Dir, "bin") }

// installLauncher puts the switch's program where adopt looks for it. A shell writes the file: if this process had it
// open during a fork, it could not be run (ETXTBSY).
func (o *Office) installLauncher(ctx context.Context) error {
	const install = `printf %s "$1" > "$2" && chmod +x "$2"`
	_, err := o.run(ctx, "sh", "-c", install, "sh", o.asterisk.Launcher(), filepath.Join(o.binDir(), "asterisk"))
	return err
}

// Adopt runs adopt, which has the switch reload.
func (o *Office) Adopt(ctx context.Context) error { return o.AdoptWith(ctx) }

// AdoptWithUsers also makes a user of each phone's number.
func (o *Office) AdoptWithUsers(ctx context.Context) error { return o.AdoptWith(ctx, "--users") }

// AdoptWith is Adopt with further flags, such as --undo.
func (o *Office) AdoptWith(ctx context.Context, flags ...string) error {
	args := append([]string{"adopt"}, flags...)
	_, err := o.sidecar(ctx, append(args, "--reload", "--switch-dir", o.EtcDir(), "--config", o.Node.ConfigFile())...)
	return err
}

// Reload has the switch read its configuration again.
func (o *Office) Reload(ctx context.Context) error {
	_, err := o.CLI(ctx, "core reload")
	return err
}

// StartNode starts the node, or starts it again, and returns once it has reached the switch.
func (o *Office) StartNode(ctx context.Context) error {
	if err := o.Node.Start(); err != nil {
		return err
	}
	_, err := o.Node.Process.WaitLine(ctx, 0, "connected to Asterisk")
	return err
}

// WaitReady waits until the node is ready and has its link up, for which the other office's must run too.
func (o *Office) WaitReady(ctx context.Context) error { return o.Node.WaitStatus(ctx, "ready") }

// AddUsers makes a user of each person, with the PIN of their mailbox, and of no spare desk.
func (o *Office) AddUsers(ctx context.Context) error {
	for _, p := range o.People() {
		if _, err := o.Node.Command(ctx, "user", "add", p.Number, "--name", p.Name, "--pin", p.PIN); err != nil {
			return err
		}
	}
	return nil
}

func (o *Office) sidecar(ctx context.Context, args ...string) (string, error) {
	output, err := o.run(ctx, o.Node.Binary(), args...)
	o.Typed = append(o.Typed, Command{args, output})
	return output, err
}

func (o *Office) run(ctx context.Context, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = o.Node.Dir
	cmd.Env = append(os.Environ(), "PUM_SIDECAR_CONFIG=", "PATH="+o.binDir()+":"+os.Getenv("PATH"))
	output, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s at %s: %w\n%s", cmd, o.Name, err, output)
	}
	return string(output), err
}
