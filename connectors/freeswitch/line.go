package freeswitch

import (
	"context"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/panics"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// holdOnAfter is how long a turn stays open, of the 3400 ms that pum.xml gives it.
const holdOnAfter = time.Second

// A line is a connectors.Line on a call whose ticket this node has taken. The
// dialplan asks for one turn after another, and gives up when one goes unanswered.
type line struct {
	config Config
	id     string // the call's
	api    apiFunc
	held   context.Context // ends when the call is no longer this node's
	lose   context.CancelFunc
	turns  chan question
	steps  chan step
	voice  string // the folder of the prompts' sounds, if it is not the call's
}

// A step is what the handler wants of the next turn.
type step struct {
	act, sound string
	keys       chan string
}

// converse holds a call's dialogue, if this node is the one to get its ticket.
func (s *session) converse(claim question) {
	if !s.takeTicket(claim) {
		return
	}
	l := &line{
		config: s.config, id: claim.call.ID, api: s.calls.API, turns: make(chan question, 1), steps: make(chan step),
	}
	l.held, l.lose = context.WithCancel(s.linked)
	defer l.lose()
	s.lines.Store(claim.call.ID, l)
	defer s.lines.CompareAndDelete(claim.call.ID, l)

	ctx, cancel := context.WithTimeout(l.held, connectors.DialogueLimit)
	defer cancel()
	defer context.AfterFunc(s.patience, cancel)()
	turn, ok := s.nextTurn(ctx, l, claim, answer{"pum_act=talk"})
	if !ok {
		return
	}
	ended := make(chan int, 1)
	go func() {
		defer close(ended)
		panics.Contain(s.log, claim.call, func() { ended <- s.handler.Converse(ctx, claim.call, l) })
	}()
	s.takeTurns(ctx, l, turn, ended)
	l.lose()
	<-ended
}

// takeTurns answers the dialplan until the handler has ended or the call is lost.
func (s *session) takeTurns(ctx context.Context, l *line, turn question, ended <-chan int) {
	for open := true; open; {
		select {
		case wanted := <-l.steps:
			turn, open = s.nextTurn(ctx, l, turn, answer{"pum_act=" + wanted.act, "pum_sound=" + wanted.sound})
			keys := turn.channel["variable_pum_keys"]
			// A node that was frozen finds keys from a call that has since given up on it.
			if open = open && (keys == "" || s.stillAsked(ctx, turn)); open {
				wanted.keys <- keys
			}
		case <-time.After(holdOnAfter):
			turn, open = s.nextTurn(ctx, l, turn, answer{"pum_act=wait"})
		case cause, returned := <-ended:
			last := answer{"pum_act=sorry"}
			if returned && ctx.Err() == nil {
				last = nil
				last.end(cause, qsig.CauseNormalClearing)
			}
			s.reply(turn, last)
			return
		}
	}
}

// nextTurn answers one question and waits for the next.
func (s *session) nextTurn(ctx context.Context, l *line, q question, a answer) (next question, open bool) {
	if ctx.Err() != nil || !s.reply(q, a) {
		return next, false
	}
	select {
	case next = <-l.turns:
		return next, true
	case <-ctx.Done():
		return next, false
	}
}

// Collect implements connectors.Line.
func (l *line) Collect(ctx context.Context, prompt connectors.Prompt) (string, error) {
	return l.take(ctx, "collect", prompt)
}

// Say implements connectors.Line.
func (l *line) Say(ctx context.Context, prompts ...connectors.Prompt) error {
	for _, prompt := range prompts {
		if _, err := l.take(ctx, "say", prompt); err != nil {
			return err
		}
	}
	return nil
}

// take has the dialplan act on a prompt in its next turn, and returns any keys from that.
func (l *line) take(ctx context.Context, act string, prompt connectors.Prompt) (string, error) {
	sound, err := l.config.sound(prompt, l.voice)
	if err != nil {
		return "", err
	}
	wanted := step{act, sound, make(chan string, 1)}
	for steps := l.steps; l.held.Err() == nil; {
		if ctx.Err() != nil {
			return "", ctx.Err()
		}
		select {
		case steps <- wanted:
			steps = nil
		case keys := <-wanted.keys:
			return keys, nil
		case <-ctx.Done():
		case <-l.held.Done():
		}
	}
	return "", connectors.ErrHungUp
}
