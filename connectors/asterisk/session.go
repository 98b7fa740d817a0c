package asterisk

import (
	"context"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/panics"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/reconnect"
)

const (
	// handBackTime is for the dialogues that a shutdown has cut off to leave the app.
	handBackTime = 2 * time.Second
	// registrationCheck is how often Asterisk is asked whether it still knows the app.
	registrationCheck = 2 * time.Second
)

// A session is the life of one event stream. Only serve's goroutine touches its
// fields, and it never waits on Asterisk or the handler.
type session struct {
	*Connector
	linked   context.Context // ends with the stream
	patience context.Context // ends when dialogues must stop
	visits   map[string]visit
	devices  *rushPoller
	draining bool
}

// A visit is a channel's stay in this node's app, from StasisStart to StasisEnd.
type visit struct {
	end  context.CancelFunc
	line *line // in a dialogue
}

// serve dispatches events until the stream fails, or ctx ends and the calls
// in hand have left.
func (c *Connector) serve(ctx context.Context, stream *ari.Stream) error {
	defer stream.Close()
	linked, unlink := context.WithCancel(context.WithoutCancel(ctx))
	defer unlink()
	patience, hurry := context.WithCancel(linked)
	defer hurry()
	s := &session{Connector: c, linked: linked, patience: patience, visits: map[string]visit{}}
	events, failed := receive(linked, stream)
	watcher := newWatcher(c)
	s.devices = newRushPoller(c, watcher.deliver)
	var background sync.WaitGroup
	background.Go(func() { watcher.run(linked) })
	background.Go(func() { s.devices.run(linked) })
	forgotten := make(chan struct{})
	background.Go(func() {
		if c.awaitVacancy(linked, registrationCheck) {
			close(forgotten)
		}
	})
	background.Go(func() { c.guard.run(linked) })
	defer func() {
		unlink()
		background.Wait()
		if s.draining {
			c.unwatchAll()
		}
	}()

	c.loop.SetReady()
	c.log.Info("connected to Asterisk")
	stop := ctx.Done()
	var overdue, giveUp <-chan time.Time
	for !s.draining || len(s.visits) > 0 {
		select {
		case event := <-events:
			if event.Type == ari.ApplicationReplaced {
				return errReplaced
			}
			s.dispatch(event)
		case err := <-failed:
			return err
		case <-forgotten:
			return errForgotten
		case <-stop:
			stop, overdue, s.draining = nil, c.drainTimer(), true
			c.loop.SetStopping()
		case <-overdue:
			hurry()
			overdue, giveUp = nil, time.After(handBackTime)
		case <-giveUp:
			c.log.Warn("leaving calls to the dialplan's timeout", "calls", len(s.visits))
			return reconnect.ErrStopping
		}
	}
	return reconnect.ErrStopping
}

func receive(ctx context.Context, stream *ari.Stream) (<-chan *ari.Event, <-chan error) {
	events, failed := make(chan *ari.Event), make(chan error, 1)
	go func() {
		for {
			event, err := stream.Next()
			if err != nil {
				failed <- err
				return
			}
			select {
			case events <- event:
			case <-ctx.Done():
				return
			}
		}
	}()
	return events, failed
}

func (s *session) dispatch(event *ari.Event) {
	id := event.ChannelID()
	v, known := s.visits[id]
	switch {
	case event.Type == ari.DeviceStateChanged:
		s.devices.hear(event.Device.Name, event.Device.State)
	case event.Type == ari.StasisStart:
		if known {
			v.end()
		}
		s.visits[id] = s.begin(event)
	case known && event.Type == ari.StasisEnd:
		v.end()
		delete(s.visits, id)
	case v.line != nil:
		v.line.deliver(event)
	}
}

// begin starts the work on a channel that has entered the app.
func (s *session) begin(start *ari.Event) visit {
	ctx, end := context.WithCancel(s.linked)
	v := visit{end: end}
	q, ok := s.parseVisit(start)
	switch {
	case !ok:
		// No timeout may be guarding this call, so it must not be left here.
		s.log.Warn("a call entered the app, but not through this version's pum.conf", "call", start.Channel.ID)
		go s.handBack(connectors.Call{ID: start.Channel.ID}, "", nil)
	case q.kind == askTalk:
		v.line = newLine(ctx, s.Connector, q.call)
		go panics.Contain(s.log, q.call, func() { v.line.converse(s.patience) })
	case s.draining && (q.kind == askClaim || !s.inDialogue()):
		// A node that a dialogue keeps connected goes on routing, since it may be the only one.
		go s.answer(q, "")
	case q.kind == askClaim:
		go s.answer(q, "claimed")
	default:
		go panics.Contain(s.log, q.call, func() { s.answer(q, s.judge(ctx, q)) })
	}
	return v
}

func (s *session) inDialogue() bool {
	for _, v := range s.visits {
		if v.line != nil {
			return true
		}
	}
	return false
}
