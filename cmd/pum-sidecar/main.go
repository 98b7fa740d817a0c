// Command pum-sidecar gives PBXs network-wide hot-desking over QSIG.
//
// A file holds the commands of one subject, which [commands] lists. They share
// call.go to reach the node, and output.go to show its answers.
package main

import (
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// version is set by the linker in a release.
var version string

// commands are listed in the help in this order, under their group.
var commands = []struct {
	group string
	make  []func() *cobra.Command
}{
	{"Setting up", []func() *cobra.Command{initCommand, adoptCommand, dialplanCommand, freePBXCommand, doctorCommand}},
	{"The node", []func() *cobra.Command{serveCommand, statusCommand, nodesCommand, peersCommand, traceCommand, backupCommand, restoreCommand}},
	{"Users and their sessions", []func() *cobra.Command{
		userCommand, loginCommand, logoutCommand, locateCommand, explainCommand, sessionsCommand, desksCommand,
		guessesCommand, unbarCommand, historyCommand, checkCommand, handsetCommand, directoryCommand, messagesCommand,
	}},
	{"Without a node", []func() *cobra.Command{tableCommand, certCommand, decodeCommand, versionCommand}},
}

func main() { os.Exit(run()) }

// run returns 1 if a command failed, and 2 if it was not understood.
func run() int {
	root, understood := rootCommand(), false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := cmd.ValidateFlagGroups()
		understood = err == nil
		return err
	}
	cmd, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	fmt.Fprintln(os.Stderr, "pum-sidecar:", strings.TrimSpace(err.Error()))
	if _, misused := err.(usageError); understood && !misused { //nolint:errorlint // it is never wrapped
		return 1
	}
	fmt.Fprintf(os.Stderr, "Usage: %s\nRun '%s --help' for more.\n", cmd.UseLine(), cmd.CommandPath())
	return 2
}

// usageError means that a command's arguments make no sense together.
type usageError string

func (e usageError) Error() string { return string(e) }

func rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use: "pum-sidecar", Short: "Network-wide hot-desking for Asterisk and FreeSWITCH, over QSIG",
		Version: buildVersion(), SilenceErrors: true, SilenceUsage: true,
	}
	root.SetVersionTemplate("pum-sidecar {{.Version}}\n")
	root.PersistentFlags().StringP("config", "c", "", "the node's configuration `FILE`")
	_ = root.MarkPersistentFlagFilename("config", "toml") // fails only for a flag that does not exist
	for _, section := range commands {
		root.AddGroup(&cobra.Group{ID: section.group, Title: section.group + ":"})
		for _, build := range section.make {
			cmd := build()
			cmd.GroupID = section.group
			root.AddCommand(cmd)
		}
	}
	return root
}

// group returns a command that only holds others. Cobra's own would take a mistyped one for success.
func group(name, short string, members ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name + " COMMAND", Short: short, SuggestionsMinimumDistance: 2}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return cmd.Help()
		}
		why := fmt.Sprintf("unknown command %q", args[0])
		if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
			why += ": did you mean " + strings.Join(near, " or ") + "?"
		}
		return usageError(why)
	}
	cmd.AddCommand(members...)
	return cmd
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok {
		return info.Main.Version
	}
	return version
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version", Args: cobra.NoArgs,
		Run: func(*cobra.Command, []string) { fmt.Println("pum-sidecar", buildVersion()) },
	}
}
