// Package doctor looks for what keeps a site from working, and says how to mend it.
//
// It works with or without a running node, and disturbs none: it takes no ARI
// app name, port or lock, and changes no record.
package doctor

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// Finding is the result of one check.
type Finding struct {
	// Part is config, node, store, key, certificate, switch, shim, peer or plugin.
	Part string `json:"part"`
	Name string `json:"name,omitempty"` // which one, if there can be several
	connectors.Finding
}

// Options say what to examine.
type Options struct {
	File string
	// SwitchDir has the asterisk.conf of the Asterisk on this machine, or is "" for the usual one.
	SwitchDir string
	Version   string        // this program's
	Timeout   time.Duration // how long anything gets to answer
}

// examination is what the checks share.
type examination struct {
	Options
	config *config.Config
	node   running
	local  localAsterisk
}

// Examine returns its findings in a fixed order. Run by root, it makes the
// process the node's user, so that it can read only what the node can.
func Examine(ctx context.Context, options Options) []Finding {
	e, about := &examination{Options: options}, &notes{part: "config"}
	if e.File == "" {
		about.fail("file", "there is no pum-sidecar.toml here or in /etc/pum-sidecar", "name one with --config, or make one with `pum-sidecar init`")
		return about.found
	}
	whole := e.load(ctx, about)
	if e.config == nil {
		return about.found
	}
	e.askNode(ctx)
	checks := []func(context.Context) []Finding{e.checkNode, e.checkCertificates}
	if whole {
		checks = append(checks, e.checkStore, e.checkSwitches, e.checkShim, e.checkPeers, e.checkPlugins)
	} else {
		checks = append(checks, e.reportParts)
	}
	return append(about.found, together(checks, func(check func(context.Context) []Finding) []Finding { return check(ctx) })...)
}

// load reports whether a node could load the file. If only its secrets are at fault, there still is a configuration.
func (e *examination) load(ctx context.Context, about *notes) (whole bool) {
	fail := func(err error, remedy string) {
		for problem := range strings.SplitSeq(err.Error(), "\n") {
			about.fail("file", problem, configRemedy(problem, remedy))
		}
	}
	var err error
	if e.config, err = config.LoadForClient(e.File); err != nil {
		fail(err, "correct that; docs/configuration.md has every key")
		return false
	}
	e.askLocalAsterisk(ctx)
	as, err := becomeOwner(e.config.State.Dir)
	if err != nil {
		about.warn("user", "what follows is checked as root: "+err.Error(), "run this as the node's user")
	}
	loaded, err := config.Load(e.File)
	if err != nil {
		fail(err, "correct that; until then a node does not start, and a running one keeps what it has")
		return false
	}
	e.config = loaded
	about.fine("file", e.File+" loads"+as)
	e.checkSecrets(about)
	return true
}

func configRemedy(problem, otherwise string) string {
	switch {
	case strings.Contains(problem, "permission denied"):
		return "run this as root, and let the node's user read the file; for the packaged service: chgrp pum-sidecar FILE; chmod 640 FILE"
	case strings.Contains(problem, "environment variable"):
		return "set it here as it is set for the node, or keep the secret in a file"
	case strings.HasPrefix(problem, "cannot read"):
		return "name the right file with --config, or make one with `pum-sidecar init`"
	}
	return otherwise
}

// limit gives one question its time.
func (e *examination) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, e.Timeout)
}

// together checks all at once, so that several silent things cost one wait.
func together[T any](items []T, check func(T) []Finding) []Finding {
	found := make([][]Finding, len(items))
	var checking sync.WaitGroup
	for i, item := range items {
		checking.Go(func() { found[i] = check(item) })
	}
	checking.Wait()
	return slices.Concat(found...)
}

// await polls for something that raises no event, and reports whether it came before ctx ended.
func await(ctx context.Context, happened func() bool) bool {
	for !happened() {
		select {
		case <-time.After(10 * time.Millisecond):
		case <-ctx.Done():
			return false
		}
	}
	return true
}

// notes collects the findings about one part.
type notes struct {
	part, name string
	found      []Finding
}

func (n *notes) add(findings ...connectors.Finding) {
	for _, finding := range findings {
		n.found = append(n.found, Finding{n.part, n.name, finding})
	}
}

func (n *notes) note(severity connectors.Severity, subject, message, remedy string) {
	n.add(connectors.Finding{Subject: subject, Severity: severity, Message: message, Remedy: remedy})
}

func (n *notes) fine(subject, message string) { n.note(connectors.Fine, subject, message, "") }
func (n *notes) warn(subject, message, remedy string) {
	n.note(connectors.Warning, subject, message, remedy)
}
func (n *notes) fail(subject, message, remedy string) {
	n.note(connectors.Failure, subject, message, remedy)
}

func (n *notes) failed() bool { return Count(n.found, connectors.Failure) > 0 }

// Count returns how many findings have that severity.
func Count(findings []Finding, severity connectors.Severity) (count int) {
	for _, finding := range findings {
		if finding.Severity == severity {
			count++
		}
	}
	return count
}

// A cure is the remedy for the errors that contain its symptom. Many reach the doctor only as text, from a node.
type cure struct{ symptom, remedy string }

func remedyFor(why any, otherwise string, cures ...cure) string {
	for _, c := range cures {
		if strings.Contains(fmt.Sprint(why), c.symptom) {
			return c.remedy
		}
	}
	return otherwise
}
