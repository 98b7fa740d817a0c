package node

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// WithSite opens the store and the site key as a node would, for a command that changes users while no node runs.
// What it makes in state.dir belongs to that directory's owner, so that root can do this for the service.
func WithSite(ctx context.Context, c *config.Config, work func(*roles.Site) error) (err error) {
	n := &Node{}
	n.current.Store(c)
	n.addLog(io.Discard)
	if err := os.MkdirAll(c.State.Dir, 0o700); err != nil {
		return err
	}
	defer func() {
		for _, closer := range n.closers {
			err = errors.Join(err, closer.Close())
		}
		err = errors.Join(err, handOver(c.State))
	}()
	if err := n.addStore(); err != nil {
		return err
	}
	if err := n.checkKey(ctx); err != nil {
		return err
	}
	site, err := roles.New(roles.Config{PINX: c.Site.PINX(), Store: n.store, Key: n.key})
	if err != nil {
		return err
	}
	return work(site)
}

func handOver(state config.State) error {
	info, err := os.Stat(state.Dir)
	if err != nil || os.Geteuid() != 0 {
		return err
	}
	owner, _ := info.Sys().(*syscall.Stat_t)
	for _, name := range []string{config.KeyFile, config.StoreFile} {
		if err := os.Lchown(state.Path(name), int(owner.Uid), int(owner.Gid)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
