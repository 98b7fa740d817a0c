package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/adopt"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

var errNoConfig = errors.New("there is no configuration: name one with --config, or make one with `pum-sidecar init`")

// adoptRun is one run of adopt.
type adoptRun struct {
	adopt.Request
	dryRun, undo, users, reload bool
}

func adoptCommand() *cobra.Command {
	var r adoptRun
	cmd := &cobra.Command{
		Use: "adopt", Short: "Edit an existing switch's configuration, so that its calls follow the users",
		Args:    cobra.NoArgs,
		Example: "  pum-sidecar adopt --dry-run\n  pum-sidecar adopt --users --reload",
		RunE:    func(cmd *cobra.Command, _ []string) error { return r.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&r.Dir, "switch-dir", setup.AsteriskDir,
		"the switch's configuration `DIRECTORY`; for FreeSWITCH, the default is "+setup.FreeSWITCHDir)
	flags.BoolVar(&r.dryRun, "dry-run", false, "print the changes as a diff, and make none")
	flags.BoolVar(&r.undo, "undo", false, "take the edits out again, and keep those that others have made since")
	flags.BoolVar(&r.users, "users", false, "make a user of each phone's number, with the PIN of its mailbox")
	flags.BoolVar(&r.reload, "reload", false, "have the running switch load the modules and read the files")
	flags.StringVar(&r.Switch, "switch", "", "the `NAME` of this switch, if the configuration has several")
	flags.StringSliceVar(&r.Contexts, "context", nil,
		"more `CONTEXTS` in which phones dial, for phones that are in a database")
	cmd.MarkFlagsMutuallyExclusive("undo", "users")
	return cmd
}

func (r *adoptRun) prepare(file string) (plan *adopt.Plan, err error) {
	if r.undo {
		return adopt.PrepareUndo(r.Dir, file)
	}
	if file == "" {
		return nil, errNoConfig
	}
	if r.Config, err = config.Load(file); err != nil {
		return nil, err
	}
	return adopt.Prepare(r.Request)
}

func (r *adoptRun) run(cmd *cobra.Command) error {
	if r.isFreeSWITCH(cmd) {
		return r.runFreeSWITCH(cmd)
	}
	plan, err := r.prepare(configFile(cmd))
	if err == nil && !r.dryRun {
		err = plan.Write()
	}
	if err != nil {
		return err
	}
	r.printChanges(plan)
	return r.finish(cmd, plan, func() error { return r.putInForce(cmd, plan) })
}

// finish does what follows the changes on either kind of switch.
func (r *adoptRun) finish(cmd *cobra.Command, plan *adopt.Plan, putInForce func() error) error {
	r.printReports(plan)
	if r.dryRun {
		if r.users {
			fmt.Printf("\nEach phone's number would be a user, if it is none yet.\n")
			printWithoutPIN(plan.Phones)
		}
		fmt.Println("\nThat was a dry run: nothing was written.")
		return nil
	}
	var usersErr error
	if r.users {
		usersErr = r.addUsers(cmd, plan)
	}
	err := putInForce()
	if plan.ChangesSettings {
		fmt.Println("\nIf the node runs, have it read its configuration: systemctl reload pum-sidecar, or SIGHUP.")
	}
	return errors.Join(usersErr, err)
}

func (r *adoptRun) printChanges(plan *adopt.Plan) {
	for _, change := range plan.Changes {
		done, planned := "Changed", "Would change"
		if change.Removes {
			done, planned = "Removed", "Would remove"
		} else if change.Creates || change.Generated {
			done, planned = "Wrote", "Would write"
		}
		switch {
		case !r.dryRun:
			fmt.Println(done, change.Path)
		case change.Generated:
			fmt.Println(planned, change.Path)
		default:
			fmt.Print(change.Diff())
		}
	}
	if len(plan.Changes) == 0 {
		fmt.Println("There is nothing to change.")
	}
	if !r.undo {
		fmt.Printf("Phones that are desks: %d.\n", len(plan.Phones))
	}
}

func (r *adoptRun) printReports(plan *adopt.Plan) {
	if len(plan.Reports) > 0 {
		fmt.Println("\nLeft to you:")
	}
	for _, report := range plan.Reports {
		fmt.Printf("%s: %s\n  To do: %s\n", report.Place(!r.dryRun), report.Problem, report.Edit)
	}
}

func (r *adoptRun) addUsers(cmd *cobra.Command, plan *adopt.Plan) error {
	users, err := adopt.AddUsers(cmd.Context(), r.Config, plan.Phones)
	fmt.Printf("\nUsers: %d added, %d there already.\n", len(users.Added), users.Existed)
	printWithoutPIN(users.Added)
	for _, refusal := range users.Refused {
		fmt.Println("Not added:", refusal)
	}
	if err != nil {
		return fmt.Errorf("not all users were added, which the same command again does: %w", err)
	}
	return nil
}

func printWithoutPIN(phones []adopt.Phone) {
	var reasons []string
	numbers := map[string][]string{}
	for _, p := range phones {
		if p.PIN == "" && numbers[p.WhyNoPIN] == nil {
			reasons = append(reasons, p.WhyNoPIN)
		}
		numbers[p.WhyNoPIN] = append(numbers[p.WhyNoPIN], p.Number)
	}
	for _, why := range reasons {
		fmt.Printf("No PIN, since %s: %s\n", why, strings.Join(numbers[why], ", "))
	}
	if len(reasons) > 0 {
		fmt.Println("Those cannot log in at a phone before `pum-sidecar user set NUMBER --ask-pin`.")
	}
}

func (r *adoptRun) putInForce(cmd *cobra.Command, plan *adopt.Plan) error {
	if r.reload {
		if err := plan.Reload(cmd.Context()); err != nil {
			return err
		}
		fmt.Println("\nAsterisk has read the files.")
	} else if len(plan.Changes) > 0 {
		fmt.Print("\nAsterisk has not read the files yet. Run this again with --reload, or in this order:\n\n")
		for _, module := range plan.NewModules {
			fmt.Printf("     asterisk -rx 'module load %s.so'\n", module)
		}
		for _, command := range plan.Commands() {
			fmt.Printf("     asterisk -rx '%s'\n", command)
		}
	}
	return nil
}
