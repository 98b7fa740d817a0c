package main

import (
	"errors"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/api"
	"github.com/pum-sidecar/pum-sidecar/internal/history"
)

var historyTable = table[api.Entry]{"TIME\tKIND\tUSER\tDESK\tSITE\tBY\tWHY", "The history has no such entries.", func(e api.Entry) []string {
	return []string{moment(e.Time), e.Kind, e.User, e.Desk, e.Site, e.By, e.Why}
}}

var errEnough = errors.New("enough")

func historyCommand() *cobra.Command {
	var kind string
	var limit uint
	cmd := clientCommand("history [USER]", "List the log-ins, log-outs, failures and changes of the site or of one user, newest first", func(c *call) error {
		return historyTable.print(c, func(visit func(api.Entry) error) error {
			var listed uint
			err := api.Each(c.ctx, c.Client, "/v1/history", url.Values{"user": {c.arg(0)}, "kind": {kind}}, func(entry api.Entry) error {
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

func nodesCommand() *cobra.Command {
	nodes := table[api.NodeStatus]{heading: "HOST\tAPI\tVERSION\tSTATE\tSTARTED\tSEEN\tDOWN", row: func(node api.NodeStatus) []string {
		var down []string
		for _, part := range node.Parts {
			if !part.Up {
				down = append(down, part.Kind+" "+part.Name)
			}
		}
		return []string{node.Host, node.URL, node.Version, node.Status, moment(node.Started), moment(node.Seen), strings.Join(down, ", ")}
	}}
	return clientCommand("nodes", "List all nodes of the site, this one first", func(c *call) error {
		return nodes.list(c, "/v1/nodes", nil)
	})
}
