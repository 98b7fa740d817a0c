package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/doctor"
)

func doctorCommand() *cobra.Command {
	var options doctor.Options
	var asJSON bool
	cmd := &cobra.Command{
		Use: "doctor", Short: "Check everything, with or without a running node, and say how to mend each fault; fails if it finds a failure",
		Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Timeout <= 0 {
				return usageError("--timeout must be a time such as 10s")
			}
			options.File, options.Version = configFile(cmd), buildVersion()
			// Interrupted, it still has to stop its plugins and remove its copy of the store.
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM, os.Interrupt)
			defer stop()
			findings := doctor.Examine(ctx, options)
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			failures := doctor.Count(findings, connectors.Failure)
			summary := counted(failures, "failure") + " and " + counted(doctor.Count(findings, connectors.Warning), "warning")
			if asJSON {
				err = printJSON(findings)
			} else if err = printFindings(findings); err == nil && failures == 0 {
				_, err = fmt.Println("\nFound " + summary + ".")
			}
			if failures > 0 {
				return cmp.Or(err, fmt.Errorf("found %s", summary))
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().StringVar(&options.SwitchDir, "switch-dir", "",
		"Asterisk's configuration `DIRECTORY`, if this machine has several")
	cmd.Flags().DurationVar(&options.Timeout, "timeout", 10*time.Second, "the `TIME` that anything gets to answer")
	return cmd
}

func printFindings(findings []doctor.Finding) error {
	marks := map[connectors.Severity]string{connectors.Fine: "ok", connectors.Warning: "WARNING", connectors.Failure: "FAILURE"}
	columns := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, f := range findings {
		fmt.Fprintln(columns, cells([]string{marks[f.Severity], strings.TrimSpace(f.Part + " " + f.Name), f.Subject, f.Message}))
		if f.Remedy != "" {
			fmt.Fprintln(columns, "\t\t\tTo mend:", plain(f.Remedy))
		}
	}
	return columns.Flush()
}

func counted(count int, thing string) string {
	if count == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", count, thing)
}
