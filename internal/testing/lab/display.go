package lab

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// show puts a message's asserted identity (RFC 3325), if it has one, on the display.
// FreeSWITCH sends the older Remote-Party-ID to a phone that has asserted nothing itself.
func (c *Call) show(message sip.Message) {
	identities := slices.Concat(message.GetHeaders("Remote-Party-ID"), message.GetHeaders("P-Asserted-Identity"))
	for _, header := range identities {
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

// update takes the other way in which a switch changes the display during a call (RFC 3311).
func (p *Phone) update(request *sip.Request, transaction sip.ServerTransaction) {
	if known, ok := p.calls.Load(request.CallID().Value()); ok {
		known.(*Call).show(request)
	}
	accept(request, transaction)
}

func accept(request *sip.Request, transaction sip.ServerTransaction) {
	// If this is lost, the switch repeats itself.
	_ = transaction.Respond(sip.NewResponseFromRequest(request, sip.StatusOK, "OK", nil))
}

// PassFor has the phone register again as a make and model, such as "Yealink SIP-T46S".
// From then on it gives that User-Agent, and allows UPDATE, as desk phones do.
func (p *Phone) PassFor(ctx context.Context, userAgent string) error {
	p.model.Store(&userAgent)
	return p.Register(ctx)
}

func (p *Phone) introduction() []sip.Header {
	model := p.model.Load()
	if model == nil {
		return nil
	}
	const methods = "INVITE, ACK, CANCEL, BYE, OPTIONS, INFO, REFER, NOTIFY, MESSAGE, UPDATE"
	return []sip.Header{sip.NewHeader("User-Agent", *model), sip.NewHeader("Allow", methods)}
}

// Push is a MESSAGE, or a NOTIFY that is for neither the lamp nor a key.
type Push struct{ Method, Event, ContentType, Body string }

func (p *Phone) notePush(request *sip.Request) {
	header := Invite{request: request}.Header
	p.pushes.add(Push{string(request.Method), header("Event"), header("Content-Type"), string(request.Body())})
}

// Pushes returns all that the phone has got, in order.
func (p *Phone) Pushes() []Push {
	pushes, _ := p.pushes.read()
	return pushes
}

// WaitPush waits for a push behind the first so many whose body holds a text.
func (p *Phone) WaitPush(ctx context.Context, mark int, text string) (Push, error) {
	for {
		pushes, grown := p.pushes.read()
		for _, push := range pushes[mark:] {
			if strings.Contains(push.Body, text) {
				return push, nil
			}
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return Push{}, fmt.Errorf("%s was sent %q, and not %q: %w", p.User, pushes[mark:], text, ctx.Err())
		}
	}
}
