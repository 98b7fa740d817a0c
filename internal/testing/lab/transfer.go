package lab

import (
	"context"
	"fmt"
	"net/url"

	"github.com/emiago/diago"
	"github.com/emiago/sipgo/sip"
)

// Forward sends a ringing call to another number, as a phone's own forwarding does (RFC 3261, 21.3.3).
func (c *Call) Forward(number string) error {
	if c.incoming == nil {
		return errNotIncoming
	}
	c.note(sip.StatusMovedTemporarily, nil)
	contact := &sip.ContactHeader{Address: c.phone.uriOf(number)}
	own := c.phone.uriOf(c.phone.User)
	diversion := sip.NewHeader("Diversion", "<"+own.String()+">;reason=unconditional") // RFC 5806
	return c.incoming.Respond(sip.StatusMovedTemporarily, "Moved Temporarily", nil, contact, diversion)
}

// Transfer asks the switch to send the other party of an answered call to a number (RFC 5589, 6).
// The phone stays on the line until it or the switch hangs up.
func (c *Call) Transfer(ctx context.Context, number string) error {
	return c.refer(ctx, c.phone.uriOf(number))
}

// Join asks the switch to connect the other party with that of a call which the phone has made since (RFC 5589, 7).
func (c *Call) Join(ctx context.Context, consultation *Call) error {
	answer := consultation.outgoing.InviteResponse
	to, _ := answer.To().Params.Get("tag")
	from, _ := answer.From().Params.Get("tag")
	target := answer.To().Address
	replaces := url.QueryEscape(fmt.Sprintf("%s;to-tag=%s;from-tag=%s", consultation.id, to, from))
	target.Headers = sip.HeaderParams{{K: "Replaces", V: replaces}}
	return c.refer(ctx, target)
}

func (c *Call) refer(ctx context.Context, target sip.Uri) (err error) {
	stay := func(int) {} // without a listener, the stack would hang up by itself
	if c.incoming != nil {
		err = c.incoming.ReferOptions(ctx, target, diago.ReferServerOptions{OnNotify: stay})
	} else {
		err = c.outgoing.ReferOptions(ctx, target, diago.ReferClientOptions{OnNotify: stay})
	}
	if err != nil {
		return fmt.Errorf("%s cannot transfer to %s: %w", c.phone.User, target.User, err)
	}
	return nil
}

func (p *Phone) uriOf(number string) sip.Uri {
	uri := p.server
	uri.User = escapeUser(number)
	return uri
}
