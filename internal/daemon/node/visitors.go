package node

import (
	"context"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/wait"
)

// addVisitors has the node follow what its peers say of their numbers and their users' calls.
func (n *Node) addVisitors() error {
	n.run(apiStage, n.desks.WatchPeers) // its connections would hold up the links' stage
	n.run(coreStage, n.restoreLanguages)
	return nil
}

// restoreLanguages runs when a node starts, as the last node of an earlier release does once it has been upgraded.
func (n *Node) restoreLanguages(ctx context.Context) {
	const retry = 10 * time.Second
	for {
		err := n.site.RestoreLanguages(ctx)
		if err == nil || !wait.Pause(ctx, retry) {
			return
		}
		n.log.Debug("could not check the users' languages; trying again", "why", err)
	}
}
