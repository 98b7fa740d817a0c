package lab

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/emiago/diago"
	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
)

// Call is one phone's end of a call, made or received.
type Call struct {
	Invite Invite // what a received call displayed

	phone    *Phone
	id       string
	incoming *diago.DialogServerSession
	outgoing *diago.DialogClientSession
	farEnd   journal[Party] // each identity that the switch has asserted for the other party
	abandon  func() error   // ends the call before it is answered

	ringback chan struct{} // closed once the caller is told that the far end rings
	answered chan struct{} // closed once bye and audio are set
	bye      func(context.Context) error
	audio    *audio
	ended    chan struct{}

	released context.Context // ends once the far end's BYE is answered, or the phone is off
	release  context.CancelFunc

	mu      sync.Mutex
	outcome Outcome
	failure error
}

// Outcome is how a call ended.
type Outcome struct {
	Status int // the final response to the INVITE: 200 if answered, 487 if cancelled
	Cause  int // the Q.850 cause in the far end's Reason header, or 0
}

// newCall files a call. Its dialog is nil if the phone makes it.
func (p *Phone) newCall(id string, incoming *diago.DialogServerSession) *Call {
	call := &Call{
		phone: p, id: id, incoming: incoming,
		ringback: make(chan struct{}), answered: make(chan struct{}), ended: make(chan struct{}),
	}
	call.released, call.release = context.WithCancel(p.on)
	p.calls.Store(id, call)
	return call
}

func (c *Call) place(ringing context.Context, dialog *diago.DialogClientSession, headers []sip.Header) {
	defer c.finish()
	// Given ringing, the stack would cancel by itself, but never acknowledge an answer that crosses its CANCEL.
	var disarm func() bool
	media, err := dialog.Invite(c.phone.on, diago.InviteClientOptions{
		Headers: headers, Username: c.phone.User, Password: c.phone.password,
		OnResponse: func(response *sip.Response) error {
			c.show(response)
			if response.StatusCode == sip.StatusRinging && !closed(c.ringback) {
				close(c.ringback)
			}
			if !response.IsProvisional() {
				c.note(response.StatusCode, response.GetHeaders("Reason"))
				if disarm != nil {
					disarm()
					disarm = nil // after a challenge there is a new INVITE to cancel
				}
			} else if disarm == nil {
				cancel := cancelOf(dialog.InviteRequest)
				// What becomes of the call is in the INVITE's response, not in the CANCEL's.
				disarm = context.AfterFunc(ringing, func() { _, _ = dialog.UA.Client.Do(c.phone.on, cancel) })
			}
			return nil
		},
	})
	if err == nil {
		err = dialog.Ack(c.phone.on)
	}
	if err != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.outcome.Status == 0 && ringing.Err() == nil {
			c.failure = err
		}
		return
	}
	server := dialog.InviteResponse.GetHeader("Server")
	c.connect(media, dialog.Hangup, server != nil && strings.HasPrefix(server.Value(), "Asterisk"))
	c.last(dialog.Context())
}

// cancelOf builds the CANCEL for an INVITE, which may go out only after a provisional response (RFC 3261, 9.1).
func cancelOf(invite *sip.Request) *sip.Request {
	cancel := sip.NewRequest(sip.CANCEL, invite.Recipient)
	for _, header := range []sip.Header{invite.Via(), invite.From(), invite.To(), invite.CallID()} {
		cancel.AppendHeader(sip.HeaderClone(header))
	}
	cancel.AppendHeader(&sip.CSeqHeader{SeqNo: invite.CSeq().SeqNo, MethodName: sip.CANCEL})
	cancel.Laddr = invite.Laddr
	return cancel
}

func (c *Call) connect(media *diago.DialogMedia, bye func(context.Context) error, toAsterisk bool) {
	c.bye, c.audio = bye, startAudio(media, c.ended, toAsterisk)
	close(c.answered)
}

// settle holds back a request that follows the answer at once: the stack knows
// a dialog only after it has sent the ACK, and until then would answer 481.
func (c *Call) settle() {
	c.mu.Lock()
	stillRinging := c.incoming != nil && c.outcome.Status == 0
	c.mu.Unlock()
	if stillRinging {
		return
	}
	select {
	case <-c.answered:
	case <-c.ended:
	}
}

