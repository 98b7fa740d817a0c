package asterisk

import (
	"context"
	"strconv"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/reconnect"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// lamps is the connector as a [desk.Switch].
type lamps struct{ *Connector }

// can reports whether Asterisk has the modules for something.
func (c *Connector) can(n need) (bool, error) {
	known := c.abilities.Load()
	if known == nil {
		return false, reconnect.ErrNotConnected
	}
	return known.meet(n), nil
}

// ShowLamp sets the pseudo mailbox DESK@pum, since ARI's own mailboxes need a
// module that excludes voicemail.
func (l lamps) ShowLamp(ctx context.Context, number string, messages int) error {
	if able, err := l.can(needLamps); !able || !syntax.IsNumber(number) {
		return err
	}
	return l.control.run(ctx, "lamp", map[string]string{"pum_desk": number, "pum_messages": strconv.Itoa(messages)})
}
