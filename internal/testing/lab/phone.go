package lab

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/diago"
	"github.com/emiago/diago/media"
	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
)

// The SIP stack logs routine events, partly through loggers of its own.
var silenceSIP = sync.OnceFunc(func() {
	quiet := slog.New(slog.DiscardHandler)
	sip.SetDefaultLogger(quiet)
	media.SetDefaultLogger(quiet)
})

// Phone is a SIP phone. It works with any switch.
type Phone struct {
	User string // the name under which it registers

	server   sip.Uri
	port     int
	password string
	agent    *sipgo.UserAgent
	stack    *diago.Diago
	on       context.Context
	off      context.CancelFunc
	calls    sync.Map // Call-ID to *Call

	watches sync.Map // Call-ID to *Watch
	lamp    journal[int]
	pushes  journal[Push]
	notices sync.Map // the Via branch of each NOTIFY and MESSAGE so far

	model   atomic.Pointer[string] // its User-Agent, if it gives one
	forward atomic.Pointer[string] // where it sends every call, if anywhere

	rung  journal[*Call]
	mu    sync.Mutex
	taken int // how many of rung WaitRing has returned
}

// NewPhone switches a phone on and registers it at server, a host and port.
func NewPhone(ctx context.Context, server, user string) (*Phone, error) {
	return NewPhoneWithPassword(ctx, server, user, "")
}

