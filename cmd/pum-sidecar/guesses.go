package main

import (
	"strconv"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

var guessTable = table[api.Guesses]{
	"DESK\tWRONG PINS\tFOR\tLATEST\tSTATE", "No wrong PIN was given here within the last hour.",
	func(g api.Guesses) []string {
		state := g.State
		if !g.BarredUntil.IsZero() {
			state += " until " + moment(g.BarredUntil)
		}
		return []string{g.Desk, strconv.Itoa(g.WrongPINs), joined(g.Users), moment(g.Latest), state}
	},
}

func guessesCommand() *cobra.Command {
	const short = "List the desks at which wrong PINs were given, and which are barred"
	return clientCommand("guesses", short, func(c *call) error {
		return guessTable.list(c, "/v1/guesses", nil)
	})
}

func unbarCommand() *cobra.Command {
	return clientCommand("unbar DESK", "Let a desk take PINs again, and forget its wrong ones", func(c *call) error {
		return c.tell("POST /v1/desks/{}/unbar", nil, "Unbarred "+c.arg(0)+".")
	})
}
