package office

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
)

// Adopt gives both offices the sidecar, makes users of their people, and returns once the nodes are ready.
func (p *Pair) Adopt(ctx context.Context) error {
	return p.Each(ctx, (*Office).Init, (*Office).Adopt, (*Office).StartNode, (*Office).WaitReady, (*Office).AddUsers)
}

// printedCommand is a shell command in init's advice.
var printedCommand = regexp.MustCompile(`(?m)^     (\S.*)$`)

// Init runs init, and the commands that it prints for the switch.
func (o *Office) Init(ctx context.Context) error {
	if err := os.MkdirAll(o.Node.Dir, 0o700); err != nil {
		return err
	}
	advice, err := o.run(ctx, o.Node.Binary(), "init", "asterisk",
		"--site", o.Name, "--number", o.number(0), "--numbers", fmt.Sprint(o.Digit, "XXX"),
		"--context", "internal", "--emergency", Emergency, "--switch-dir", o.EtcDir(),
		"--address", strings.TrimPrefix(o.ARIURL, "http://"), "--listen", o.Node.QSIG, "--api", o.Node.API,
		"--peer", fmt.Sprintf("%s,%s,%dXXX,%s", o.Peer.Name, o.Peer.number(0), o.Peer.Digit, o.Peer.Node.QSIG))
	if err != nil {
		return err
	}
	script := fmt.Sprintf("asterisk() { '%s' \"$@\"; }\n", strings.Join(o.Command(), "' '"))
	for _, command := range printedCommand.FindAllStringSubmatch(advice, -1) {
		if !strings.HasPrefix(command[1], "pum-sidecar ") {
			script += command[1] + "\n"
		}
	}
	_, err = o.run(ctx, "sh", "-ec", script)
	return err
}

// Adopt runs adopt, and has the switch reload.
func (o *Office) Adopt(ctx context.Context) error { return o.AdoptWith(ctx) }

// AdoptWith is Adopt with further flags, such as --undo.
func (o *Office) AdoptWith(ctx context.Context, flags ...string) error {
	if _, err := o.Node.Command(ctx, append([]string{"adopt", "--switch-dir", o.EtcDir()}, flags...)...); err != nil {
		return err
	}
	return o.Reload(ctx)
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

// AddUsers makes a user of each person, with the PIN of their mailbox.
func (o *Office) AddUsers(ctx context.Context) error {
	for _, p := range o.People() {
		if _, err := o.Node.Command(ctx, "user", "add", p.Number, "--name", p.Name, "--pin", p.PIN); err != nil {
			return err
		}
	}
	return nil
}

func (o *Office) run(ctx context.Context, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Env = o.Node.Dir, append(os.Environ(), "PUM_SIDECAR_CONFIG=")
	output, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s at %s: %w\n%s", cmd, o.Name, err, output)
	}
	return string(output), err
}
