package main

import (
	"cmp"
	"context"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

func configFile(cmd *cobra.Command) string {
	return cmp.Or(cmd.Flag("config").Value.String(), config.Find())
}

// call is one run of a command that talks to the node.
type call struct {
	*api.Client
	ctx    context.Context
	cmd    *cobra.Command
	args   []string
	asJSON bool
}

// clientCommand returns a command that talks to the node. Its arguments are
// counted from use, such as "add NUMBER [NAME]".
func clientCommand(use, short string, run func(*call) error) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: argumentsOf(use), ValidArgsFunction: cobra.NoFileCompletions}
	if strings.Contains(use, "FILE") {
		cmd.ValidArgsFunction = nil
	}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := config.LoadForClient(configFile(cmd))
		if err != nil {
			return err
		}
		client, err := api.NewClient(c)
		if err != nil {
			return err
		}
		return run(&call{Client: client, ctx: cmd.Context(), cmd: cmd, args: args, asJSON: *asJSON})
	}
	return cmd
}

// argumentsOf never quotes a surplus argument, which may be a misplaced PIN.
func argumentsOf(use string) cobra.PositionalArgs {
	names := strings.Fields(use)[1:]
	return func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) > len(names):
			return usageError("there are too many arguments")
		case len(args) < len(names) && !strings.HasPrefix(names[len(args)], "["):
			return usageError(names[len(args)] + " is missing")
		}
		for i, arg := range args {
			if arg == "" {
				return usageError(strings.Trim(names[i], "[]") + " is empty")
			}
		}
		return nil
	}
}

// arg returns an argument, or "" for an optional one that was left out.
func (c *call) arg(i int) string {
	if i < len(c.args) {
		return c.args[i]
	}
	return ""
}

// route puts the first argument in place of the {} of a route.
func (c *call) route(pattern string) string {
	return strings.Replace(pattern, "{}", strings.ReplaceAll(url.PathEscape(c.arg(0)), ".", "%2E"), 1)
}

// ask makes one request, and prints its answer as JSON or as say puts it.
func ask[Answer any](c *call, route string, request any, say func(Answer) string) error {
	var answer Answer
	if err := c.Call(c.ctx, c.route(route), request, &answer); err != nil {
		return err
	}
	return c.print(answer, say(answer))
}

// tell makes one request that has no answer.
func (c *call) tell(route string, request any, done string) error {
	if err := c.Call(c.ctx, c.route(route), request, nil); err != nil {
		return err
	}
	return c.print(struct{}{}, done)
}
