package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

func initCommand() *cobra.Command {
	var request setup.Request
	var peers []string
	var system bool
	cmd := &cobra.Command{
		Use: "init SWITCH", Short: "Write a configuration and the files for asterisk or freeswitch, and say what to do next",
		Args: cobra.MatchAll(argumentsOf("init SWITCH"), cobra.OnlyValidArgs), ValidArgs: setup.Kinds,
		Example: `  pum-sidecar init asterisk --system --site berlin --number 1000 --numbers 1XXX --emergency 110,112
  pum-sidecar init freeswitch --site paris --number 2000 --numbers 2XXX --domain pbx.example.com`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if request.Site == "" || request.Number == "" || len(request.Numbers) == 0 {
				return usageError("say who the site is, as in --site berlin --number 1000 --numbers 1XXX")
			}
			named := cmd.Flag("config").Value.String()
			request.Kind, request.File = args[0], cmp.Or(named, os.Getenv(config.FileVariable), config.LocalFile)
			if system && named != "" {
				return usageError("--system and --config both say where to write")
			} else if system {
				request.File = config.SystemFile
			}
			for _, text := range peers {
				peer, err := setup.ParsePeer(text)
				if err != nil {
					return usageError(err.Error())
				}
				request.Peers = append(request.Peers, peer)
			}
			return setup.Write(request, os.Stdout)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&request.Site, "site", "", "the site's `NAME`; required")
	flags.StringVar(&request.Number, "number", "", "the site's own `NUMBER`, which no user or desk has; required")
	flags.StringSliceVar(&request.Numbers, "numbers", nil, "the `PATTERNS` of its users and desks; required")
	flags.StringVar(&request.Prefix, "prefix", "",
		"the `DIGITS` that begin its numbers and that its switch leaves out, where sites have the same extensions")
	flags.StringVar(&request.Context, "context", "", "the `CONTEXT` in which the desks dial, to write pum-hook.conf for an Asterisk that is hooked by hand")
	flags.StringVar(&request.Domain, "domain", "",
		"the `DOMAIN` in which the desks register, for a FreeSWITCH that has several or is on another machine")
	flags.StringSliceVar(&request.Emergency, "emergency", []string{"000", "112", "911", "999"}, "the emergency `NUMBERS`, in every form in which they are dialled")
	flags.BoolVar(&system, "system", false, "write to /etc/pum-sidecar, for the packaged service")
	flags.StringArrayVar(&peers, "peer", nil, "another site, as `NAME,NUMBER,PATTERN,HOST:PORT`; may be repeated")
	flags.StringVar(&request.Listen, "listen", "127.0.0.1:4029", "the `ADDRESS` to which other sites connect")
	flags.StringVar(&request.Certs, "certs", "", "copy the site's certificate from this `DIRECTORY`, which the command cert has filled")
	flags.StringVar(&request.API, "api", "127.0.0.1:8029", "the `ADDRESS` of the API and the console")
	flags.StringVar(&request.Address, "address", "", "the `ADDRESS` of ARI or the event socket, if it is not the usual one on loopback")
	flags.StringVar(&request.SwitchDir, "switch-dir", "", "the switch's configuration `DIRECTORY`, if it is not in /etc; nothing is written there")
	flags.BoolVar(&request.Force, "force", false, "replace the files of an earlier run, but keep its secret")
	return cmd
}

func dialplanCommand() *cobra.Command {
	var kind string
	var table bool
	cmd := &cobra.Command{
		Use: "dialplan [FILE]", Short: "Write this version's dialplan, with the configuration's codes and emergency numbers; without FILE, print it",
		Args: argumentsOf("dialplan [FILE]"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if configFile(cmd) == "" {
				return errNoConfig
			}
			c, err := config.LoadForClient(configFile(cmd))
			if err == nil && kind == "" {
				kind, err = setup.KindOf(c)
			}
			if err != nil {
				return err
			}
			if table {
				return printTableDialplan(c, args)
			}
			text, err := setup.Dialplan(c, kind)
			if err != nil {
				return err
			}
			if len(args) == 0 || args[0] == "-" {
				_, err := fmt.Print(text)
				return err
			}
			return saveDialplan(kind, args[0], text)
		},
	}
	choiceFlag(cmd, &kind, "for", "the kind of switch, if the configuration has both or neither", setup.Kinds)
	cmd.Flags().BoolVar(&table, "table", false,
		"print what adopt puts into a FreeSWITCH's contexts, for a server that supplies them")
	return cmd
}

func saveDialplan(kind, path, text string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, setup.DialplanName(kind))
	}
	if err := setup.SaveDialplan(path, text); err != nil {
		return err
	}
	reload := map[string]string{setup.Asterisk: "asterisk -rx 'dialplan reload'", setup.FreeSWITCH: "fs_cli -x reloadxml"}
	_, err := fmt.Printf("Wrote %s. Next: %s\n", path, reload[kind])
	return err
}
