package node

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/backup"
)

func (n *Node) backupSite() backup.Site {
	return backup.Site{Number: n.config().Site.Number, Key: n.key, Store: n.store, Lamps: len(*n.switches.members.Load()) > 0}
}

// restoreParts shows a restore that has not finished. It is asked only while the store is up.
func (n *Node) restoreParts(ctx context.Context) []api.Part {
	if err := backup.Unfinished(ctx, n.store); err != nil {
		return []api.Part{part(dataKind, n.config().Site.Name, err)}
	}
	return nil
}
