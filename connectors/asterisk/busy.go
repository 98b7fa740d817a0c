package asterisk

import (
	"context"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// A user's BLF keys follow a Custom: device state. A Stasis: state would do as
// well while a node lives, but the dialplan could not put it out afterwards.
const (
	userDevice    = "Custom:pum-"
	mailboxDevice = "MWI:"
)

var userDevices = syntax.Template{Prefix: userDevice}

// Device states. Of a hint's devices, the one whose state is latest in this list counts.
const (
	noSuchDevice = "INVALID"
	neverSet     = "UNKNOWN" // which a hint takes for not in use
	unavailable  = "UNAVAILABLE"
	notInUse     = "NOT_INUSE"
	ringing      = "RINGING"
	inUse        = "INUSE"
)

var deviceStates = map[connectors.Activity]string{
	connectors.Idle: notInUse, connectors.Busy: inUse, connectors.Ringing: ringing,
}

func activityOf(state string) connectors.Activity {
	switch state {
	case inUse, "BUSY", "ONHOLD":
		return connectors.Busy
	case ringing, "RINGINUSE":
		return connectors.Ringing
	}
	return connectors.Idle
}

func isLit(state string) bool { return activityOf(state) != connectors.Idle }

// ShowActivity sets the device state behind the user's hint.
func (l lamps) ShowActivity(ctx context.Context, user string, activity connectors.Activity) error {
	return l.showUser(ctx, user, deviceStates[activity])
}

// ShowAbsent implements [connectors.AgentStates].
func (l lamps) ShowAbsent(ctx context.Context, user string) error {
	return l.showUser(ctx, user, unavailable)
}

func (c *Connector) showUser(ctx context.Context, user, state string) error {
	if !c.config.BusyLamps || !syntax.IsNumber(user) {
		return nil
	}
	if able, err := c.can(needDevices); !able {
		return err
	}
	if isLit(state) {
		c.guard.cover(ctx, user)
		return c.setUser(ctx, user, state)
	}
	shown, err := c.showsAlready(ctx, user, state)
	if err == nil && !shown {
		err = c.setUser(ctx, user, state)
	}
	if err == nil {
		c.guard.release(user)
	}
	return err
}

func (c *Connector) setUser(ctx context.Context, user, state string) error {
	c.states.Store(user, state)
	return c.setState(ctx, userDevice+user, state)
}

// showsAlready spares AstDB, which calls read, a write that would change nothing. Asterisk must
// agree with this node's last write: another node may have written since, and a read lags a moment.
func (c *Connector) showsAlready(ctx context.Context, user, state string) (bool, error) {
	if last, wrote := c.states.Load(user); wrote && last != state {
		return false, nil
	}
	found, err := c.glancer.glance(ctx, "DEVICE_STATE("+userDevice+user+")")
	if err != nil {
		return false, err
	}
	if found[0] == neverSet && state == unavailable { // any state of a phone outranks either
		return c.hasPhone(ctx, user)
	}
	return found[0] == state, nil
}

func (c *Connector) setState(ctx context.Context, device, state string) error {
	return c.control.SetGlobal(ctx, "DEVICE_STATE("+device+")", state)
}

// clearBusyLamps puts out what an Asterisk that crashed has kept in its database.
func (c *Connector) clearBusyLamps(ctx context.Context) error {
	// With the signal armed, the other nodes light again what is rightly lit.
	if err := c.guard.arm(ctx); err != nil {
		return err
	}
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
		cleared := false
		for i, state := range states {
			if err == nil && isLit(state) {
				cleared, err = true, c.setState(ctx, userDevice+users[i], notInUse)
			}
		}
		if err == nil && cleared {
			err = c.setState(ctx, signalDevice, notInUse)
		}
		return err
	})
}

// relightKeys asks again for the keys that this node has lit, and listens for the next signal to do so.
func (c *Connector) relightKeys(ctx context.Context) error {
	_, err := c.watch(ctx, signalDevice)
	if err == nil {
		err = c.guard.arm(ctx)
	}
	for _, user := range c.guard.lit() {
		c.monitor.ActivityWanted(user)
	}
	return err
}
