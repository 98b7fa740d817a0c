package office

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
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
func (o *Premises) Init(ctx context.Context) error { return o.InitWith(ctx) }

// InitWith is Init with further flags.
func (o *Premises) InitWith(ctx context.Context, flags ...string) error {
	_, err := o.sidecar(ctx, slices.Concat([]string{
		"init", strings.ToLower(o.software),
		"--site", o.Name, "--number", o.number(0), "--numbers", fmt.Sprint(o.Digit, "XXX"), "--emergency", Emergency,
		"--peer", fmt.Sprintf("%s,%s,%dXXX,%s", o.Peer.Name, o.Peer.number(0), o.Peer.Digit, o.Peer.Node.QSIG),
		"--switch-dir", o.EtcDir(), "--listen", o.Node.QSIG, "--api", o.Node.API,
	}, o.initFlags, flags)...)
	if err != nil {
		return err
	}
	// FreeSWITCH knows a peer's calls by their address, which here is also that of every phone: add the port.
	text, err := os.ReadFile(o.Node.ConfigFile())
	if err != nil {
		return err
	}
	exact := fmt.Sprintf("sources = [%q]", loopback(o.Peer.SIPPort))
	edited := strings.ReplaceAll(string(text), `sources = ["127.0.0.1"]`, exact)
	return os.WriteFile(o.Node.ConfigFile(), []byte(edited), 0o600)
}

// EtcDir is the switch's configuration directory.
func (o *Premises) EtcDir() string { return o.etcDir }

func (o *Premises) binDir() string { return filepath.Join(o.Dir, "bin") }

// Adopt runs adopt, which has the switch reload.
func (o *Premises) Adopt(ctx context.Context) error { return o.AdoptWith(ctx) }

// AdoptWithUsers also makes a user of each phone's number.
func (o *Premises) AdoptWithUsers(ctx context.Context) error { return o.AdoptWith(ctx, "--users") }

// AdoptWith is Adopt with further flags, such as --undo.
func (o *Premises) AdoptWith(ctx context.Context, flags ...string) error {
	args := append([]string{"adopt"}, flags...)
	_, err := o.sidecar(ctx, append(args, "--reload", "--switch-dir", o.EtcDir(), "--config", o.Node.ConfigFile())...)
	return err
}

// StartNode starts the node, or starts it again, and returns once it has reached the switch.
func (o *Premises) StartNode(ctx context.Context) error {
	if err := o.Node.Start(); err != nil {
		return err
	}
	_, err := o.Node.Process.WaitLine(ctx, 0, "connected to "+o.software)
	return err
}

// WaitReady waits until the node is ready and has its link up, for which the other office's must run too.
func (o *Premises) WaitReady(ctx context.Context) error { return o.Node.WaitStatus(ctx, "ready") }

// AddUsers makes a user of each person, with the PIN of their mailbox, and of no spare desk.
func (o *Premises) AddUsers(ctx context.Context) error {
	for _, p := range o.People() {
		if _, err := o.Node.Command(ctx, "user", "add", p.Number, "--name", p.Name, "--pin", p.PIN); err != nil {
			return err
		}
	}
	return nil
}

func (o *Premises) sidecar(ctx context.Context, args ...string) (string, error) {
	output, err := o.run(ctx, o.Node.Binary(), args...)
	o.Typed = append(o.Typed, Command{args, output})
	return output, err
}

func (o *Premises) run(ctx context.Context, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = o.Node.Dir
	cmd.Env = append(os.Environ(), "PUM_SIDECAR_CONFIG=", "PATH="+o.binDir()+":"+os.Getenv("PATH"))
	output, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s at %s: %w\n%s", cmd, o.Name, err, output)
	}
	return string(output), err
}
