package office

import (
	"context"
	"errors"
	"path/filepath"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// Office is an office on Asterisk. It is a [Switch].
type Office struct {
	*lab.Site
	*Premises

	asterisk *lab.Asterisk
}

// Pair is [Branches] on Asterisk.
type Pair struct{ Berlin, Paris *Office }

// Start is [Open] for two offices on Asterisk.
func Start(ctx context.Context, asterisk *lab.Asterisk, config Config) (*Pair, error) {
	branches, err := Open(ctx, OnAsterisk(asterisk), OnAsterisk(asterisk), config)
	if err != nil {
		return nil, err
	}
	return &Pair{branches[0].Switch.(*Office), branches[1].Switch.(*Office)}, nil
}

// Offices lists the two.
func (p *Pair) Offices() []*Office { return []*Office{p.Berlin, p.Paris} }

// Each takes the steps in turn, each at both offices at once.
func (p *Pair) Each(ctx context.Context, steps ...func(*Office, context.Context) error) error {
	return each(ctx, p.Offices(), steps)
}

// Stop kills the nodes and the switches.
func (p *Pair) Stop() { Branches{{p.Berlin.Premises, p.Berlin}, {p.Paris.Premises, p.Paris}}.Stop() }

// OnAsterisk is the [Kind] of an installation.
func OnAsterisk(installation *lab.Asterisk) Kind { return onAsterisk{installation} }

type onAsterisk struct{ *lab.Asterisk }

func (a onAsterisk) start(ctx context.Context, premises *Premises) (Switch, error) {
	o := &Office{Premises: premises, asterisk: a.Asterisk}
	files, err := render(etc, "etc", o)
	if err := errors.Join(err, o.furnish(), o.installLauncher(ctx)); err != nil {
		return nil, err
	}
	o.Site, err = a.StartSite(ctx, lab.SiteConfig{
		Name: o.Name, Dir: o.Dir, SIPPort: o.SIPPort, ARIUser: "wallboard",
		Files: files, With: modules, Without: o.Without, ForLoad: o.ForLoad,
	})
	if err != nil {
		return nil, err
	}
	o.software, o.etcDir = "Asterisk", filepath.Join(o.Dir, "etc")
	o.initFlags = []string{"--address", strings.TrimPrefix(o.ARIURL, "http://")}
	return o, nil
}

// PlugIn implements [Switch].
func (o *Office) PlugIn(ctx context.Context, endpoint string) (*lab.Phone, error) {
	return lab.NewPhone(ctx, o.SIPAddr, endpoint)
}

// WaitTrunk implements [Switch].
func (o *Office) WaitTrunk(ctx context.Context) error {
	if _, err := o.CLI(ctx, "pjsip qualify "+o.Peer.Name); err != nil {
		return err
	}
	return o.waitShown(ctx, "pjsip show aor "+o.Peer.Name, " Avail ", 1)
}

// WaitRegistered implements [Switch].
func (o *Office) WaitRegistered(ctx context.Context, endpoint string, registered bool) error {
	unavailable := 1
	if registered {
		unavailable = 0
	}
	return o.waitShown(ctx, "pjsip show endpoints like ^"+endpoint+"$", " Unavailable ", unavailable)
}

// WaitAgentsFree implements [Switch].
func (o *Office) WaitAgentsFree(ctx context.Context, agents int) error {
	return o.waitShown(ctx, "queue show support", "Not in use", agents)
}

// waitShown waits until a console command prints a text so many times.
func (o *Office) waitShown(ctx context.Context, command, text string, times int) error {
	return waitPrinted(ctx, o.CLI, command, text, times)
}

// Reload has the switch read its configuration again.
func (o *Office) Reload(ctx context.Context) error {
	_, err := o.CLI(ctx, "core reload")
	return err
}

// Log implements [Switch].
func (o *Office) Log(mark int) string { return logSince(o.Process, mark) }

// TransferByKeys implements [Switch].
func (o *Office) TransferByKeys(ctx context.Context, call *lab.Call, number string, attended bool) error {
	mark, keys := o.Mark(), "#1"
	if attended {
		keys = "*2"
	}
	if err := call.Key(ctx, keys); err != nil {
		return err
	}
	if _, err := o.Process.WaitLine(ctx, mark, `Playing 'pbx-transfer`); err != nil {
		return err
	}
	if err := call.Key(ctx, number); err != nil {
		return err
	}
	_ = call.Key(ctx, "#") // Asterisk does not wait for it if the number is whole, and may have ended the call
	return nil
}

// ParkByKeys implements [Switch].
func (o *Office) ParkByKeys(ctx context.Context, call *lab.Call) error { return call.Key(ctx, "#7") }

// ShortenParking implements [Switch].
func (o *Office) ShortenParking(ctx context.Context, short bool) error {
	lot := "default"
	if short {
		lot = "brief"
	}
	_, err := o.CLI(ctx, "dialplan set global PARKINGLOT "+lot)
	return err
}

// WaitParked implements [Switch].
func (o *Office) WaitParked(ctx context.Context, mark int) error {
	_, err := o.Process.WaitLine(ctx, mark, `joined 'holding_bridge'`)
	return err
}
