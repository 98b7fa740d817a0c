package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/adopt"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

func freePBXCommand() *cobra.Command {
	return group("freepbx", "Print what is laid over FreePBX's generated files; Asterisk runs this after adopt",
		overlayCommand("dialplan", "Print the steps and hints that replace FreePBX's", adopt.Overlay.Dialplan),
		overlayCommand("endpoints", "Print what is added to FreePBX's phones and trunks", adopt.Overlay.Endpoints))
}

// overlayCommand takes flags, since Asterisk's user may not read the node's configuration.
func overlayCommand(name, short string, render func(adopt.Overlay) (string, error)) *cobra.Command {
	var overlay adopt.Overlay
	var numbers []string
	cmd := &cobra.Command{
		Use: name, Short: short, Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) (err error) {
			if len(numbers) == 0 {
				return usageError("say which numbers the site has, as in --numbers 1XXX")
			}
			if overlay.Numbers, err = roles.ParsePatterns(numbers...); err != nil {
				return usageError(err.Error())
			}
			text, err := render(overlay)
			if err == nil {
				_, err = fmt.Print(text)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&overlay.Dir, "switch-dir", setup.AsteriskDir, "Asterisk's configuration `DIRECTORY`")
	flags.StringSliceVar(&numbers, "numbers", nil, "the `PATTERNS` of the site's users and desks; required")
	flags.StringSliceVar(&overlay.Trunks, "trunks", nil, "the `NAMES` of the trunks that lead to peers")
	return cmd
}
