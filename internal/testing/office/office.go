// Package office runs two ordinary offices on real Asterisk, for the demo, the benchmarks and tests. Their
// configuration, in etc, is what an administrator might have written over the years. It has no hook: the sidecar comes
// in by the commands that an administrator would run.
package office

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// Config describes both offices.
type Config struct {
	Dir      string   // short, since it holds Asterisk's socket
	Size     int      // how many people, and how many spare desks, each has: from 4, the default, to 98
	RingTime int      // the seconds before voicemail answers; 30 if 0
	Without  []string // modules that the switches lack, such as "func_evalexten"
	ForLoad  bool     // as in [lab.SiteConfig], and with neither CDR nor CEL
}

// Pair is two offices with a trunk between them. Berlin has the numbers 1XXX, and Paris 2XXX.
type Pair struct{ Berlin, Paris *Office }

// Office is a switch, and the sidecar node that it may be given.
type Office struct {
	*lab.Site
	Config

	Name    string
	Digit   int // the first of its numbers
	SIPPort int
	Peer    *Office
	// Node has its addresses from the start, a configuration after Init, and a process after StartNode.
	Node *testbed.Node
	// Typed has the commands by which the office got its sidecar.
	Typed []Command

	asterisk  *lab.Asterisk
	rowsTaken map[string]int // of each log of calls
}

// Start starts the switches, and returns once each can call the other.
func Start(ctx context.Context, asterisk *lab.Asterisk, config Config) (*Pair, error) {
	config.Size, config.RingTime = max(config.Size, fewestPeople), cmp.Or(config.RingTime, 30)
	if config.Size > mostPeople {
		return nil, fmt.Errorf("an office has numbers for %d people, not %d", mostPeople, config.Size)
	}
	berlin, berlinErr := plan(asterisk, config, "berlin", 1)
	paris, parisErr := plan(asterisk, config, "paris", 2)
	if err := errors.Join(berlinErr, parisErr); err != nil {
		return nil, err
	}
	berlin.Peer, paris.Peer = paris, berlin
	pair := &Pair{berlin, paris}
	if err := pair.Each(ctx, (*Office).start, (*Office).WaitTrunk); err != nil {
		pair.Stop()
		return nil, err
	}
	return pair, nil
}

// plan takes an office's ports, which the other must know before it starts.
func plan(asterisk *lab.Asterisk, config Config, name string, digit int) (*Office, error) {
	config.Dir = filepath.Join(config.Dir, name)
	sipPort, sipErr := lab.FreePort()
	api, apiErr := lab.FreeAddress()
	qsig, qsigErr := lab.FreeAddress()
	return &Office{
		Config: config, Name: name, Digit: digit, SIPPort: sipPort, asterisk: asterisk, rowsTaken: map[string]int{},
		Node: &testbed.Node{Name: "the node of " + name, API: api, QSIG: qsig, Dir: filepath.Join(config.Dir, "node")},
	}, errors.Join(sipErr, apiErr, qsigErr)
}

func (o *Office) start(ctx context.Context) error {
	files, err := o.configuration()
	if err != nil {
		return err
	}
	if err := o.furnish(); err != nil {
		return err
	}
	o.Site, err = o.asterisk.StartSite(ctx, lab.SiteConfig{
		Name: o.Name, Dir: o.Dir, SIPPort: o.SIPPort, ARIUser: "wallboard",
		Files: files, With: modules, Without: o.Without, ForLoad: o.ForLoad,
	})
	return err
}

// WaitTrunk waits until the switch has found the other office's reachable.
func (o *Office) WaitTrunk(ctx context.Context) error {
	if _, err := o.CLI(ctx, "pjsip qualify "+o.Peer.Name); err != nil {
		return err
	}
	return testbed.Eventually(ctx, func() error {
		shown, err := o.CLI(ctx, "pjsip show aor "+o.Peer.Name)
		if err == nil && !strings.Contains(shown, " Avail ") {
			err = fmt.Errorf("the trunk from %s is down:\n%s", o.Name, shown)
		}
		return err
	})
}

// Offices lists the two.
func (p *Pair) Offices() []*Office { return []*Office{p.Berlin, p.Paris} }

// Each takes the steps in turn, each at both offices at once.
func (p *Pair) Each(ctx context.Context, steps ...func(*Office, context.Context) error) error {
	for _, step := range steps {
		var both errgroup.Group
		for _, o := range p.Offices() {
			both.Go(func() error { return step(o, ctx) })
		}
		if err := both.Wait(); err != nil {
			return err
		}
	}
	return nil
}

// Stop kills the nodes and the switches.
func (p *Pair) Stop() {
	for _, o := range p.Offices() {
		if o.Node.Process != nil {
			o.Node.Process.Kill()
		}
		if o.Site != nil {
			o.Stop()
		}
	}
}
