package main

import (
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/observe/decode"
)

func decodeCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use: "decode [HEX...]", Short: "Explain QSIG messages given as hex, in the arguments or on standard input",
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(_ *cobra.Command, args []string) error {
			pasted := strings.Join(args, " ")
			if len(args) == 0 || pasted == "-" {
				input, err := io.ReadAll(os.Stdin)
				if err != nil {
					return err
				}
				pasted = string(input)
			}
			return decode.Run(os.Stdout, pasted, asJSON)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one line of JSON for each message, PINs included")
	return cmd
}
