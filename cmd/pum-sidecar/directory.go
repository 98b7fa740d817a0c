package main

import (
	"fmt"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

func directoryCommand() *cobra.Command {
	entries := table[api.DirectoryEntry]{"ID\tNUMBER", "The directory is empty.", func(entry api.DirectoryEntry) []string {
		return []string{entry.ID, entry.Number}
	}}
	var first string
	translate := clientCommand("translate ID", "Print the number that an identifier stands for, asking other sites if need be", func(c *call) error {
		return ask(c, "GET /v1/directory/{}?first="+url.QueryEscape(first), nil, func(entry api.DirectoryEntry) string { return entry.Number })
	})
	translate.Flags().StringVar(&first, "first", "", "the `NUMBER` of a site to ask before the directory")
	return group("directory", "Translate alternative identifiers into numbers",
		clientCommand("list", "List the identifiers that this site translates", func(c *call) error {
			return entries.list(c, "/v1/directory", nil)
		}),
		clientCommand("set ID NUMBER", "Give an identifier the number of another site's user", func(c *call) error {
			return c.tell("PUT /v1/directory/{}", api.DirectoryEntry{Number: c.arg(1)}, fmt.Sprintf("%s stands for %s.", c.arg(0), c.arg(1)))
		}),
		clientCommand("remove ID", "Remove an entry", func(c *call) error {
			return c.tell("DELETE /v1/directory/{}", nil, "Removed "+c.arg(0)+".")
		}),
		translate,
	)
}
