package node

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/api"
	"github.com/pum-sidecar/pum-sidecar/internal/config"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
	"github.com/pum-sidecar/pum-sidecar/state/redis"
)

const (
	openTimeout = 3 * time.Second
	reopenPause = 250 * time.Millisecond
)

func (n *Node) addStore() error {
	c := n.config()
	text, err := n.secret(c.Site.Key, config.KeyFile)
	if err != nil {
		return err
	}
	if n.key, err = config.ParseKey(text); err != nil {
		return fmt.Errorf("%s: %w", c.State.Path(config.KeyFile), err)
	}
	n.store = new(store)
	n.closers = append(n.closers, n.store)
	name := "embedded"
	if c.State.Redis != "" {
		name = "redis"
	}
	n.probes = append(n.probes, func(ctx context.Context) []api.Part {
		_, err := n.store.Get(ctx, state.Key{Table: state.Settings, ID: "probe"})
		return []api.Part{part(storeKind, name, err)}
	})
	if err := n.openStore(context.Background()); err == nil || n.hopeless(err) {
		return err
	}
	n.run(coreStage, n.awaitStore)
	return nil
}

// hopeless reports whether waiting cannot mend a failure to open the store.
func (n *Node) hopeless(err error) bool {
	return n.config().State.Redis == "" || errors.Is(err, roles.ErrInvalid)
}

func (n *Node) awaitStore(ctx context.Context) {
	for {
		select {
		case <-time.After(reopenPause):
		case <-ctx.Done():
			return
		}
		if err := n.openStore(ctx); err == nil {
			return
		} else if n.hopeless(err) {
			n.fail(err)
			return
		}
	}
}

func (n *Node) openStore(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, openTimeout)
	defer cancel()
	opened, err := n.connectStore(ctx)
	if err == nil {
		if err = n.checkKey(ctx, opened); err != nil {
			opened.Close()
		}
	}
	n.store.state.Store(&storeState{opened, err})
	return err
}

func (n *Node) connectStore(ctx context.Context) (state.Store, error) {
	c := n.config()
	if c.State.Redis == "" {
		return embedded.Open(c.State.Path(config.StoreFile))
	}
	return redis.Open(ctx, redis.Options{URL: c.State.Redis, Password: c.State.RedisPassword, Site: c.Site.Name})
}

// checkKey uses a site of its own, since the node's must not reach the store before this has passed.
func (n *Node) checkKey(ctx context.Context, opened state.Store) error {
	site, err := roles.New(roles.Config{PINX: n.config().Site.PINX(), Store: opened, Key: n.key})
	if err != nil {
		return err
	}
	return site.CheckKey(ctx)
}

// store lets a node start before its Redis. Until that has been reached, every call says why not.
type store struct{ state atomic.Pointer[storeState] }

type storeState struct {
	state.Store
	err error
}

func (s *store) opened() (state.Store, error) {
	now := s.state.Load()
	if now.err != nil {
		return nil, fmt.Errorf("the store is not available: %s", now.err.Error())
	}
	return now.Store, nil
}

func (s *store) Get(ctx context.Context, key state.Key) (state.Entry, error) {
	opened, err := s.opened()
	if err != nil {
		return state.Entry{}, err
	}
	return opened.Get(ctx, key)
}

func (s *store) Commit(ctx context.Context, changes []state.Change) error {
	opened, err := s.opened()
	if err != nil {
		return err
	}
	return opened.Commit(ctx, changes)
}

func (s *store) Scan(ctx context.Context, table state.Table, after string, limit int) ([]state.Entry, error) {
	opened, err := s.opened()
	if err != nil {
		return nil, err
	}
	return opened.Scan(ctx, table, after, limit)
}

func (s *store) Due(ctx context.Context, table state.Table, now time.Time, limit int) ([]state.Key, error) {
	opened, err := s.opened()
	if err != nil {
		return nil, err
	}
	return opened.Due(ctx, table, now, limit)
}

func (s *store) Close() error {
	if now := s.state.Load(); now.err == nil {
		return now.Close()
	}
	return nil
}
