package redis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"sync/atomic"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// lease is how long the primary is used after it was last shown to be the primary.
	lease = 2 * time.Second
	// replicaTimeout bounds one WAIT.
	replicaTimeout = time.Second
	healthyPause   = 250 * time.Millisecond
	troubledPause  = 100 * time.Millisecond
)

var errClosed = errors.New("redis: the store is closed")

// A finding is what one check has shown. It never changes.
type finding struct {
	primary    *goredis.Client
	began      time.Time
	away       error // why nothing can be done
	unwritable error // why nothing can be written
	outdated   chan struct{}
}

// watcher keeps checking Redis, so that a request need not find out for itself.
type watcher struct {
	locator  *locator
	keys     keyspace
	replicas int
	log      *slog.Logger

	latest     atomic.Pointer[finding]
	warnings   atomic.Pointer[[]string]
	urged      chan struct{}
	recoveries atomic.Uint64

	// Only the checks use these.
	primary       *goredis.Client
	advised       time.Time
	stamped       bool
	reported      string
	configRefused bool
}

// await returns the primary, once a check that began after since has found it
// fit for use. It fails at once if Redis is known to be unfit.
func (w *watcher) await(ctx context.Context, since time.Time, writing bool) (*goredis.Client, error) {
	for {
		found := w.latest.Load()
		switch {
		case ctx.Err() != nil:
			return nil, fmt.Errorf("redis: %w", ctx.Err())
		case found.away != nil:
			return nil, found.away
		case writing && found.unwritable != nil:
			return nil, found.unwritable
		case found.began.After(since) && time.Since(found.began) < lease:
			return found.primary, nil
		}
		select {
		case w.urged <- struct{}{}:
		default:
		}
		select {
		case <-found.outdated:
		case <-ctx.Done():
		}
	}
}

func (w *watcher) publish(found finding) {
	found.outdated = make(chan struct{})
	found.unwritable = cmp.Or(found.away, found.unwritable)
	if before := w.latest.Swap(&found); before != nil {
		close(before.outdated)
	}
}

// run closes checked when its first check is over.
func (w *watcher) run(ctx context.Context, checked chan<- struct{}) {
	defer func() {
		w.publish(finding{away: errClosed})
		w.disconnect()
		w.locator.close()
	}()
	w.refresh(ctx)
	close(checked)
	for {
		pause := healthyPause
		if w.latest.Load().unwritable != nil {
			pause = troubledPause
		}
		select {
		case <-time.After(pause):
		case <-w.urged:
		case <-ctx.Done():
			return
		}
		w.refresh(ctx)
	}
}

func (w *watcher) refresh(ctx context.Context) {
	wasPaused := watchForPause()
	found := w.check(ctx)
	timeout, ok := errors.AsType[net.Error](found.away)
	if silent := ok && timeout.Timeout(); (wasPaused() || !silent) && found.away != nil && w.latest.Load().away == nil {
		// One broken connection is no outage, and nor is a timeout that ran out while this process stood still.
		w.disconnect()
		found = w.check(ctx)
	}
	if ctx.Err() != nil {
		return
	}
	w.publish(found)
	w.report(found)
	if found.away != nil {
		w.disconnect() // which also ends the requests that wait for a frozen server
	} else if time.Since(w.advised) > adviceInterval {
		w.advise(ctx)
	}
}

// watchForPause returns a function, to be called once, that tells whether this process has stood still meanwhile.
func watchForPause() (wasPaused func() bool) {
	const beat, pause = 100 * time.Millisecond, time.Second
	asked, answer := make(chan struct{}), make(chan bool)
	go func() {
		for last, paused := time.Now(), false; ; last = time.Now() {
			select {
			case <-time.After(beat):
				paused = paused || time.Since(last) > pause
			case <-asked:
				answer <- paused || time.Since(last) > pause
				return
			}
		}
	}()
	return func() bool {
		close(asked)
		return <-answer
	}
}

func (w *watcher) report(found finding) {
	level, news := slog.LevelWarn, "Redis is away"
	switch {
	case found.away != nil:
	case found.unwritable != nil:
		news = "Redis takes no writes"
	default:
		level, news = slog.LevelInfo, "Redis is ready at "+found.primary.Options().Addr
	}
	if news == w.reported {
		return
	}
	if found.away == nil && found.unwritable == nil && w.reported != "" {
		w.recoveries.Add(1)
	}
	w.reported = news
	var why []any
	if err := cmp.Or(found.away, found.unwritable); err != nil {
		why = []any{"why", err}
	}
	w.log.Log(context.Background(), level, news, why...)
}