// NewPhoneWithPassword is NewPhone for a switch that challenges its phones.
func NewPhoneWithPassword(ctx context.Context, server, user, password string) (*Phone, error) {
	silenceSIP()
	host, serverPort, err := sip.ParseAddr(server)
	if err != nil {
		return nil, err
	}
	port, err := FreePort()
	if err != nil {
		return nil, err
	}
	p := &Phone{User: user, port: port, password: password, server: sip.Uri{Scheme: "sip", User: user, Host: host, Port: serverPort}}
	if p.agent, err = sipgo.NewUA(sipgo.WithUserAgent(user), sipgo.WithUserAgentHostname(loopback)); err != nil {
		return nil, err
	}
	p.agent.TransportLayer().OnMessage(p.readNotice)
	handlers, err := sipgo.NewServer(p.agent)
	if err != nil {
		return nil, err
	}
	handlers.OnMessage(accept)
	handlers.OnUpdate(p.update)
	p.on, p.off = context.WithCancel(context.Background())
	p.stack = diago.NewDiago(p.agent, diago.WithServer(handlers),
		diago.WithTransport(diago.Transport{Transport: "udp", BindHost: loopback, BindPort: port}),
		diago.WithServerRequestMiddleware(p.intercept))
	if err = p.stack.ServeBackground(p.on, p.ring); err == nil {
		err = p.Register(ctx)
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

// Register registers the phone for a day.
func (p *Phone) Register(ctx context.Context) error {
	return p.register(ctx, (*diago.RegisterTransaction).Register)
}

// Unregister removes the phone's registration.
func (p *Phone) Unregister(ctx context.Context) error {
	return p.register(ctx, (*diago.RegisterTransaction).Unregister)
}

func (p *Phone) register(ctx context.Context, send func(*diago.RegisterTransaction, context.Context) error) error {
	transaction, err := p.stack.RegisterTransaction(ctx, p.server, diago.RegisterOptions{Username: p.User, Password: p.password, Expiry: 24 * time.Hour})
	if err == nil {
		for _, header := range p.introduction() {
			transaction.Origin.AppendHeader(header)
		}
		// The stack reports that it listens just before it can send from that port.
		err = poll(ctx, 10*time.Millisecond, func() error {
			_, err := p.agent.TransportLayer().GetConnection("udp", transaction.Origin.Contact().Address.HostPort())
			return err
		})
	}
	if err == nil {
		// FreeSWITCH says that it has started a moment before it stops answering 503.
		_ = poll(ctx, 50*time.Millisecond, func() error { // err has the last outcome
			err = send(transaction, ctx)
			if refusal, ok := errors.AsType[*diago.RegisterResponseError](err); ok && refusal.StatusCode() == sip.StatusServiceUnavailable {
				return err
			}
			return nil
		})
	}
	if err != nil {
		return fmt.Errorf("registration of %s: %w", p.User, err)
	}
	return nil
}

// Close pulls the plug: the switch is not told.
func (p *Phone) Close() {
	p.off()
	_ = p.agent.Close() // its socket may have closed first
}

// Header is an extra SIP header.
type Header struct{ Name, Value string }

// DialAs is Dial under a caller ID that the phone asserts. A switch takes that from a line, and not from a desk.
func (p *Phone) DialAs(caller Party, number string, headers ...Header) (*Call, error) {
	name := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(caller.Name)
	identity := Header{"P-Asserted-Identity", fmt.Sprintf(`"%s" <sip:%s@%s>`, name, escapeUser(caller.Number), loopback)}
	return p.Dial(number, append([]Header{identity}, headers...)...)
}

// Dial starts a call and returns at once. The number may be any text.
func (p *Phone) Dial(number string, headers ...Header) (*Call, error) {
	dialog, err := p.stack.NewDialog(p.uriOf(number), diago.NewDialogOptions{})
	if err != nil {
		return nil, err
	}
	id := sip.CallIDHeader(sip.GenerateTagN(24))
	extra := append(p.introduction(), &id)
	for _, h := range headers {
		extra = append(extra, sip.NewHeader(h.Name, h.Value))
	}
	call := p.newCall(id.Value(), nil)
	call.outgoing = dialog
	ringing, cancel := context.WithCancel(p.on)
	call.abandon = func() error { cancel(); return nil }
	go func() {
		defer cancel()
		defer dialog.Close()
		call.place(ringing, dialog, extra)
	}()
	return call, nil
}

// WaitRing returns the next incoming call, which is ringing.
func (p *Phone) WaitRing(ctx context.Context) (*Call, error) {
	for {
		p.mu.Lock()
		calls, grown := p.rung.read()
		if next := p.taken; next < len(calls) {
			p.taken++
			p.mu.Unlock()
			return calls[next], nil
		}
		p.mu.Unlock()
		select {
		case <-grown:
		case <-ctx.Done():
			return nil, fmt.Errorf("%s did not ring: %w", p.User, context.Cause(ctx))
		}
	}
}

// WaitRingOf is WaitRing for a call that another phone has made. It fails as soon as that call ends.
func (p *Phone) WaitRingOf(ctx context.Context, call *Call) (*Call, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go func() {
		outcome, err := call.WaitEnd(ctx)
		stop(errors.Join(fmt.Errorf("the call from %s ended with %+v", call.phone.User, outcome), err))
	}()
	return p.WaitRing(ctx)
}

// Reach makes a whole call, which callee must get and answers. It returns what callee displayed.
func (p *Phone) Reach(ctx context.Context, number string, callee *Phone) (Invite, error) {
	call, err := p.Dial(number)
	if err != nil {
		return Invite{}, err
	}
	received, err := callee.WaitRingOf(ctx, call)
	if err != nil {
		return Invite{}, fmt.Errorf("call to %s: %w", number, err)
	}
	if err = received.Answer(); err == nil {
		err = call.WaitAnswer(ctx)
	}
	return received.Invite, errors.Join(err, call.HangUp(ctx))
}

// Rings counts the calls that have come in.
func (p *Phone) Rings() int {
	calls, _ := p.rung.read()
	return len(calls)
}

// ring must last as long as the call: the stack hangs up when it returns.
func (p *Phone) ring(dialog *diago.DialogServerSession) {
	call := p.newCall(dialog.InviteRequest.CallID().Value(), dialog)
	defer call.finish()
	call.Invite = newInvite(dialog.InviteRequest)
	call.show(dialog.InviteRequest)
	call.abandon = func() error { return call.Refuse(sip.StatusGlobalDecline) }
	if number := p.forward.Load(); number != nil && *number != "" {
		_ = call.Forward(*number) // the caller's fate tells whether it arrived
	} else if dialog.Ringing() == nil {
		p.rung.add(call)
		call.last(dialog.Context())
	}
}

// intercept takes what the stack does not keep: notifications, and why the far end hung up.
func (p *Phone) intercept(next sipgo.RequestHandler) sipgo.RequestHandler {
	return func(request *sip.Request, transaction sip.ServerTransaction) {
		if p.display(request) != nil {
			accept(request, transaction)
			return
		}
		if known, ok := p.calls.Load(request.CallID().Value()); ok {
			switch call := known.(*Call); request.Method {
			case sip.BYE:
				call.note(0, request.GetHeaders("Reason"))
				call.settle()
				defer call.release() // the stack forgets a dialog whose own BYE has crossed this one
			case sip.INVITE:
				call.show(request)
				call.settle()
			}
		}
		next(request, transaction)
	}
}
