package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/node"
)

const firstSteps = `There is no configuration file, so this node stands alone, with its state in %s.
Next, in another terminal:

  pum-sidecar user add 1001 --name "Ada Lovelace" --pin 2580
  pum-sidecar login 1001 1501
  pum-sidecar locate 1001

To join a PBX or another site, make a configuration with "pum-sidecar init", and start again.

`

func serveCommand() *cobra.Command {
	return &cobra.Command{
		Use: "serve", Short: "Run a node. SIGHUP reloads its configuration, and SIGTERM drains it", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			reload := make(chan os.Signal, 1)
			signal.Notify(reload, syscall.SIGHUP)
			// A log reader that has gone must not take the node with it.
			signal.Ignore(syscall.SIGPIPE)
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM, os.Interrupt)
			defer stop()
			context.AfterFunc(ctx, stop) // a second signal ends the process at once

			c, err := config.Load(configFile(cmd))
			if err != nil {
				return err
			}
			n, err := node.New(c, buildVersion(), os.Stderr)
			if err != nil {
				return err
			}
			if c.File == "" {
				fmt.Printf(firstSteps, c.State.Dir)
			}
			go func() {
				for range reload {
					n.Reload()
				}
			}()
			return n.Run(ctx)
		},
	}
}
