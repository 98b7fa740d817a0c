package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

func handsetCommand() *cobra.Command {
	return group("handset", "Say where wireless terminals are",
		clientCommand("list", "List this site's own handsets", func(c *call) error {
			handsets := userTable
			handsets.empty = "There are no handsets."
			return handsets.list(c, "/v1/handsets", nil)
		}),
		handsetProcedure("attach", "Register a handset's location at this site", func(at api.Location) string {
			return fmt.Sprintf("%s is at %s.", at.User, at.Site)
		}),
		handsetProcedure("detach", "Say that a handset has left this site", func(outcome api.Outcome) string {
			return "Detached." + pending(outcome)
		}),
		handsetProcedure("restrictions", "Fetch a handset's restrictions from its home", func(r api.Restrictions) string {
			return fmt.Sprintf("Restriction class: %s\nAlternative ID:    %s", cmp.Or(optional(r.Class), "none"), cmp.Or(plain(r.AlternativeID), "none"))
		}),
	)
}

func handsetProcedure[Answer any](name, short string, say func(Answer) string) *cobra.Command {
	var handset api.Handset
	cmd := clientCommand(name+" HANDSET", short, func(c *call) error {
		handset.Number, handset.AlternativeID = c.identity()
		return ask(c, "POST /v1/handsets/"+name, handset, say)
	})
	byIDFlag(cmd)
	cmd.Flags().StringVar(&handset.Previous, "previous", "", "the `NUMBER` of the site that it was at, which is asked first for --id")
	choiceFlag(cmd, &handset.Service, "service", "for which basic service", api.ServiceNames())
	return cmd
}
