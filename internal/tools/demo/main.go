// Command demo starts two sites and walks a user between them.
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

	fmt.Printf("Starting berlin (1XXX) and paris (2XXX), each with %v and a sidecar.\n", asterisk)
	network, err := testbed.Start(walking, testbed.Config{Dir: dir, Size: 9, Sites: []testbed.SiteConfig{
		{Name: "berlin", Kind: asterisk}, {Name: "paris", Kind: asterisk},
	}})
	if err != nil {
		return err
	}
	defer network.Stop()
	if err := walk(walking, network); err != nil {
		return err
	}
	fmt.Println("\nEvery step was right.")
	if stay {
		invite(network)
		<-ctx.Done()
	}
	return nil
}

func invite(network *testbed.Network) {
	fmt.Println("\nThe sites stay up until Ctrl-C. Register a softphone on this machine, over UDP and with no password:")
	for _, site := range network.Sites {
		fmt.Printf("  %-7s server %s, user name %s to %s\n", site.Name, site.PBX.Address(), site.Desk(3), site.Desk(9))
	}
	fmt.Printf("Dial *11, key in %s# and %s#, and call %s from another.\n", user, pin, user)
	for _, site := range network.Sites {
		fmt.Printf("\n%s\n  command  %s locate %s --config %s\n", site.Name, testbed.Binary(), user, site.Nodes[0].ConfigFile())
		if token, err := site.Nodes[0].Token(); err == nil {
			fmt.Printf("  console  http://%s/\n  token    %s\n", site.Nodes[0].API, token)
		}
	}
}
