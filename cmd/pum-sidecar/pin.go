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
)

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