func (w *watcher) disconnect() {
	if w.primary != nil {
		w.primary.Close()
		w.primary, w.advised = nil, time.Time{}
	}
}

// check finds the primary and tries it. A deposed primary does not know that it
// is, so it counts only if most witnesses vouch for it or replicas follow it.
func (w *watcher) check(ctx context.Context) finding {
	began := time.Now()
	address, vouched, err := w.locator.locate(ctx)
	if err != nil {
		return finding{away: fmt.Errorf("redis: %w", err)}
	}
	if w.primary == nil || w.primary.Options().Addr != address {
		w.disconnect()
		w.primary = w.locator.target.data.connect(address, refuseReplica)
	}
	away := func(err error) finding { return finding{away: fmt.Errorf("redis at %s: %w", address, err)} }
	attached, err := w.inspect(ctx)
	if err != nil {
		return away(err)
	}
	found := finding{primary: w.primary, began: began}
	wanted := w.replicas
	if vouched {
		// Reads need not wait for the replicas.
		w.publish(finding{primary: w.primary, began: began, unwritable: w.latest.Load().unwritable})
	} else {
		wanted, found.began = max(wanted, 1), time.Now()
	}
	confirmed, err := w.pulse(ctx, min(wanted, attached))
	switch {
	case err != nil && (!isRefusal(err) || !vouched):
		return away(err)
	case err != nil:
		found.unwritable = fmt.Errorf("redis at %s takes no writes: %w", address, err)
	case !vouched && confirmed < wanted:
		return away(fmt.Errorf("it may have been replaced as the primary: most %s addresses do not vouch for it, and %w",
			w.locator.target.topology, shortfall(confirmed, wanted)))
	case confirmed < wanted:
		found.unwritable = fmt.Errorf("redis at %s: %w", address, shortfall(confirmed, wanted))
	}
	return found
}

// isRefusal tells an error that Redis sent from a failure to talk to it.
func isRefusal(err error) bool {
	_, ok := errors.AsType[goredis.Error](err)
	return ok
}

func shortfall(confirmed, wanted int) error {
	return fmt.Errorf("too few replicas confirm writes: %d of %d", confirmed, wanted)
}

// inspect checks role and format, and returns how many replicas are attached.
func (w *watcher) inspect(ctx context.Context) (replicas int, err error) {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	role, format := goredis.NewCmd(ctx, "ROLE"), goredis.NewStringCmd(ctx, "GET", w.keys.format())
	// Redis forgets its scripts when it restarts, and a replica never had them.
	load := goredis.NewCmd(ctx, "SCRIPT", "LOAD", commitSource)
	err = exchange(ctx, w.primary, role, load, format)
	missing := errors.Is(err, goredis.Nil)
	if err != nil && !missing {
		return 0, err
	}
	if replicas, err = replicasOf(role); err != nil {
		return 0, err
	}
	if missing {
		if w.stamped {
			w.log.Error("Redis has lost this site's data: restore a backup")
		}
		if err := exchange(ctx, w.primary, goredis.NewBoolCmd(ctx, "SET", w.keys.format(), state.Format, "NX"), format); err != nil {
			return 0, err
		}
	}
	w.stamped = true
	number, err := strconv.Atoi(format.Val())
	if err != nil {
		return 0, fmt.Errorf("%w: the format mark %q is damaged", state.ErrFormat, format.Val())
	}
	return replicas, state.CheckFormat(number)
}

// pulse makes a write and returns how many replicas confirm it. It uses each
// command of commit.lua: Redis does not undo a script that an ACL stops halfway.
func (w *watcher) pulse(ctx context.Context, replicas int) (confirmed int, err error) {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout+replicaTimeout)
	defer cancel()
	text, hash, set := w.keys.pulse("text"), w.keys.pulse("hash"), w.keys.pulse("set")
	var commands []goredis.Cmder
	for _, args := range [][]any{
		{"SET", text, "", "PX", lease.Milliseconds()},
		{"HSET", hash, "", ""}, {"HMGET", hash, ""}, {"HDEL", hash, ""},
		{"ZADD", set, 0, ""}, {"ZRANGE", set, 0, 0}, {"ZREM", set, ""},
	} {
		commands = append(commands, goredis.NewCmd(ctx, args...))
	}
	if replicas == 0 {
		return 0, exchange(ctx, w.primary, commands...)
	}
	wait := waitFor(ctx, replicas)
	err = exchange(ctx, w.primary, append(commands, wait)...)
	return int(wait.Val()), err
}

func waitFor(ctx context.Context, replicas int) *goredis.IntCmd {
	return goredis.NewIntCmd(ctx, "WAIT", replicas, replicaTimeout.Milliseconds())
}
