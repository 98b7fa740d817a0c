package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/adopt"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// isFreeSWITCH goes by the directory if one is named, and otherwise by the switches that the node has.
func (r *adoptRun) isFreeSWITCH(cmd *cobra.Command) bool {
	has := func(dir, name string) bool {
		_, err := os.Stat(filepath.Join(dir, name))
		return err == nil
	}
	// FreeSWITCH's stock files have an extensions.conf too.
	if named := cmd.Flags().Changed("switch-dir"); named && has(r.Dir, fsconf.MainFile) {
		return true
	} else if named && has(r.Dir, "extensions.conf") {
		return false
	}
	c, err := config.LoadForClient(configFile(cmd))
	if err != nil {
		return !has(r.Dir, "") && has(setup.FreeSWITCHDir, fsconf.MainFile)
	}
	isMeant := func(f config.FreeSWITCH) bool { return f.Name == r.Switch || len(c.Asterisk) == 0 }
	return slices.ContainsFunc(c.FreeSWITCH, isMeant)
}

func (r *adoptRun) prepareFreeSWITCH(cmd *cobra.Command) (plan *adopt.FreeSWITCHPlan, err error) {
	if !cmd.Flags().Changed("switch-dir") {
		r.Dir = setup.FreeSWITCHDir
	}
	switch file := configFile(cmd); {
	case file == "" && r.undo:
	case file == "":
		err = errNoConfig
	case r.undo:
		r.Config, err = config.LoadForClient(file)
	default:
		r.Config, err = config.Load(file)
	}
	if err != nil {
		return nil, err
	}
	if r.undo {
		return adopt.PrepareFreeSWITCHUndo(cmd.Context(), r.Request)
	}
	return adopt.PrepareFreeSWITCH(cmd.Context(), r.Request)
}

func (r *adoptRun) runFreeSWITCH(cmd *cobra.Command) error {
	plan, err := r.prepareFreeSWITCH(cmd)
	if err == nil && !r.dryRun {
		err = plan.Apply(cmd.Context())
	}
	if err != nil {
		return err
	}
	shown := plan.Plan
	shown.Changes = slices.Concat(plan.Changes, plan.Stored)
	r.printChanges(&shown)
	if len(plan.Emergency) > 0 {
		fmt.Printf("More emergency numbers, from the PBX's routes: %s.\n", strings.Join(plan.Emergency, ", "))
	}
	return r.finish(cmd, &shown, func() error { return r.reloadFreeSWITCH(cmd, plan) })
}

func (r *adoptRun) reloadFreeSWITCH(cmd *cobra.Command, plan *adopt.FreeSWITCHPlan) error {
	commands := plan.ShellCommands()
	switch {
	case r.reload:
		if err := plan.Reload(cmd.Context()); err != nil {
			return err
		}
		fmt.Println("\nFreeSWITCH has the changes.")
	case len(plan.Changes)+len(plan.Stored) > 0 && len(commands) > 0:
		fmt.Print("\nFreeSWITCH has not read the changes yet. Run this again with --reload, or:\n\n")
		fmt.Println("     " + strings.Join(commands, "\n     "))
	}
	return nil
}

// printTableDialplan is for a switch whose dialplan adopt cannot edit.
func printTableDialplan(c *config.Config, args []string) error {
	if len(c.FreeSWITCH) == 0 || len(args) > 0 {
		return usageError("--table needs a [[freeswitch]] in the configuration, and takes no FILE")
	}
	text, err := freeswitch.RenderTableDialplan(c.DeskSettings(), c.FreeSWITCH[0].Connector())
	fmt.Print(text)
	return err
}
