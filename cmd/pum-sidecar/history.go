package main

import (
	"errors"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/history"
)

var historyTable = table[api.HistoryEntry]{"TIME\tKIND\tUSER\tDESK\tSITE\tBY\tWHY", "The history has no such entries.", func(e api.HistoryEntry) []string {
	return []string{moment(e.Time), e.Kind, e.User, e.Desk, e.Site, e.By, e.Why}
}}

// errEnough ends the listing at its limit.
var errEnough = errors.New("enough")

func historyCommand() *cobra.Command {
	var kind string
	var limit uint
	cmd := clientCommand("history [USER]", "List the log-ins, log-outs, failures and changes of the site or of one user, newest first", func(c *call) error {
		return historyTable.print(c, func(visit func(api.HistoryEntry) error) error {
			var listed uint
			err := api.Each(c.ctx, c.Client, "/v1/history", url.Values{"user": {c.arg(0)}, "kind": {kind}}, func(entry api.HistoryEntry) error {
				err := visit(entry)
				if listed++; err == nil && listed == limit {
					return errEnough
				}
				return err
			})
			if errors.Is(err, errEnough) {
				return nil
			}
			return err
		})
	})
	choiceFlag(cmd, &kind, "kind", "only the entries of one kind", history.Kinds())
	cmd.Flags().UintVar(&limit, "limit", 50, "list at most `N` entries; 0 for all")
	return cmd
}
