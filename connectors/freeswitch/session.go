package freeswitch

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch/internal/esl"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/panics"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/reconnect"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
)

// giveUpTime is for the dialogues that a shutdown has cut off to end.
const giveUpTime = time.Second

// requiredModules are those without which pum.xml cannot work.
var requiredModules = []string{"mod_commands", "mod_dptools", "mod_hash", "mod_sofia"}

// A session is the life of a pair of connections. FreeSWITCH does one thing at
// a time on each, so questions have their own, where no survey can hold them up.
type session struct {
	*Connector
	calls    *esl.Conn
	linked   context.Context // ends with either connection
	patience context.Context // ends when dialogues must stop
	lines    sync.Map        // a call's ID to its *line

	mu       sync.Mutex
	draining bool
	work     sync.WaitGroup
}

// serve returns why a connection failed, or once ctx has ended and the calls in hand are done.
func (c *Connector) serve(ctx context.Context) error {
	linked, unlink := context.WithCancel(context.WithoutCancel(ctx))
	defer unlink()
	patience, hurry := context.WithCancel(linked)
	defer hurry()
	s := &session{Connector: c, linked: linked, patience: patience}
	w := newWatcher(c, s.hungUp)

	var err error
	if w.conn, err = esl.Dial(ctx, c.config.Address, c.config.Password, w.take); err != nil {
		return err
	}
	defer w.conn.Close()
	if s.calls, err = esl.Dial(ctx, c.config.Address, c.config.Password, s.take); err != nil {
		return err
	}
	defer s.calls.Close()
	c.lamps.conn.Store(w.conn)
	if err := s.begin(ctx, w); err != nil {
		return err
	}
	c.loop.SetReady()
	c.log.Info("connected to FreeSWITCH")

	var watchErr error
	watched := make(chan struct{})
	go func() {
		defer close(watched)
		watchErr = w.run(linked)
	}()
	select {
	case <-watched:
		err = watchErr
	case <-s.calls.Done():
		err = s.calls.Err()
	case <-ctx.Done():
		err = reconnect.ErrStopping
		c.loop.SetStopping()
		s.drain(hurry)
	}
	unlink()
	<-watched
	return err
}

// begin checks the modules first: a node that cannot answer must not count as ready.
func (s *session) begin(ctx context.Context, w *watcher) error {
	for _, module := range requiredModules {
		if loaded, _ := w.conn.API(ctx, "module_exists "+module); loaded != "true" && w.conn.Err() == nil {
			return fmt.Errorf("%s is not loaded", module)
		}
	}
	if err := requireCommands(ctx, w.conn.API, hookCommands); err != nil {
		return err
	}
	if err := s.announce(ctx); err != nil {
		return err
	}
	if err := s.calls.Subscribe(ctx, "CUSTOM", "pum::ask"); err != nil {
		return err
	}
	return w.begin(ctx)
}

// drain leaves new questions to the other nodes, and waits for those in hand.
func (s *session) drain(hurry func()) {
	s.mu.Lock()
	s.draining = true
	s.mu.Unlock()
	defer time.AfterFunc(connectors.DrainLimit, hurry).Stop()
	waiting, done := context.WithCancel(s.linked)
	go func() {
		s.work.Wait()
		done()
	}()
	if wait.Pause(waiting, connectors.DrainLimit+giveUpTime) {
		s.log.Warn("leaving calls to the dialplan's timeout")
	}
}

// take is given each question, and never waits.
func (s *session) take(event esl.Event) {
	q, ok := s.parseQuestion(event)
	switch {
	case ok && s.otherTenant(q) != "":
		s.start(q, s.standAside)
	case ok && q.kind == askRoute:
		s.start(q, s.route)
	case ok && q.kind == askClaim:
		s.start(q, s.converse)
	case ok && q.kind == askTurn:
		if l, ours := s.lines.Load(q.call.ID); ours {
			select {
			case l.(*line).turns <- q:
			default:
			}
		}
	default:
		s.log.Warn("ignoring a question: it is not from this version's pum.xml, or the call's UUID has odd characters", "call", q.call.ID)
	}
}

func (s *session) start(q question, work func(question)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.draining {
		s.work.Go(func() { panics.Contain(s.log, q.call, func() { work(q) }) })
	}
}

func (s *session) hungUp(call string) {
	if l, ours := s.lines.Load(call); ours {
		l.(*line).lose()
	}
}
