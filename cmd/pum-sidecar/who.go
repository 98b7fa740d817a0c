package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

// whoFlags add the ways to name a user and to show the right to act for them.
func whoFlags(cmd *cobra.Command) {
	pinFlags(cmd)
	cmd.Flags().String("by", "", "the authorised `USER` who acts, and whose PIN it is")
	byIDFlag(cmd)
}

func byIDFlag(cmd *cobra.Command) {
	cmd.Flags().Bool("id", false, "the first argument is an alternative identifier, not a number")
}

// identity returns the first argument as a number or as an alternative identifier.
func (c *call) identity() (number, alternativeID string) {
	if byID, _ := c.cmd.Flags().GetBool("id"); byID {
		return "", c.arg(0)
	}
	return c.arg(0), ""
}

func (c *call) who() (who api.Who, err error) {
	who.User, who.AlternativeID = c.identity()
	who.By = c.cmd.Flag("by").Value.String()
	pin, err := c.pin()
	if err != nil || pin == nil {
		return who, err
	}
	// A script's unset variable must not turn a user's request into an administrator's.
	if who.PIN = *pin; who.PIN == "" {
		return who, usageError("--pin is empty")
	}
	return who, nil
}

func pinFlags(cmd *cobra.Command) {
	cmd.Flags().String("pin", "", "the `PIN`, or - to read it from standard input")
	cmd.Flags().Bool("ask-pin", false, "ask for the PIN without showing it")
	cmd.MarkFlagsMutuallyExclusive("pin", "ask-pin")
}

// pin returns the PIN that the flags of pinFlags lead to, or nil if none was given.
func (c *call) pin() (*string, error) {
	flag := c.cmd.Flag("pin")
	if asked, _ := c.cmd.Flags().GetBool("ask-pin"); asked || flag.Value.String() == "-" {
		pin, err := readPIN()
		if err == nil && pin == "" {
			err = errors.New("no PIN was entered")
		}
		return &pin, err
	}
	if flag.Changed {
		return new(flag.Value.String()), nil
	}
	return nil, nil
}

func readPIN() (string, error) {
	if input := int(os.Stdin.Fd()); term.IsTerminal(input) {
		fmt.Fprint(os.Stderr, "PIN: ")
		defer fmt.Fprintln(os.Stderr)
		pin, err := term.ReadPassword(input)
		return strings.TrimSpace(string(pin)), err
	}
	line, err := bufio.NewReader(io.LimitReader(os.Stdin, 1024)).ReadString('\n')
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.TrimSpace(line), err
}
