package main

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

func explainCommand() *cobra.Command {
	var desk, peer string
	cmd := clientCommand("explain NUMBER", "Show the verdict that a call to a number would get, and why", func(c *call) error {
		query := url.Values{"number": {c.arg(0)}, "desk": {desk}, "peer": {peer}}
		return ask(c, "GET /v1/explain?"+query.Encode(), nil, describeVerdict)
	})
	cmd.Flags().StringVar(&desk, "desk", "", "the call is made at this `DESK`")
	cmd.Flags().StringVar(&peer, "peer", "", "the call comes in on the trunk of this `PEER`")
	cmd.MarkFlagsMutuallyExclusive("desk", "peer")
	return cmd
}

func describeVerdict(v api.Verdict) string {
	var effect string
	switch {
	case v.Action == "pass":
		effect = "the call goes on in the ordinary dialplan"
	case v.Action != "route":
		effect = fmt.Sprintf("the call ends with cause %d", v.Cause)
	case v.Peer != "":
		effect = fmt.Sprintf("the call goes to %s on the trunk to %s", v.Target, v.Peer)
	case v.Onward:
		effect = fmt.Sprintf("the call goes through the dialplan to %s", v.Target)
	default:
		effect = fmt.Sprintf("the desk %s rings", v.Target)
	}
	lines := fields{
		{"Verdict", v.Action + ": " + effect},
		{"Why", v.Why},
		{"For", strings.TrimSpace(v.User + " " + v.UserName)},
		{"Caller", strings.TrimSpace(v.Caller + " " + v.CallerName)},
		{"Class", v.Class},
		{"From the outage cache", yes[v.Cached]},
	}
	for _, table := range v.Tables {
		lines = append(lines, fields{{"Table in " + table.Switch, describeReading(table)}}...)
	}
	return lines.String()
}

func describeReading(table api.TableReading) string {
	if table.Error != "" {
		return "cannot be read: " + table.Error
	}
	text := cmp.Or(strings.Join(table.Rows, "; "), "no row, so the call goes as it always has")
	if table.Agrees != nil && !*table.Agrees {
		text += ". THE STORE SAYS OTHERWISE, and an adopted dialplan goes by the table"
	}
	return text
}
