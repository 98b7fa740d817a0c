package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/backup"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func describeBackup(s backup.Summary) string {
	return fmt.Sprintf("the site %s as of %s (users: %d, visitors: %d)", s.SiteNumber, moment(s.Made), s.Records[state.Users], s.Records[state.Visits])
}

func backupCommand() *cobra.Command {
	return clientCommand("backup FILE", "Back up the live site, on either store; - is standard output", func(c *call) error {
		var summary backup.Summary
		err := c.download("GET /v1/backup", c.arg(0), func(to io.Writer, from io.Reader) (err error) {
			summary, err = backup.Whole(io.TeeReader(from, to))
			return err
		})
		if err != nil || c.arg(0) == "-" {
			return err
		}
		return c.print(summary, fmt.Sprintf("%s holds %s.\nKeep the site key too: a restore needs it.", c.arg(0), describeBackup(summary)))
	})
}

func restoreCommand() *cobra.Command {
	var dryRun bool
	cmd := clientCommand("restore FILE", "Replace the live site's users and sessions with a backup's; - is standard input", func(c *call) error {
		file, err := openInput(c.arg(0))
		if err != nil {
			return err
		}
		defer file.Close()
		answer, err := c.Stream(c.ctx, "POST /v1/restore?dry_run="+strconv.FormatBool(dryRun), file, nil)
		if err != nil {
			return err
		}
		defer answer.Close()
		var summary backup.Summary
		if err := json.NewDecoder(answer).Decode(&summary); err != nil {
			return err
		}
		if dryRun {
			return c.print(summary, fmt.Sprintf("The backup is sound, and holds %s. Nothing was changed.", describeBackup(summary)))
		}
		return c.print(summary, fmt.Sprintf("Restored %s.", describeBackup(summary)))
	})
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only check that the backup is whole and this site's")
	return cmd
}
