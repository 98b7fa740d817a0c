// Package redis is the store that several nodes of a site share, on a
// standalone Redis, behind Sentinels or in a Cluster.
//
// All keys of a site start with "pum:{SITE}:". The braces keep them in one
// slot of a Cluster, so that a commit over several records is atomic.
package redis

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// maxAttempts bounds how often a request is sent while the checks find nothing wrong.
const maxAttempts = 4

// Options says which Redis to use, and for which site.
type Options struct {
	// URL has one of these forms, with rediss in place of redis for TLS:
	//
	//	redis://[USER[:PASSWORD]@]HOST[:PORT][/DATABASE]
	//	redis+sentinel://[USER[:PASSWORD]@]HOST[:PORT],.../PRIMARY[/DATABASE]
	//	redis+cluster://[USER[:PASSWORD]@]HOST[:PORT],...
	//	unix://[USER[:PASSWORD]@]/PATH
	//
	// Sentinels get the same user and password, unless the parameters
	// sentinel_user or sentinel_password say otherwise.
	URL      string
	Password string       // takes the place of one in the URL
	Site     string       // keeps sites that share a Redis apart
	Replicas int          // how many replicas must have a write before it counts
	TLS      *tls.Config  // nil trusts the system's authorities
	Log      *slog.Logger // gets warnings and changes of health; may be nil
}

// Store implements [state.Store].
type Store struct {
	keys    keyspace
	watcher *watcher
	// Reads have their own connections, so they never queue behind a WAIT.
	reads   *lane[[]state.Key, []any]
	writes  *lane[[]any, bool]
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Open returns after a first attempt to reach Redis, or when ctx ends. It
// succeeds while Redis is away: the store keeps trying, and [Store.Health] says
// how it fares. Only bad options and data of an unknown format make it fail.
func Open(ctx context.Context, options Options) (*Store, error) {
	target, err := parseTarget(options)
	switch {
	case err != nil:
		return nil, err
	case options.Site == "" || strings.ContainsAny(options.Site, "{}"):
		return nil, fmt.Errorf("redis: a site needs a name without braces, not %q", options.Site)
	case options.Replicas < 0:
		return nil, fmt.Errorf("redis: writes cannot wait for %d replicas", options.Replicas)
	}
	s := &Store{keys: keyspace("pum:{" + options.Site + "}:")}
	s.watcher = &watcher{
		locator: newLocator(target, s.keys.format()), keys: s.keys, replicas: options.Replicas,
		log: cmp.Or(options.Log, slog.New(slog.DiscardHandler)), urged: make(chan struct{}, 1),
	}
	s.watcher.warnings.Store(new([]string))
	s.watcher.publish(finding{away: errors.New("redis: it has not answered yet")})

	life, stop := context.WithCancel(context.Background())
	s.stop = stop
	s.reads, s.writes = startLane(life, &s.running, s.sendGets), startLane(life, &s.running, s.sendCommits)
	checked := make(chan struct{})
	s.running.Go(func() { s.watcher.run(life, checked) })
	select {
	case <-checked:
	case <-ctx.Done():
	}
	if err := s.Health(); errors.Is(err, state.ErrFormat) {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Health says why the store cannot read or cannot write, as of its latest
// check, or returns nil. It does not wait for Redis.
func (s *Store) Health() error { return s.watcher.latest.Load().unwritable }

// Recoveries counts how often Redis has become ready again after an outage, or
// with a new primary. Each time, writes may have been lost or left in doubt.
func (s *Store) Recoveries() uint64 { return s.watcher.recoveries.Load() }

// Warnings lists the settings of the present primary under which data can be lost.
func (s *Store) Warnings() []string { return slices.Clone(*s.watcher.warnings.Load()) }

// Close implements [state.Store].
func (s *Store) Close() error {
	s.stop()
	s.running.Wait()
	return nil
}

// attempt runs try on the primary, and after a failure again on whichever
// server a fresh check finds to be the primary.
func attempt[T any](ctx context.Context, w *watcher, writing bool, try func(*goredis.Client) (T, error)) (none T, err error) {
	var failed time.Time
	for range maxAttempts {
		primary, unfit := w.await(ctx, failed, writing)
		if unfit != nil {
			return none, unfit
		}
		var result T
		if result, err = try(primary); err == nil {
			return result, nil
		}
		failed = time.Now()
	}
	return none, fmt.Errorf("redis: %w", err)
}

// A keyspace is the prefix of a site's keys. Their names are part of the stored format.
type keyspace string

// A table is a hash of version and value by ID, which takes less memory than a
// key for each record. Two sorted sets hold its IDs by name and by due time.
func (k keyspace) records(table state.Table) string { return string(k) + "table:" + string(table) }
func (k keyspace) index(table state.Table) string   { return string(k) + "index:" + string(table) }
func (k keyspace) due(table state.Table) string     { return string(k) + "due:" + string(table) }

func (k keyspace) format() string           { return string(k) + "format" }
func (k keyspace) pulse(kind string) string { return string(k) + "pulse:" + kind }
func (k keyspace) receipt(id uint64) string {
	return string(k) + "receipt:" + strconv.FormatUint(id, 36)
}
