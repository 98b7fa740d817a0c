package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
)

const busyHere = 486 // SIP's status

// A walk follows Anna from her own phone in berlin to a desk in paris and back.
type walk struct {
	*office.Pair
	anna, ben office.Person

	annasOwn, bens, claras, desk, carrier *phone
}

func newWalk(ctx context.Context, pair *office.Pair) (w *walk, err error) {
	berlin, paris := pair.Berlin, pair.Paris
	w = &walk{Pair: pair, anna: berlin.Person(1), ben: berlin.Person(2)}
	plugIn := func(at *office.Office, endpoint, label string) *phone {
		plugged, plugErr := lab.NewPhone(ctx, at.SIPAddr, endpoint)
		err = errors.Join(err, plugErr)
		return &phone{Phone: plugged, office: at, label: label}
	}
	w.annasOwn = plugIn(berlin, w.anna.Endpoint, "Anna's own phone in berlin")
	w.bens = plugIn(berlin, w.ben.Endpoint, "Ben's phone in berlin")
	w.claras = plugIn(berlin, berlin.Person(3).Endpoint, "Clara's phone in berlin")
	w.desk = plugIn(paris, paris.Desk(1), "Desk "+paris.Desk(1)+" in paris")
	w.carrier = plugIn(berlin, office.Carrier, "The carrier")
	return w, err
}

// unplug frees the phones' names for softphones.
func (w *walk) unplug(ctx context.Context) (err error) {
	for _, p := range []*phone{w.annasOwn, w.bens, w.claras, w.desk, w.carrier} {
		err = errors.Join(err, p.Unregister(ctx))
		p.Close()
	}
	return err
}

func (w *walk) run(ctx context.Context) error {
	number, group := w.anna.Number, w.Berlin.RingGroup()
	for i, step := range []struct {
		title string
		do    func(context.Context) error
	}{
		{"Before anything is installed, Ben dials " + number + ", Anna's number.", w.benReaches(w.annasOwn)},
		{"Each office's administrator types three commands, and edits no file. In berlin:", w.adopt},
		{"Anna travels to paris, and dials *11 at a spare desk. Her PIN is her mailbox's.", w.logIn},
		{"Ben dials " + number + " again.", w.benReaches(w.desk)},
		{"A customer dials her DID, " + w.Berlin.DID(number) + ".", w.directLine},
		{"The customer calls Sales, " + w.Berlin.DID(group) + ": a ring group of Anna and Clara.", w.ringGroup},
		{"Ben calls while she is in a meeting.", w.leaveMessage},
		{"She calls him back.", w.callBack},
		{"Both nodes are killed, with SIGKILL, and Ben dials " + number + ".", w.callWithoutNodes},
		{"The nodes start again, and Anna logs out with *12. Back in berlin, she gets a call from Ben.", w.goHome},
	} {
		fmt.Printf("\n%2d. %s\n", i+1, step.title)
		err := step.do(ctx)
		if err == nil {
			err = w.Each(ctx, (*office.Office).WaitIdle)
		}
		if err != nil {
			return fmt.Errorf("step %d went wrong: %w", i+1, err)
		}
	}
	return nil
}

// say tells what has just been seen to happen.
func say(format string, args ...any) {
	fmt.Printf("    "+format+"\n", args...)
}

func (w *walk) adopt(ctx context.Context) error {
	if err := w.Adopt(ctx); err != nil {
		return err
	}
	for _, command := range w.Berlin.Typed {
		// The flags from here on give the demo's ports and directories.
		rest := slices.IndexFunc(command.Args, func(arg string) bool { return arg == "--peer" || arg == "--switch-dir" })
		say("$ pum-sidecar %s ...", strings.Join(command.Args[:rest], " "))
		if command.Args[0] == "adopt" {
			w.quote(command.Output)
		}
	}
	say("$ pum-sidecar serve")
	say("Both nodes are ready, and linked.")
	return nil
}

// quote prints adopt's output, with the files' short names, and without its advice for a node that already runs.
func (w *walk) quote(output string) {
	shorten := strings.NewReplacer(w.Berlin.EtcDir()+"/", "", w.Berlin.Node.Dir+"/", "")
	for line := range strings.Lines(shorten.Replace(output)) {
		if line != "\n" && !strings.HasPrefix(line, "If the node runs") {
			say("  %s", strings.TrimSuffix(line, "\n"))
		}
	}
}

