package pri

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/panics"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/policy"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// patience bounds a procedure that outlasts the hook's deadline. It ends before the dialplan stops asking.
const patience = 2 * time.Minute

// The two forms of [connectors.Call.Circuit].
var (
	incomingCircuit  = regexp.MustCompile(`^(\d{1,4}):(.*)$`)   // the span, and the SETUP's keypad digits
	forwarderCircuit = regexp.MustCompile(`^DAHDI/i(\d{1,4})/`) // the channel that made Dial forward the call
)

type handler struct {
	connectors.Handler
	server *Server
	site   *roles.Site
	onSpan func(peer string) bool
}

// Handler wraps the handler of the Asterisk that has the spans, so that its
// calls on them carry APDUs. onSpan tells whether the trunk to a peer is a span.
func (s *Server) Handler(inner connectors.Handler, site *roles.Site, onSpan func(peer string) bool) connectors.Handler {
	s.hooked.Store(true)
	return &handler{Handler: inner, server: s, site: site, onSpan: onSpan}
}

// Route puts the APDUs of a call that leaves on a span into a ticket, in place of a SIP header.
func (h *handler) Route(ctx context.Context, question connectors.Call) connectors.Verdict {
	router := policy.Router{Route: h.judge, CanDial: h.canDial, Log: h.server.config.Log}
	v, _ := router.Dialable(ctx, question) // after an error, v is a pass
	if v.Action != connectors.Route || v.Peer == "" || !h.onSpan(v.Peer) {
		return v
	}
	content := &ticket{apdus: v.APDUs, elements: v.Elements, user: v.User.Number}
	v.APDUs, v.Elements = nil, nil
	// A token that no node takes out again would go on the wire.
	if len(content.apdus) > 0 && h.server.servesASpan() {
		v.Token = h.server.tickets.issue(content)
	}
	return v
}

var errNoShim = errors.New("the trunk to the caller's home is a span, and no shim is connected to add the pumoCall")

// canDial refuses a call that would go home without its pumoCall, since it would ring the caller's own number.
func (h *handler) canDial(v connectors.Verdict) error {
	if v.Way == connectors.WayHome && h.onSpan(v.Peer) && !h.server.servesASpan() {
		return errNoShim
	}
	return nil
}

// judge adds what the span knows of a call to the question.
func (h *handler) judge(ctx context.Context, question connectors.Call) connectors.Verdict {
	if match := forwarderCircuit.FindStringSubmatch(question.Circuit); match != nil && !question.Again {
		if v, ok := h.reroute(ctx, match[1], question); ok {
			return v
		}
	}
	match := incomingCircuit.FindStringSubmatch(question.Circuit)
	if match == nil {
		return h.Handler.Route(ctx, question)
	}
	number, _ := strconv.Atoi(match[1]) // it has matched digits
	peer := peerOn(h.server.currentPeers(), number)
	question.Peer = peer.Name
	var c *call
	if on, err := h.server.span(number); err == nil && !question.Again {
		c = on.callWith(match[2])
	}
	if c == nil {
		return h.Handler.Route(ctx, question)
	}
	question.Span = &connectors.Signalling{Setup: c.setup, Leg: c}
	if !peer.Reroutes && !slices.ContainsFunc(c.setup.APDUs, isPumoCall) {
		return h.Handler.Route(ctx, question)
	}
	return h.inquire(ctx, c, question)
}

// reroute returns the verdict on a call that Dial has forwarded, if a pumiDivert made it do so.
func (h *handler) reroute(ctx context.Context, spanNumber string, question connectors.Call) (connectors.Verdict, bool) {
	number, _ := strconv.Atoi(spanNumber) // it has matched digits
	on, err := h.server.span(number)
	if err != nil {
		return connectors.Verdict{}, false
	}
	d := on.takeDivert(question.Number, question.Caller)
	if d == nil {
		return connectors.Verdict{}, false
	}
	decision, _ := h.site.Reroute(ctx, d.original, d.apdus, true) // libpri has sent the answer
	// The span's context knows the way to a number elsewhere, and its rights are the peer's.
	if decision.Action == roles.Forward {
		decision.Action = roles.Pass
	}
	v := connectors.VerdictOf(decision)
	on.log.Debug("rerouted a call", "verdict", v.Action, "number", question.Number, "call", question.ID, "why", v.Reason)
	return v, true
}

// An inquiry is a procedure that may wait for the far end: for the answer to
// pumiDivert until T2, or for digits. The dialplan asks again until it is done,
// each time with its usual deadline, so a dead node still cannot hold the call.
type inquiry struct {
	number  string
	done    chan struct{}
	verdict connectors.Verdict
}

func (h *handler) inquire(ctx context.Context, c *call, question connectors.Call) connectors.Verdict {
	c.span.mu.Lock()
	q := c.inquiry
	if q == nil || q.number != question.Number {
		q = &inquiry{number: question.Number, done: make(chan struct{})}
		c.inquiry = q
		go h.pursue(context.WithoutCancel(ctx), q, c, question)
	}
	c.span.mu.Unlock()
	select {
	case <-q.done:
		return q.verdict
	case <-ctx.Done():
		return connectors.Verdict{Action: connectors.Wait, Reason: "waiting for " + question.Peer}
	}
}

func (h *handler) pursue(ctx context.Context, q *inquiry, c *call, question connectors.Call) {
	defer close(q.done)
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	q.verdict = connectors.Verdict{Action: connectors.Pass, Reason: "the handler panicked"}
	panics.Contain(c.span.log, question, func() {
		v := h.Handler.Route(ctx, question)
		if v.Way == connectors.WayPeer {
			v = completeInTransit(ctx, c, v)
		}
		q.verdict = v
	})
}

// servesASpan reports whether this node sees the messages of any span, and so of all that are up.
func (s *Server) servesASpan() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, status := range s.spans {
		if status.span != nil {
			return true
		}
	}
	return false
}
