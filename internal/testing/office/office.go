// Package office runs two ordinary offices on real switches, for the demo, the benchmarks and tests. Their
// configuration is what an administrator might have written over the years. It has no hook: the sidecar comes in by
// the commands that an administrator would run.
//
// An office has the same people, numbers and features on every switch. [Open] starts two on any switches, and [Start]
// two on Asterisk, with access to what only that has.
package office

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"text/template"

	"golang.org/x/sync/errgroup"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// Config describes both offices.
type Config struct {
	Dir      string   // short, since it holds Asterisk's socket
	Size     int      // how many people, and how many spare desks, each has: from 4, the default, to 98
	RingTime int      // the seconds before voicemail answers; 30 if 0
	Without  []string // modules that Asterisk lacks, such as "func_evalexten"
	ForLoad  bool     // as in [lab.SiteConfig], and with no call records and no passwords for phones
}

// Premises are an office apart from its switch: its numbers, and the sidecar node that it may be given.
type Premises struct {
	Config

	Name    string
	Digit   int // the first of its numbers
	SIPPort int
	Peer    *Premises
	// Node has its addresses from the start, a configuration after Init, and a process after StartNode.
	Node *testbed.Node
	// Typed has the commands by which the office got its sidecar.
	Typed []Command

	// The switch sets these as it starts.
	software  string // as the node's log names it
	etcDir    string
	initFlags []string

	rowsTaken map[string]int // of each log of calls
}

// Branch is an office on a switch of any kind.
type Branch struct {
	*Premises
	Switch
}

// Branches are two offices with a trunk between them: berlin with the numbers 1XXX, and paris with 2XXX.
type Branches [2]Branch

// Open starts the switches, and returns once each can call the other.
func Open(ctx context.Context, berlin, paris Kind, config Config) (b Branches, err error) {
	config.Size, config.RingTime = max(config.Size, fewestPeople), cmp.Or(config.RingTime, 30)
	if config.Size > mostPeople {
		return b, fmt.Errorf("an office has numbers for %d people, not %d", mostPeople, config.Size)
	}
	for i, name := range []string{"berlin", "paris"} {
		if b[i].Premises, err = plan(config, name, i+1); err != nil {
			return b, err
		}
	}
	b[0].Peer, b[1].Peer = b[1].Premises, b[0].Premises
	var starting errgroup.Group
	for i, kind := range []Kind{berlin, paris} {
		starting.Go(func() (err error) {
			b[i].Switch, err = kind.start(ctx, b[i].Premises)
			return err
		})
	}
	if err = starting.Wait(); err == nil {
		err = b.Each(ctx, Branch.WaitTrunk)
	}
	if err != nil {
		b.Stop()
	}
	return b, err
}

// plan takes an office's ports, which the other must know before it starts.
func plan(config Config, name string, digit int) (*Premises, error) {
	config.Dir = filepath.Join(config.Dir, name)
	sipPort, sipErr := lab.FreePort()
	api, apiErr := lab.FreeAddress()
	qsig, qsigErr := lab.FreeAddress()
	node := &testbed.Node{Name: "the node of " + name, API: api, QSIG: qsig, Dir: filepath.Join(config.Dir, "node")}
	return &Premises{
		Config: config, Name: name, Digit: digit, SIPPort: sipPort, Node: node, rowsTaken: map[string]int{},
	}, errors.Join(sipErr, apiErr, qsigErr, os.MkdirAll(node.Dir, 0o700))
}

// Each takes the steps in turn, each at both offices at once.
func (b Branches) Each(ctx context.Context, steps ...func(Branch, context.Context) error) error {
	return each(ctx, b[:], steps)
}

func each[T any](ctx context.Context, offices []T, steps []func(T, context.Context) error) error {
	for _, step := range steps {
		var both errgroup.Group
		for _, o := range offices {
			both.Go(func() error { return step(o, ctx) })
		}
		if err := both.Wait(); err != nil {
			return err
		}
	}
	return nil
}

// Stop kills the nodes and the switches.
func (b Branches) Stop() {
	for _, o := range b {
		if o.Node.Process != nil {
			o.Node.Process.Kill()
		}
		if o.Switch != nil {
			o.Stop()
		}
	}
}

// render fills in each template under root, and returns the files by their names below it.
func render(templates fs.FS, root string, office any) (map[string]string, error) {
	files := map[string]string{}
	return files, fs.WalkDir(templates, root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		file, err := template.ParseFS(templates, path)
		if err != nil {
			return err
		}
		var text strings.Builder
		err = file.Execute(&text, office)
		files[strings.TrimPrefix(path, root+"/")] = text.String()
		return err
	})
}
