// Command demo starts two ordinary offices, adopts them, and walks a user between them.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const walkLimit = 3 * time.Minute

func main() {
	stay := flag.Bool("stay", false, "stay up after the walk, for softphones on this machine")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	asterisk, err := lab.FindAsterisk(ctx, os.Stderr)
	status := report(err)
	switch {
	case err != nil:
	case *stay: // a softphone could not reach a namespace of ours
		status = testbed.WithBinary(func() int { return report(run(ctx, asterisk, true)) })
	default:
		status = testbed.Main(func() int { return report(run(ctx, asterisk, false)) })
	}
	stop()
	os.Exit(status)
}

func report(err error) int {
	if err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		return 1
	}
	return 0
}

func run(ctx context.Context, asterisk *lab.Asterisk, stay bool) error {
	dir, err := os.MkdirTemp("", "pum-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	walking, cancel := context.WithTimeout(ctx, walkLimit)
	defer cancel()

	fmt.Printf("Two ordinary offices start, each on %v: berlin (1XXX) and paris (2XXX).\n", asterisk)
	fmt.Println("Each has voicemail, DIDs, a ring group, a queue, and a SIP trunk to the other. The calls are real.")
	pair, err := office.Start(walking, asterisk, office.Config{Dir: dir, Size: 9})
	if err != nil {
		return err
	}
	defer pair.Stop()
	w, err := newWalk(walking, pair)
	if err == nil {
		err = w.run(walking)
	}
	if err != nil {
		return err
	}
	if err := w.unplug(walking); err != nil {
		return err
	}
	fmt.Println("\nEvery step was right.")
	if stay {
		invite(pair)
		<-ctx.Done()
	}
	return nil
}

func invite(pair *office.Pair) {
	fmt.Println("\nThe offices stay up until Ctrl-C. Register a softphone on this machine, over UDP and with no password:")
	for _, o := range pair.Offices() {
		fmt.Printf("  %-7s server %s, user name %s to %s\n", o.Name, o.SIPAddr, o.Desk(1), o.Desk(o.Size))
	}
	anna := pair.Berlin.Person(1)
	fmt.Printf("Dial *11, key in %s# and %s#, and call %[1]s from another.\n", anna.Number, anna.PIN)
	for _, o := range pair.Offices() {
		fmt.Printf("\n%s\n  files    %s\n", o.Name, o.EtcDir())
		fmt.Printf("  command  %s locate %s --config %s\n", testbed.Binary(), anna.Number, o.Node.ConfigFile())
		if token, err := o.Node.Token(); err == nil {
			fmt.Printf("  console  http://%s/\n  token    %s\n", o.Node.API, token)
		}
	}
}
