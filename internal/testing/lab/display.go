package lab

import (
	"context"
	"fmt"

	"github.com/emiago/sipgo/sip"
)

// show puts a message's asserted identity (RFC 3325), if it has one, on the display.
func (c *Call) show(message sip.Message) {
	for _, header := range message.GetHeaders("P-Asserted-Identity") {
		c.farEnd.add(parseParty(header.Value()))
	}
}

// WaitShown waits until the display names that party as the other end of the call.
func (c *Call) WaitShown(ctx context.Context, party Party) error {
	shown, err := c.farEnd.waitLast(ctx, func(shown Party, _ bool) bool { return shown == party })
	if err != nil {
		return fmt.Errorf("%s shows %+v, not %+v: %w", c.phone.User, shown, party, err)
	}
	return nil
}
