package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/userlist"
)

func importCommand() *cobra.Command {
	var options userlist.Options
	cmd := clientCommand("import FILE", "Add and change users from a CSV or xlsx list, all or none; - is standard input", func(c *call) error {
		outcome, err := c.importList(options)
		switch {
		case err != nil:
			return err
		case outcome.Problem == nil:
			return c.print(outcome.Summary, describeImport(*outcome.Summary))
		case c.asJSON:
			err = printJSON(outcome.Summary)
		}
		return cmp.Or(err, fmt.Errorf("%s: %w", c.arg(0), outcome.Problem))
	})
	cmd.Flags().BoolVar(&options.DryRun, "dry-run", false, "check the list and count its changes, but make none")
	cmd.Flags().StringVar(&options.Encoding, "encoding", "", "the `NAME` of a CSV file's encoding, such as windows-1252")
	cmd.Flags().StringVar(&options.Sheet, "sheet", "", "the `NAME` of a workbook's sheet")
	return cmd
}

// importList shows the progress of an import on a terminal, and returns the update that has its outcome.
func (c *call) importList(options userlist.Options) (update api.ImportUpdate, err error) {
	file, err := openInput(c.arg(0))
	if err != nil {
		return update, err
	}
	defer file.Close()
	query := url.Values{"progress": {"true"}, "dry_run": {strconv.FormatBool(options.DryRun)}, "encoding": {options.Encoding}, "sheet": {options.Sheet}}
	answer, err := c.Stream(c.ctx, "POST /v1/users/import?"+query.Encode(), file, nil)
	if err != nil {
		return update, err
	}
	defer answer.Close()
	const clearLine = "\r\x1b[K"
	terminal := io.Discard
	if term.IsTerminal(int(os.Stderr.Fd())) {
		terminal = os.Stderr
	}
	defer fmt.Fprint(terminal, clearLine)
	for lines := json.NewDecoder(answer); update.Summary == nil; {
		if err := lines.Decode(&update); err != nil {
			return update, fmt.Errorf("the node broke off (%w): the same import again does what is left", err)
		}
		if update.Progress != nil {
			fmt.Fprint(terminal, clearLine, progressBar(*update.Progress))
		}
	}
	return update, nil
}

func progressBar(p userlist.Progress) string {
	const width = 30
	if p.Total <= 0 {
		return fmt.Sprintf("%-8s %d", p.Stage, p.Done)
	}
	done := min(p.Done, p.Total)
	return fmt.Sprintf("%-8s [%-*s] %3d%%", p.Stage, width, strings.Repeat("=", width*done/p.Total), 100*done/p.Total)
}

func describeImport(s api.ImportSummary) string {
	var columns []string
	for _, column := range s.Columns {
		columns = append(columns, column.Letter+" "+column.Field)
	}
	lines := fields{
		{"Read as", strings.Join(strings.Fields(s.Format+" "+s.Container+" "+s.Encoding), ", ")},
		{"Sheet", s.Sheet},
		{"Columns", strings.Join(columns, ", ")},
		{"Not read", strings.Join(s.Ignored, ", ")},
	}
	for _, warning := range s.Warnings {
		lines = append(lines, [2]string{"Warning", warning})
	}
	counts := fmt.Sprintf("%d added, %d changed, %d unchanged, %d skipped.", s.Added, s.Changed, s.Unchanged, s.Skipped)
	if s.DryRun {
		counts += " That was a dry run: nothing was written."
	}
	return strings.TrimSpace(lines.String() + "\n" + counts)
}

func exportCommand() *cobra.Command {
	return clientCommand("export [FILE]", "Write all users as CSV, without their PINs, by default to standard output", func(c *call) error {
		if c.asJSON {
			return usageError("an export is CSV: for JSON, use `user list --json`")
		}
		return c.download("GET /v1/users/export", cmp.Or(c.arg(0), "-"), func(to io.Writer, from io.Reader) error {
			_, err := io.Copy(to, from)
			return err
		})
	})
}
