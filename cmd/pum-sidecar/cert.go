package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pki"
)

const certAdvice = `
Give each site its own .crt and .key, and ca.crt; keep ca.key away from the nodes. For %[1]s:

[qsig]
cert_file = "%[1]s.crt"
key_file = "%[1]s.key"
ca_file = "ca.crt"
`

func certCommand() *cobra.Command {
	var request pki.Request
	var days uint16
	cmd := &cobra.Command{
		Use: "cert SITE...", Short: "Make sites' certificates, and a small authority if there is none yet",
		Args: cobra.MinimumNArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(_ *cobra.Command, sites []string) error {
			request.Sites, request.Validity = sites, time.Duration(days)*24*time.Hour
			written, err := pki.Issue(request)
			for _, file := range written {
				fmt.Println("Wrote", file)
			}
			if err == nil {
				fmt.Printf(certAdvice, sites[0])
			}
			return err
		},
	}
	cmd.Flags().StringVar(&request.Dir, "dir", "certs", "the `DIRECTORY` of the authority and the certificates")
	cmd.Flags().StringSliceVar(&request.Hosts, "host", nil, "further `NAMES` or addresses, by which browsers reach the API")
	cmd.Flags().Uint16Var(&days, "days", 1825, "for how many `DAYS` they are valid")
	cmd.Flags().BoolVar(&request.Renew, "renew", false, "replace a site's certificate and key")
	return cmd
}
