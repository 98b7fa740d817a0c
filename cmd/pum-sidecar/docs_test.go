package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/golden"
)

func TestReference(t *testing.T) {
	var page strings.Builder
	var describe func(*cobra.Command)
	describe = func(cmd *cobra.Command) {
		for _, member := range cmd.Commands() {
			describe(member)
		}
		if cmd.HasSubCommands() {
			return
		}
		fmt.Fprintf(&page, "\n### `%s`\n\n%s.\n", strings.TrimPrefix(cmd.Parent().CommandPath()+" "+cmd.Use, "pum-sidecar "), cmd.Short)
		heading := "\n| Flag | Meaning |\n|---|---|\n"
		cmd.LocalNonPersistentFlags().VisitAll(func(flag *pflag.Flag) {
			value, usage := pflag.UnquoteUsage(flag)
			if usage == "print JSON" {
				return
			}
			if !slices.Contains([]string{"", "false", "0", "0s", "[]"}, flag.DefValue) {
				usage += fmt.Sprintf(" (default `%s`)", flag.DefValue)
			}
			fmt.Fprintf(&page, "%s| `%s` | %s |\n", heading, strings.TrimSpace("--"+flag.Name+" "+value), usage)
			heading = ""
		})
	}
	describe(rootCommand())
	golden.Tail(t, "../../docs/cli.md", page.String())
}
