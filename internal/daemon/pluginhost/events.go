package pluginhost

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/plugins/pluginv1"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// EventKinds lists the values of Config.EventKinds.
var EventKinds = []string{"login", "logout", "move", "refusal", "call"}

// maxDeliveries keeps an event that crashes its plugin from holding up the rest for ever.
const maxDeliveries = 3

// OnEvent queues a procedure's event. It never blocks.
func (h *Host) OnEvent(e roles.Event) {
	kind, option := "", options[e.Option]
	switch {
	case e.Kind == roles.SessionBegan:
		kind = "login"
	case e.Kind == roles.SessionEnded && e.Reason == roles.ReasonMoved:
		kind = "move"
	case e.Kind == roles.SessionEnded:
		kind = "logout"
	case e.Kind == roles.Refused:
		kind, option = "refusal", ""
	default:
		return
	}
	h.publish(kind, e.Time, func() *pluginv1.NotifyRequest {
		return &pluginv1.NotifyRequest{
			User: plain(e.User), Site: plain(e.Site), Desk: plain(e.Desk), Option: option, AtHome: e.AtHome,
			MovedTo: plain(e.NewDesk), Reason: plain(e.Why),
		}
	})
}

// OnVerdict is [routing.Config.OnVerdict].
func (h *Host) OnVerdict(call connectors.Call, verdict connectors.Verdict) {
	h.publish("call", time.Now(), func() *pluginv1.NotifyRequest {
		event := &pluginv1.NotifyRequest{Call: describe(call, verdict), Reason: plain(verdict.Reason)}
		if call.Withheld { // events tend to leave the telephone system, and the reason may name the caller
			event.Call.Caller, event.Call.FromDesk, event.Reason = "", "", ""
		}
		return event
	})
}

// publish builds the event only if a plugin wants it.
func (h *Host) publish(kind string, at time.Time, build func() *pluginv1.NotifyRequest) {
	var event *pluginv1.NotifyRequest
	for p := range h.serving(pluginv1.Events) {
		if wanted := p.config.EventKinds; len(wanted) > 0 && !slices.Contains(wanted, kind) {
			continue
		}
		if event == nil {
			event = build()
			event.Id, event.Kind, event.UnixNanos = rand.Text(), kind, at.UnixNano()
		}
		select {
		case p.queue <- event:
		default:
			p.drop("its queue is full")
		}
	}
}

func (p *Plugin) drop(why string) {
	dropped := p.counter.dropped.Add(1)
	p.dropLog.Do(func() { p.log.Warn("plugin events dropped", "why", why, "dropped", dropped) })
}

// deliverEvents returns once stopping has ended, and the queue is empty or has had its time.
func (p *Plugin) deliverEvents(stopping context.Context) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(stopping))
	defer cancel()
	context.AfterFunc(stopping, func() { time.AfterFunc(p.pace.drain, cancel) })
	for ctx.Err() == nil && (stopping.Err() == nil || len(p.queue) > 0) {
		select {
		case event := <-p.queue:
			if err := p.deliver(ctx, event); err != nil {
				p.drop(err.Error())
			}
		case <-stopping.Done():
		}
	}
	if left := len(p.queue); left > 0 {
		p.log.Warn("plugin stopped with events in its queue", "dropped", p.counter.dropped.Add(uint64(left)))
	}
}

// deliver waits for a plugin that is down, and tries again if it goes down meanwhile.
func (p *Plugin) deliver(ctx context.Context, event *pluginv1.NotifyRequest) error {
	for deliveries := 0; ; {
		now := p.state.Load()
		if now.running != nil && !now.running.process.hasEnded() {
			_, err := attempt(ctx, p, now.running, pluginv1.Events, p.pace.event, func(ctx context.Context, in *instance) (any, error) {
				return in.Notify(ctx, event)
			})
			err = p.count(pluginv1.Events, err)
			if !errors.Is(err, errLost) {
				return err
			}
			now.running.process.kill() // most likely it is dying, and must not use up another delivery
			<-now.running.process.ended
			if deliveries++; deliveries == maxDeliveries {
				return err
			}
		}
		select {
		case <-now.changed:
		case <-ctx.Done():
			return errStopped
		}
	}
}
