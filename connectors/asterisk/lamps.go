package asterisk

import (
	"context"
	"fmt"
	"strconv"
	"sync"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/reconnect"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// A desk's lamp follows the pseudo mailbox DESK@pum, since ARI's own mailboxes
// need a module that excludes voicemail.
const pseudoContext = "@pum"

var pseudoDevices = syntax.NewTemplate(mailboxDevice+deskPlaceholder+pseudoContext, deskPlaceholder)

// belowZeroDevice is in use while a desk's pseudo mailbox counts less than nothing,
// which the mailbox's own device state does not tell from nothing.
const belowZeroDevice = "Custom:pum-below-zero-"

// maxStandIns bounds a desk's files in voicemail's spool. pum-control knows it too.
const maxStandIns = 99

// lamps is the connector as a [connectors.Switch].
type lamps struct{ *Connector }

// lampState is what the connector remembers of lamps and BLF keys.
type lampState struct {
	glancer       glancer
	guard         guard
	mailboxes     mailboxes
	counts        sync.Map // by desk, the int that this node last gave its pseudo mailbox
	states        sync.Map // by user, the device state that this node last set
	subscriptions sync.Map // by desk, its ownMailboxes
	hidden        sync.Map // by desk, its hiddenMessages
}

var (
	_ connectors.SummedLamps = lamps{}
	_ connectors.AgentStates = lamps{}
)

// can reports whether Asterisk has the modules for something.
func (c *Connector) can(n need) (bool, error) {
	known := c.abilities.Load()
	if known == nil {
		return false, reconnect.ErrNotConnected
	}
	return known.meet(n), nil
}

// ShowLamp implements [connectors.Switch].
func (l lamps) ShowLamp(ctx context.Context, desk string, messages int) error {
	if able, err := l.can(needLamps); !able || !syntax.IsNumber(desk) {
		return err
	}
	l.hidden.Delete(desk)
	return l.setPseudoMailbox(ctx, desk, messages)
}

// ShowLampAlone implements [connectors.SummedLamps]. Asterisk adds a phone's
// mailboxes up with their signs, so the pseudo mailbox can take the others away.
func (l lamps) ShowLampAlone(ctx context.Context, desk string, messages int) error {
	if able, err := l.can(needLamps); !able || !syntax.IsNumber(desk) {
		return err
	}
	own, err := l.hideOwnMessages(ctx, desk)
	if err != nil {
		return err
	}
	return l.setPseudoMailbox(ctx, desk, messages-own)
}

func (c *Connector) setPseudoMailbox(ctx context.Context, desk string, count int) error {
	if watchable, _ := c.can(needMailboxes); !watchable {
		return c.publish(ctx, desk, count)
	}
	device := pseudoDevices.Fill(desk)
	functions := []string{"DEVICE_STATE(" + device + ")", "DEVICE_STATE(" + belowZeroDevice + desk + ")"}
	if c.hasStandIns() {
		functions = append(functions, "VMCOUNT("+desk+pseudoContext+")")
	}
	found, err := c.glancer.glance(ctx, functions...)
	if err != nil {
		return err
	}
	lit, belowZero, standIns := found[0] == inUse, found[1] == inUse, "0"
	if len(found) > 2 {
		standIns = found[2]
	}
	// A device state lags a moment behind a write, so this node's last one must agree as well.
	last, wrote := c.counts.Load(desk)
	agreed := last == count || !wrote && count == 0
	if agreed && lit == (count > 0) && !belowZero && standIns == strconv.Itoa(count) {
		return nil
	}
	c.counts.Store(desk, count)
	if _, err = c.watch(ctx, device); err == nil && count < 0 {
		err = c.setState(ctx, belowZeroDevice+desk, inUse)
	}
	if err == nil {
		err = c.publish(ctx, desk, count)
	}
	if err == nil && count >= 0 && belowZero {
		err = c.setState(ctx, belowZeroDevice+desk, notInUse)
	}
	return err
}

// hasStandIns reports whether voicemail counts files, and pum-control can make them.
func (c *Connector) hasStandIns() bool {
	known := c.abilities.Load()
	return known != nil && (*known)["app_voicemail"] && known.meet(needStandIns)
}

func (c *Connector) publish(ctx context.Context, desk string, count int) error {
	variables := map[string]string{"pum_desk": desk, "pum_messages": strconv.Itoa(count)}
	if c.hasStandIns() {
		variables["pum_stand_ins"] = strconv.Itoa(min(max(count, 0), maxStandIns))
	}
	if err := c.control.run(ctx, "lamp", variables); err != nil {
		return fmt.Errorf("set the mailbox %s%s: %w", desk, pseudoContext, err)
	}
	return nil
}

// pseudoMailboxChanged asks for a lamp again unless the change is this node's. Voicemail's
// poll puts out a lamp that has no stand-ins, as with ODBC or IMAP storage.
func (c *Connector) pseudoMailboxChanged(desk, state string) {
	last, wrote := c.counts.Load(desk)
	if !wrote || (last.(int) > 0) != (state == inUse) {
		c.monitor.LampWanted(desk)
	}
}
