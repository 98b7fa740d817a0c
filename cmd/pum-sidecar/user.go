package main

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

var userKinds = []string{"user", "handset"}

func userCommand() *cobra.Command {
	return group("user", "Manage this site's users and handsets",
		editCommand("add NUMBER", "Add a user or handset", func(c *call, edit api.UserEdit) error {
			return ask(c, "POST /v1/users", api.NewUser{Number: c.arg(0), UserEdit: edit}, saying("Added"))
		}),
		editCommand("set NUMBER", "Change a user or handset; an empty value clears a field", func(c *call, edit api.UserEdit) error {
			if edit == (api.UserEdit{}) {
				return usageError("no flag says what to change")
			}
			return ask(c, "PATCH /v1/users/{}", edit, saying("Changed"))
		}),
		clientCommand("show NUMBER", "Show a user or handset", func(c *call) error {
			return ask(c, "GET /v1/users/{}", nil, describeUser)
		}),
		userListCommand(),
		clientCommand("remove NUMBER", "Remove a user or handset, and end their sessions", func(c *call) error {
			return c.tell("DELETE /v1/users/{}", nil, "Removed "+c.arg(0)+".")
		}),
		clientCommand("unlock NUMBER", "Lift the lock that wrong PINs caused", func(c *call) error {
			return ask(c, "POST /v1/users/{}/unlock", nil, saying("Unlocked"))
		}),
		importCommand(),
		exportCommand(),
	)
}

func saying(verb string) func(api.User) string {
	return func(user api.User) string {
		if user.Kind == "user" && !user.HasPIN {
			return fmt.Sprintf("%s %s, who cannot log in at a phone without a PIN.", verb, user.Number)
		}
		return fmt.Sprintf("%s %s.", verb, user.Number)
	}
}

// editCommand returns a command with a flag for each field of a user.
func editCommand(use, short string, save func(*call, api.UserEdit) error) *cobra.Command {
	var edit api.UserEdit
	given := map[string]func(){}
	cmd := clientCommand(use, short, func(c *call) (err error) {
		for name, take := range given {
			if c.cmd.Flags().Changed(name) {
				take()
			}
		}
		if edit.PIN, err = c.pin(); err != nil {
			return err
		}
		return save(c, edit)
	})
	flags := cmd.Flags()
	text := func(field **string, name, usage string) {
		value := flags.String(name, "", usage)
		given[name] = func() { *field = value }
	}
	toggle := func(field **bool, name, usage string) {
		value := flags.Bool(name, false, usage)
		given[name] = func() { *field = value }
	}
	pinFlags(cmd)
	text(&edit.Name, "name", "the `NAME` that phones show")
	text(&edit.AlternativeID, "alternative-id", "a badge, staff number or handset identity: an `ID` of up to 20 bytes")
	text(&edit.ForwardTo, "forward-to", "the `NUMBER` that gets all calls")
	text(&edit.DefaultDesk, "default-desk", "the `DESK` that rings while the user is logged in nowhere")
	text(&edit.Voicemail, "voicemail", "the `NUMBER` that gets those calls if there is no default desk")
	text(&edit.Class, "class", "the `CLASS` of service, which the dialplan interprets")
	text(&edit.Language, "language", "the `LANGUAGE` of the user's prompts, such as de")
	toggle(&edit.Disabled, "disabled", "end the sessions, and refuse new ones")
	toggle(&edit.Authorised, "authorised", "may log others in and out with their own PIN")
	toggle(&edit.IncomingOnly, "incoming-only", "may not log in for outgoing calls")
	toggle(&edit.OutgoingAtHome, "outgoing-at-home", "visited sites send the user's calls home")

	var kind string
	choiceFlag(cmd, &kind, "kind", "what it is", userKinds)
	given["kind"] = func() { edit.Kind = &kind }
	class := flags.Int("restriction-class", 0, "a handset's route restriction `CLASS`, 0 to 99, or -1 for none")
	given["restriction-class"] = func() { edit.RestrictionClass = class }
	barred := flags.StringSlice("barred", nil, "the basic `SERVICES` that the user does not have")
	given["barred"] = func() {
		edit.Barred = &[]api.Service{}
		for _, service := range *barred {
			*edit.Barred = append(*edit.Barred, api.Service(service))
		}
	}
	return cmd
}

var userTable = table[api.User]{"NUMBER\tNAME\tKIND\tSTATE\tAT", "There are no users.", func(user api.User) []string {
	var places []string
	for _, session := range user.Sessions {
		places = append(places, place(session))
	}
	return []string{user.Number, user.Name, user.Kind, stateOf(user), strings.Join(places, ", ")}
}}

func userListCommand() *cobra.Command {
	var kind, search string
	cmd := clientCommand("list", "List users and handsets", func(c *call) error {
		return userTable.list(c, "/v1/users", url.Values{"kind": {kind}, "search": {search}})
	})
	choiceFlag(cmd, &kind, "kind", "only one kind", userKinds)
	cmd.Flags().StringVar(&search, "search", "", "only those with this `TEXT` in their number, name or identifier")
	return cmd
}

func stateOf(user api.User) string {
	switch {
	case user.Disabled:
		return "disabled"
	case len(user.LockedAt) > 0:
		return "locked at " + joined(user.LockedAt) + " until " + moment(user.LockedUntil)
	case !user.LockedUntil.IsZero():
		return "locked until " + moment(user.LockedUntil)
	case !user.HasPIN && user.Kind == "user":
		return "no PIN"
	}
	return "ok"
}

func place(session api.Session) string {
	if session.Option == "located" {
		return session.Site
	}
	return fmt.Sprintf("%s (%s)", session.Desk, session.Site)
}

func describeUser(user api.User) string {
	lines := fields{
		{"Number", user.Number},
		{"Name", user.Name},
		{"Kind", user.Kind},
		{"State", stateOf(user)},
		{"Alternative ID", user.AlternativeID},
		{"Authorised", yes[user.Authorised]},
		{"Incoming only", yes[user.IncomingOnly]},
		{"Outgoing at home", yes[user.OutgoingAtHome]},
		{"Barred", joined(user.Barred)},
		{"Forward to", user.ForwardTo},
		{"Default desk", user.DefaultDesk},
		{"Voicemail", user.Voicemail},
		{"Class", user.Class},
		{"Language", user.Language},
		{"Restriction class", optional(user.RestrictionClass)},
	}
	for _, session := range user.Sessions {
		lines = append(lines, [2]string{"Session", fmt.Sprintf("%s at %s since %s", session.Option, place(session), moment(session.Since))})
	}
	for _, waiting := range user.Messages {
		lines = append(lines, [2]string{"Messages", fmt.Sprintf("%d (%s)", waiting.Count, waiting.Service)})
	}
	return lines.String()
}