// last waits for the dialog to end or the phone to be switched off.
func (c *Call) last(dialog context.Context) {
	select {
	case <-dialog.Done():
	case <-c.released.Done():
	}
}

func (c *Call) finish() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.outcome.Status == 0 && c.failure == nil {
		c.outcome.Status = sip.StatusRequestTerminated
	}
	c.phone.calls.Delete(c.id)
	c.release()
	close(c.ended)
}

var q850 = regexp.MustCompile(`Q\.850\s*;\s*cause=(\d+)`)

func (c *Call) note(status int, reasons []sip.Header) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if status != 0 {
		c.outcome.Status = status
	}
	for _, reason := range reasons {
		if match := q850.FindStringSubmatch(reason.Value()); match != nil {
			c.outcome.Cause, _ = strconv.Atoi(match[1])
		}
	}
}

var errNotIncoming = errors.New("only a received call can be answered or refused")

// Answer picks up a ringing call.
func (c *Call) Answer() error {
	if c.incoming == nil {
		return errNotIncoming
	}
	c.note(sip.StatusOK, nil)
	media, err := c.incoming.Answer(diago.AnswerOptions{})
	if err != nil {
		return fmt.Errorf("%s cannot answer: %w", c.phone.User, err)
	}
	c.connect(media, c.incoming.Hangup, false)
	return nil
}

// Refuse rejects a ringing call with a SIP status, such as 486 for busy.
func (c *Call) Refuse(status int) error {
	if c.incoming == nil {
		return errNotIncoming
	}
	c.note(status, nil)
	return c.incoming.Respond(status, "Refused", nil)
}

// WaitRingback reports whether the caller hears the far end ring, before the call or ctx ends.
func (c *Call) WaitRingback(ctx context.Context) bool {
	select {
	case <-c.ringback:
	case <-c.ended:
	case <-ctx.Done():
	}
	return closed(c.ringback)
}

// WaitAnswer waits until the call is answered, and fails if it ends instead.
func (c *Call) WaitAnswer(ctx context.Context) error {
	select {
	case <-c.answered:
		return nil
	case <-c.ended:
	case <-ctx.Done():
		return fmt.Errorf("the call at %s was not answered: %w", c.phone.User, ctx.Err())
	}
	outcome, err := c.WaitEnd(ctx)
	if err == nil && !closed(c.answered) {
		err = fmt.Errorf("the call at %s ended unanswered: %+v", c.phone.User, outcome)
	}
	return err
}

// WaitEnd waits until the call is over.
func (c *Call) WaitEnd(ctx context.Context) (Outcome, error) {
	select {
	case <-c.ended:
		c.mu.Lock()
		defer c.mu.Unlock()
		return c.outcome, c.failure
	case <-ctx.Done():
		return Outcome{}, fmt.Errorf("the call at %s did not end: %w", c.phone.User, ctx.Err())
	}
}

// Key waits for the answer and presses keys, which go out as RFC 4733 events.
func (c *Call) Key(ctx context.Context, keys string) error {
	if err := c.WaitAnswer(ctx); err != nil {
		return err
	}
	for _, key := range keys {
		if err := c.audio.press(ctx, key); err != nil {
			return fmt.Errorf("keying at %s: %w", c.phone.User, err)
		}
	}
	return nil
}

// HangUp ends the call, whatever its state, and waits until it is over. An
// answer that crosses the CANCEL gets an ACK and a BYE (RFC 3261, 15).
func (c *Call) HangUp(ctx context.Context) error {
	if !closed(c.answered) && !closed(c.ended) {
		if err := c.abandon(); err != nil {
			return err
		}
	}
	select {
	case <-c.answered:
		if err := c.bye(ctx); err != nil && !closed(c.ended) && !crossed(err) {
			return fmt.Errorf("%s cannot hang up: %w", c.phone.User, err)
		}
	case <-c.ended:
	case <-ctx.Done():
	}
	_, err := c.WaitEnd(ctx)
	return err
}

// crossed reports whether a BYE found the dialog gone. The far end's own BYE is then on its way, and ends the call.
func crossed(err error) bool {
	refusal, ok := errors.AsType[sipgo.ErrDialogResponse](err)
	return ok && refusal.Res.StatusCode == sip.StatusCallTransactionDoesNotExists
}

func closed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}
