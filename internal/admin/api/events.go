package api

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

const (
	maxStreams   = 64
	streamBuffer = 1024
	// keepAlive is under the idle timeouts of the usual proxies.
	keepAlive = 15 * time.Second
)

// Changed is the kind of event that an administrator's change causes.
const Changed = "changed"

// eventKinds are the names of the procedures' events.
var eventKinds = map[roles.EventKind]string{
	roles.SessionBegan: "session_began", roles.SessionEnded: "session_ended", roles.Refused: "refused", roles.PINChanged: "pin_changed",
}

// Event is something that happened on this node.
type Event struct {
	Time   time.Time `json:"time"`
	Kind   string    `json:"kind"`
	AtHome bool      `json:"at_home,omitempty"`
	User   string    `json:"user,omitempty"`
	Site   string    `json:"site,omitempty"`
	Desk   string    `json:"desk,omitempty"`
	Option string    `json:"option,omitempty"`
	Why    string    `json:"why,omitempty"`
	From   string    `json:"from,omitempty"` // the address of the administrator who made a change
}

// EventOf returns a procedure's event as the API shows it.
func EventOf(e roles.Event) Event {
	event := Event{Time: e.Time, Kind: eventKinds[e.Kind], AtHome: e.AtHome, User: e.User, Site: e.Site, Desk: e.Desk, Why: e.Why}
	if e.Kind == roles.SessionBegan || e.Kind == roles.SessionEnded {
		event.Option = optionName(e.Option)
	}
	return event
}

// Events hands events to those who follow them, and waits for none. Its zero value is ready.
type Events struct {
	mu        sync.Mutex
	observers []func(Event)
	streams   map[chan Event]bool
	closed    bool
}

// Observe has observer told of every event from now on. It must not block.
func (e *Events) Observe(observer func(Event)) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.observers = append(e.observers, observer)
}

// Publish ends a stream that has fallen behind, so that its reader knows of the gap.
func (e *Events) Publish(event Event) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, observer := range e.observers {
		observer(event)
	}
	for stream := range e.streams {
		select {
		case stream <- event:
		default:
			delete(e.streams, stream)
			close(stream)
		}
	}
}

// Close ends all streams, which would otherwise hold up a shutdown.
func (e *Events) Close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	for stream := range e.streams {
		close(stream)
	}
	e.streams, e.closed = nil, true
}

func (e *Events) subscribe() (stream chan Event, cancel func(), err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case e.closed:
		return nil, nil, problem(http.StatusServiceUnavailable, "the node is stopping")
	case len(e.streams) >= maxStreams:
		return nil, nil, problem(http.StatusTooManyRequests, "%d event streams are open already", maxStreams)
	case e.streams == nil:
		e.streams = map[chan Event]bool{}
	}
	stream = make(chan Event, streamBuffer)
	e.streams[stream] = true
	return stream, func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		delete(e.streams, stream)
	}, nil
}

// changed records an administrator's change.
func (s *Server) changed(ctx context.Context, user, what string) {
	caller, _ := callerOf(ctx)
	s.Log.Info(Changed, "user", user, "from", caller.From, "why", what)
	s.Events.Publish(Event{Time: time.Now(), Kind: Changed, AtHome: true, User: user, Why: what, From: caller.From})
}

func (s *Server) addEvents() {
	op := operation("GET /v1/events", "follow-events", "Follow this node's events as they happen")
	op.Responses = map[string]*huma.Response{"200": {Description: "Server-sent events", Content: content("text/event-stream")}}
	handleStream(s, op, s.followEvents)
}

func (s *Server) followEvents(w http.ResponseWriter, r *http.Request, in *struct {
	User string `query:"user" doc:"Only this user's events"`
},
) error {
	stream, cancel, err := s.Events.subscribe()
	if err != nil {
		return err
	}
	defer cancel()
	w.Header().Set("Content-Type", "text/event-stream")
	idle := time.NewTicker(keepAlive)
	defer idle.Stop()
	for open := sendNow(w, ": following\n\n"); open; {
		select {
		case event, more := <-stream:
			if open = more; more && (in.User == "" || in.User == event.User) {
				data, _ := json.Marshal(event) // cannot fail for this type
				open = sendNow(w, fmt.Sprintf("data: %s\n\n", data))
			}
		case <-idle.C:
			open = sendNow(w, ": following\n\n")
		case <-r.Context().Done():
			open = false
		}
	}
	return nil
}
