package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

var upOrDown = map[bool]string{true: "up", false: "down"}

func statusCommand() *cobra.Command {
	parts := table[api.Part]{heading: "PART\tNAME\tSTATE\tWHY", row: func(part api.Part) []string {
		return []string{part.Kind, part.Name, upOrDown[part.Up], part.Why}
	}}
	return clientCommand("status", "Show how the node and its store, peers and switches are; fails if it is unready", func(c *call) error {
		var status api.Status
		err := c.Call(c.ctx, "GET /v1/status", nil, &status)
		if err == nil {
			err = c.print(status, fmt.Sprintf("%s (%s) is %s, version %s.", status.Site, status.Number, status.Status, status.Version))
		}
		if err == nil && !c.asJSON {
			err = parts.show(c, status.Parts)
		}
		if err == nil && status.Status == api.Unready {
			err = errors.New("the node is unready")
		}
		return err
	})
}

func peersCommand() *cobra.Command {
	peers := table[api.Peer]{"NAME\tNUMBER\tNUMBERS\tREACHED BY\tLINK\tWHY", "There are no peers.", func(peer api.Peer) []string {
		return []string{peer.Name, peer.Number, joined(peer.Numbers), joined(peer.Addresses) + peer.Via, upOrDown[peer.Up], peer.Why}
	}}
	return clientCommand("peers", "List the other sites and their links", func(c *call) error {
		return peers.list(c, "/v1/peers", nil)
	})
}

func nodesCommand() *cobra.Command {
	nodes := table[api.NodeStatus]{heading: "HOST\tAPI\tVERSION\tSTATE\tSTARTED\tSEEN\tDOWN", row: func(node api.NodeStatus) []string {
		var down []string
		for _, part := range node.Parts {
			if !part.Up {
				down = append(down, part.Kind+" "+part.Name)
			}
		}
		return []string{node.Host, node.URL, node.Version, node.Status, moment(node.Started), moment(node.Seen), strings.Join(down, ", ")}
	}}
	return clientCommand("nodes", "List all nodes of the site, this one first", func(c *call) error {
		return nodes.list(c, "/v1/nodes", nil)
	})
}
