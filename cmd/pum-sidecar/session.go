package main

import (
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

func selectionFlags(cmd *cobra.Command, selection *api.Selection) {
	whoFlags(cmd)
	cmd.Flags().StringVar(&selection.Desk, "desk", "", "only the sessions at this `DESK`")
	choiceFlag(cmd, &selection.Option, "option", "only the sessions of one kind", api.OptionNames())
	choiceFlag(cmd, &selection.Service, "service", "only for one basic service", api.ServiceNames())
}

func loginCommand() *cobra.Command {
	var login api.Login
	var duration time.Duration
	cmd := clientCommand("login USER DESK", "Log a user in at a desk of any site; this site's own users need no PIN", func(c *call) (err error) {
		if duration < 0 {
			return usageError("--duration cannot be negative")
		}
		if login.Who, err = c.who(); err != nil {
			return err
		}
		login.Desk, login.Seconds = c.arg(1), int(math.Ceil(duration.Seconds()))
		return ask(c, "POST /v1/login", login, func(at api.Location) string {
			return fmt.Sprintf("%s is logged in at %s (%s).", at.User, at.Desk, at.Site)
		})
	})
	whoFlags(cmd)
	choiceFlag(cmd, &login.Option, "option", "for which calls, by default all that the user may have", api.OptionNames())
	choiceFlag(cmd, &login.Service, "service", "for which basic service", api.ServiceNames())
	cmd.Flags().DurationVar(&duration, "duration", 0, "end the session after this `TIME`, such as 8h")
	cmd.Flags().IntVar(&login.Calls, "calls", 0, "end the session after `N` outgoing calls")
	return cmd
}

func pending(outcome api.Outcome) string {
	if outcome.Pending {
		return " The home site does not answer, and will be told when it does."
	}
	return ""
}

func logoutCommand() *cobra.Command {
	var selection api.Selection
	var crowd api.Crowd
	const short = "Log out a user; with --desk alone, everyone at a desk; or many at once"
	cmd := clientCommand("logout [USER]", short, func(c *call) (err error) {
		if selection.Who, err = c.who(); err != nil {
			return err
		}
		if wantsCrowd(c.cmd) {
			if len(c.args) > 0 || selection != (api.Selection{}) {
				return usageError("--all, --desks, --users and --dry-run go with no USER and no other flag")
			}
			return logOutCrowd(c, crowd)
		}
		if len(c.args) > 0 {
			return ask(c, "POST /v1/logout", selection, func(outcome api.Outcome) string {
				return c.arg(0) + " is logged out." + pending(outcome)
			})
		}
		if selection.Desk == "" || selection != (api.Selection{Desk: selection.Desk}) {
			return usageError("give a USER, or --desk and nothing else")
		}
		c.args = []string{selection.Desk}
		return ask(c, "POST /v1/desks/{}/clear", nil, func(cleared api.Cleared) string {
			return fmt.Sprintf("Logged out of %s: %s.%s", selection.Desk, joined(cleared.Users), pending(cleared.Outcome))
		})
	})
	selectionFlags(cmd, &selection)
	crowdFlags(cmd, &crowd)
	return cmd
}

func locateCommand() *cobra.Command {
	return clientCommand("locate NUMBER", "Ask where the calls of any site's user or handset go", func(c *call) error {
		return ask(c, "GET /v1/users/{}/location", nil, func(at api.Location) string {
			if at.ForwardTo != "" {
				return fmt.Sprintf("%s is forwarded to %s.", at.User, at.ForwardTo)
			}
			return fmt.Sprintf("%s is at %s (%s).", at.User, at.Desk, at.Site)
		})
	})
}

var sessionTable = table[api.Session]{
	"USER\tNAME\tHOME\tDESK\tSITE\tOPTION\tSERVICES\tSINCE\tUNTIL\tCALLS LEFT", "There are no sessions.",
	func(s api.Session) []string {
		return []string{s.User, s.Name, s.Home, s.Desk, s.Site, s.Option, joined(s.Services), moment(s.Since), moment(s.Expires), optional(s.CallsLeft)}
	},
}

var registrationTable = table[api.Registration]{
	"DESK\tSITE\tOPTION\tSERVICE\tSECONDS LEFT\tCALLS LEFT", "There are no sessions.",
	func(r api.Registration) []string {
		return []string{r.Desk, r.Site, string(r.Option), string(r.Service), optional(r.SecondsLeft), optional(r.CallsLeft)}
	},
}

func sessionsCommand() *cobra.Command {
	var question api.Interrogation
	var visitors bool
	cmd := clientCommand("sessions [USER]", "List the sessions of this site's users, or ask one user's home for theirs", func(c *call) (err error) {
		if question.Who, err = c.who(); err != nil {
			return err
		}
		switch {
		case len(c.args) > 0 && visitors:
			return usageError("--visitors takes no USER")
		case len(c.args) > 0:
			return registrationTable.ask(c, "POST /v1/interrogate", question)
		case question != api.Interrogation{}:
			return usageError("those flags need a USER")
		case visitors:
			return sessionTable.list(c, "/v1/visitors", nil)
		}
		return sessionTable.list(c, "/v1/sessions", nil)
	})
	selectionFlags(cmd, &question.Selection)
	cmd.Flags().BoolVar(&question.Limits, "limits", false, "ask the visited sites what time and calls are left")
	cmd.Flags().BoolVar(&visitors, "visitors", false, "list the sessions at this site's desks, whoever's they are")
	return cmd
}

func desksCommand() *cobra.Command {
	desks := table[api.Desk]{"DESK\tUSERS", "Nobody is logged in here.", func(desk api.Desk) []string {
		return []string{desk.Number, joined(desk.Users)}
	}}
	return clientCommand("desks", "List this site's desks at which someone is logged in", func(c *call) error {
		return desks.list(c, "/v1/desks", nil)
	})
}

func checkCommand() *cobra.Command {
	findings := table[api.Finding]{"DESK\tSITE\tOPTION\tVERDICT\tWHY", "There is no session to compare.", func(f api.Finding) []string {
		return []string{f.Desk, f.Site, f.Option, f.Verdict, f.Why}
	}}
	return clientCommand("check NUMBER", "Compare a user's or handset's sessions with the other site, and end those that it lacks", func(c *call) error {
		return findings.ask(c, "POST /v1/users/{}/check", nil)
	})
}
