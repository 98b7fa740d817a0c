package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

func messagesCommand() *cobra.Command {
	var messages api.Messages
	cmd := clientCommand("messages NUMBER COUNT", "Say how many messages wait for any site's user; 0 puts the lamp out", func(c *call) (err error) {
		if messages.Count, err = strconv.Atoi(c.arg(1)); err != nil {
			return usageError("COUNT must be a whole number")
		}
		return c.tell("PUT /v1/users/{}/messages", messages, fmt.Sprintf("Messages waiting for %s: %d.", c.arg(0), messages.Count))
	})
	choiceFlag(cmd, &messages.Service, "service", "of which basic service, by default speech", api.ServiceNames())
	return cmd
}
