package main

import (
	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

func crowdFlags(cmd *cobra.Command, crowd *api.Crowd) {
	flags := cmd.Flags()
	flags.BoolVar(&crowd.All, "all", false, "everyone at this site's desks, and its users anywhere")
	flags.StringSliceVar(&crowd.Desks, "desks", nil, "those of them at desks that match `PATTERNS`, such as 11XX")
	flags.StringSliceVar(&crowd.Users, "users", nil, "those of them whose numbers match `PATTERNS`")
	flags.BoolVar(&crowd.DryRun, "dry-run", false, "with one of these three, only say who would be logged out")
}

// wantsCrowd goes by the flags, so that an empty pattern from a script is an error and not another command.
func wantsCrowd(cmd *cobra.Command) bool {
	changed := cmd.Flags().Changed
	return changed("all") || changed("desks") || changed("users") || changed("dry-run")
}

func logOutCrowd(c *call, crowd api.Crowd) error {
	changed := c.cmd.Flags().Changed
	switch {
	case changed("desks") && len(crowd.Desks) == 0, changed("users") && len(crowd.Users) == 0:
		return usageError("a list of patterns is empty")
	case crowd.All == (len(crowd.Desks)+len(crowd.Users) > 0):
		return usageError("give either --all, or --desks or --users")
	}
	loggedOut := "logged out"
	if crowd.DryRun {
		loggedOut = "would be logged out"
	}
	outcomes := map[roles.Fate]string{
		roles.EndsNow:       loggedOut,
		roles.EndsAfterCall: loggedOut + " after the call",
		roles.Stays:         "stays: the desk is fixed",
	}
	dismissals := table[api.Dismissal]{
		"USER\tDESK\tSITE\tOUTCOME", "No session matches.",
		func(d api.Dismissal) []string { return []string{d.User, d.Desk, d.Site, outcomes[roles.Fate(d.Fate)]} },
	}
	return dismissals.ask(c, "POST /v1/sessions/end", crowd)
}