func (w *walk) logIn(ctx context.Context) error {
	return w.desk.converse(ctx, "*11",
		exchange{connectors.AskNumber, "She is asked for her number", w.anna.Number + "#"},
		exchange{connectors.AskPIN, "She is asked for her PIN", w.anna.PIN + "#"},
		exchange{connectors.LoggedIn, "She hears that she is logged in", ""})
}

func (w *walk) benReaches(callee *phone) func(context.Context) error {
	return func(ctx context.Context) error {
		call, err := w.bens.dial(w.anna.Number)
		if err != nil {
			return err
		}
		ringing, err := callee.rings(ctx, call, party(w.ben))
		if err != nil {
			return err
		}
		anna := party(w.anna)
		if err := errors.Join(answer(ctx, call, ringing), call.WaitShown(ctx, anna)); err != nil {
			return err
		}
		say("She answers, and Ben's display shows %s.", display(anna))
		return call.HangUp(ctx)
	}
}

func (w *walk) directLine(ctx context.Context) error {
	call, err := w.carrier.dial(w.Berlin.DID(w.anna.Number))
	if err != nil {
		return err
	}
	ringing, err := w.desk.rings(ctx, call, customer)
	if err != nil {
		return err
	}
	if err := answer(ctx, call, ringing); err != nil {
		return err
	}
	say("She answers.")
	return call.HangUp(ctx)
}

func (w *walk) ringGroup(ctx context.Context) error {
	call, err := w.carrier.dial(w.Berlin.DID(w.Berlin.RingGroup()))
	if err != nil {
		return err
	}
	labelled := lab.Party{Number: customer.Number, Name: "Sales - " + customer.Name}
	claras, err := w.claras.rings(ctx, call, labelled)
	if err != nil {
		return err
	}
	annas, err := w.desk.rings(ctx, call, labelled)
	if err != nil {
		return err
	}
	if err := answer(ctx, call, annas); err != nil {
		return err
	}
	if _, err := claras.WaitEnd(ctx); err != nil {
		return err
	}
	say("Anna answers, and Clara's phone stops ringing.")
	return call.HangUp(ctx)
}

func (w *walk) leaveMessage(ctx context.Context) error {
	mark := w.Berlin.Mark()
	call, err := w.bens.dial(w.anna.Number)
	if err != nil {
		return err
	}
	ringing, err := w.desk.rings(ctx, call, party(w.ben))
	if err != nil {
		return err
	}
	if err := ringing.Refuse(busyHere); err != nil {
		return err
	}
	message, err := w.Berlin.LeaveMessage(ctx, mark, call)
	if err != nil {
		return err
	}
	if message.Mailbox != w.anna.Number || message.Greeting != "busy" {
		return fmt.Errorf("the caller met %+v, and not her busy greeting", message)
	}
	say("She declines. Ben hears her busy greeting, and leaves a message in her mailbox in berlin.")
	if err := w.desk.WaitLamp(ctx, message.Waiting); err != nil {
		return err
	}
	say("%s lights its message lamp.", w.desk.label)
	return nil
}

func (w *walk) callBack(ctx context.Context) error {
	call, err := w.desk.dial(w.ben.Number)
	if err != nil {
		return err
	}
	ringing, err := w.bens.rings(ctx, call, party(w.anna))
	if err != nil {
		return err
	}
	if err := answer(ctx, call, ringing); err != nil {
		return err
	}
	return call.HangUp(ctx)
}

func (w *walk) callWithoutNodes(ctx context.Context) error {
	for _, o := range w.Offices() {
		o.Node.Process.Kill()
	}
	if err := w.benReaches(w.desk)(ctx); err != nil {
		return err
	}
	say("The call needed no node: each Asterisk has its own table of who sits where.")
	return nil
}

func (w *walk) goHome(ctx context.Context) error {
	if err := w.Each(ctx, (*office.Office).StartNode, (*office.Office).WaitReady); err != nil {
		return err
	}
	loggedOut := exchange{connectors.LoggedOut, "She hears that she is logged out", ""}
	if err := w.desk.converse(ctx, "*12", loggedOut); err != nil {
		return err
	}
	if err := errors.Join(w.desk.WaitLamp(ctx, 0), w.annasOwn.WaitLamp(ctx, 1)); err != nil {
		return err
	}
	say("The desk's lamp goes out. Her own phone's is lit.")
	return w.benReaches(w.annasOwn)(ctx)
}
