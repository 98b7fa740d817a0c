package asterisk

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
)

// A user's BLF keys follow a Custom: device state. A Stasis: state would do as
// well while a node lives, but the dialplan could not put it out afterwards.
const (
	userDevice    = "Custom:pum-"
	mailboxDevice = "MWI:"
)

var userDevices = syntax.Template{Prefix: userDevice}

// Device states. A user's device gets putOut only from the dialplan's guard and
// from a node that connects. A node that sees it shows the true state again.
const (
	notInUse = "NOT_INUSE"
	inUse    = "INUSE"
	ringing  = "RINGING"
	putOut   = "UNAVAILABLE"
)

const (
	guardRenewal = 1500 * time.Millisecond // of the 5 s that pum-control grants
	guardPace    = 200 * time.Millisecond
)

func activityOf(state string) connectors.Activity {
	switch state {
	case inUse, "BUSY", "ONHOLD":
		return connectors.Busy
	case ringing, "RINGINUSE":
		return connectors.Ringing
	}
	return connectors.Idle
}

// ShowActivity sets the device state behind the user's hint.
func (l lamps) ShowActivity(ctx context.Context, user string, activity connectors.Activity) error {
	if !l.config.BusyLamps || !syntax.IsNumber(user) {
		return nil
	}
	if able, err := l.can(needDevices); !able {
		return err
	}
	if activity != connectors.Idle {
		if _, err := l.watch(ctx, userDevice+user); err != nil {
			return err
		}
		l.busy.note(user, true)
	}
	state := map[connectors.Activity]string{connectors.Idle: notInUse, connectors.Busy: inUse, connectors.Ringing: ringing}[activity]
	err := l.showState(ctx, user, state)
	if activity == connectors.Idle && err == nil {
		l.busy.note(user, false)
	}
	return err
}

func (c *Connector) showState(ctx context.Context, user, state string) error {
	return c.control.SetGlobal(ctx, "DEVICE_STATE("+userDevice+user+")", state)
}

// clearBusyLamps puts out what an Asterisk that crashed has kept in its database.
func (c *Connector) clearBusyLamps(ctx context.Context) error {
	return c.control.read(ctx, func(read reader) error {
		keys, err := read("DB_KEYS(CustomDevstate)")
		if err != nil {
			return err
		}
		var users []string
		for key := range strings.SplitSeq(keys[0], ",") {
			if user, ok := userDevices.NumberIn("Custom:" + key); ok {
				users = append(users, user)
			}
		}
		states, err := read.each("DEVICE_STATE("+userDevice+"%s)", users)
		for i, state := range states {
			if err == nil && activityOf(state) != connectors.Idle {
				err = c.showState(ctx, users[i], putOut)
			}
		}
		return err
	})
}

// busyUsers are those whose keys this node has lit.
type busyUsers struct {
	changed chan struct{}
	mu      sync.Mutex
	users   map[string]bool
}

func (b *busyUsers) note(user string, busy bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.users[user] == busy {
		return
	}
	if b.users == nil {
		b.users = map[string]bool{}
	}
	if b.users[user] = busy; !busy {
		delete(b.users, user)
	}
	offer(b.changed, struct{}{})
}

// list is the value of pum_busy: as many users as fit in a request.
func (b *busyUsers) list() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	users, size := slices.Sorted(maps.Keys(b.users)), 0
	for i, user := range users {
		const plusEscaped = 2
		if size += len(user) + 1 + plusEscaped; size > maxExpression {
			users = users[:i]
			break
		}
	}
	return strings.Join(users, ".")
}

// guardBusyLamps keeps a channel in the dialplan that outlives this node by a
// few seconds, and then puts out its keys. While none is lit, there is no channel.
func (c *Connector) guardBusyLamps(ctx context.Context) {
	var guard *ari.Errand
	for {
		var renewal <-chan time.Time
		list := c.busy.list()
		if list != "" {
			renewal = time.After(guardRenewal)
		}
		if guard != nil {
			_, err := guard.Read(ctx, "EVAL(${LEN(${SET(pum_busy="+list+")})}${SET(TIMEOUT(absolute)=5)})")
			if errors.Is(err, ari.ErrGone) {
				guard = nil
			}
		}
		if guard == nil && list != "" {
			// After a failure, the next renewal tries again.
			if started, err := c.control.start(ctx, "guard", map[string]string{"pum_busy": list}); err == nil {
				guard = &started
			}
		}
		if !wait.Pause(ctx, guardPace) {
			return
		}
		select {
		case <-c.busy.changed:
		case <-renewal:
		case <-ctx.Done():
			return
		}
	}
}
