package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
	"github.com/pum-sidecar/pum-sidecar/state/redis"
)

const (
	openTimeout  = 3 * time.Second
	recheckPause = 100 * time.Millisecond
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
	ctx, cancel := context.WithTimeout(context.Background(), openTimeout)
	defer cancel()
	opened, name, health, err := n.openStore(ctx)
	if err != nil {
		return err
	}
	n.store = &store{Store: opened}
	n.store.health = func() error { return cmp.Or(health(), n.store.unavailable()) }
	n.closers = append(n.closers, opened)
	n.probes = append(n.probes, func(ctx context.Context) []api.Part {
		if err := n.store.health(); err != nil {
			return []api.Part{part(storeKind, name, err)}
		}
		return append([]api.Part{part(storeKind, name, nil)}, n.restoreParts(ctx)...)
	})
	if err := n.checkKey(ctx); err == nil || n.hopeless(err) {
		return err
	}
	n.run(coreStage, n.awaitStore)
	return nil
}

func (n *Node) openStore(ctx context.Context) (opened state.Store, name string, health func() error, err error) {
	c := n.config()
	if c.State.Redis == "" {
		file, err := embedded.Open(c.State.Path(config.StoreFile))
		return file, "embedded", func() error {
			_, err := file.Get(context.Background(), state.Key{Table: state.Settings, ID: "probe"})
			return err
		}, err
	}
	secured, err := c.State.RedisTLS()
	if err != nil {
		return nil, "", nil, err
	}
	shared, err := redis.Open(ctx, redis.Options{
		URL: c.State.Redis, Password: c.State.RedisPassword, Site: c.Site.Name, Replicas: c.State.RedisReplicas, TLS: secured, Log: n.log,
	})
	return shared, "redis", func() error { return shared.Health() }, err
}

// hopeless reports whether waiting cannot mend a failure to check the key.
func (n *Node) hopeless(err error) bool {
	return n.config().State.Redis == "" || errors.Is(err, roles.ErrInvalid) || errors.Is(err, state.ErrFormat)
}

func (n *Node) awaitStore(ctx context.Context) {
	for wait.Pause(ctx, recheckPause) {
		if err := n.checkKey(ctx); err == nil {
			return
		} else if n.hopeless(err) {
			n.fail(err)
			return
		}
	}
}

// checkKey uses a site of its own, since the node's cannot reach the store before this has passed.
func (n *Node) checkKey(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, openTimeout)
	defer cancel()
	site, err := roles.New(roles.Config{PINX: n.config().Site.PINX(), Store: n.store.Store, Key: n.key})
	if err == nil {
		err = site.CheckKey(ctx)
	}
	n.store.unchecked.Store(&err)
	return err
}

// store lets a node start before its Redis, yet touch no record until the site
// key has been checked: under a wrong key, right PINs would lock their users.
type store struct {
	state.Store
	health    func() error
	unchecked atomic.Pointer[error]
}

func (s *store) unavailable() error {
	if err := *s.unchecked.Load(); err != nil {
		// Not wrapped: it is no verdict on the caller's request.
		return errors.New("the store is not available: " + err.Error())
	}
	return nil
}

func (s *store) Get(ctx context.Context, key state.Key) (state.Entry, error) {
	if err := s.unavailable(); err != nil {
		return state.Entry{}, err
	}
	return s.Store.Get(ctx, key)
}

func (s *store) GetMany(ctx context.Context, keys []state.Key) ([]state.Entry, error) {
	if err := s.unavailable(); err != nil {
		return nil, err
	}
	return s.Store.GetMany(ctx, keys)
}

func (s *store) Commit(ctx context.Context, changes []state.Change) error {
	if err := s.unavailable(); err != nil {
		return err
	}
	return s.Store.Commit(ctx, changes)
}

func (s *store) Scan(ctx context.Context, table state.Table, after string, limit int) ([]state.Entry, error) {
	if err := s.unavailable(); err != nil {
		return nil, err
	}
	return s.Store.Scan(ctx, table, after, limit)
}

func (s *store) Due(ctx context.Context, table state.Table, now time.Time, limit int) ([]state.Key, error) {
	if err := s.unavailable(); err != nil {
		return nil, err
	}
	return s.Store.Due(ctx, table, now, limit)
}
