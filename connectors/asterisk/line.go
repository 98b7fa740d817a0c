package asterisk

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const (
	// lease is how long a dialogue's call outlives this node. It is the channel's
	// absolute timeout, which pum.conf sets first and this node then renews.
	lease      = 3 * time.Second
	renewEvery = lease / 4
	keyPause   = 5 * time.Second // ends an entry, as # does
	maxKeys    = 64
)

// renewal renews the lease, and its value starts with 1, unless the call has left its dialogue.
var renewal = fmt.Sprintf(`EVAL(${SET(pum_held=$["${CHANNEL(appname)}@${CONTEXT}" = "Stasis@pum-dialogue"])}`+
	`${SET(${IF(${pum_held}?TIMEOUT(absolute):pum_late)}=%d)})`, int(lease.Seconds()))

// A line is a connectors.Line on a channel that this node has claimed. Keys exist
// only as events and in its buffer, never in a variable or a log.
type line struct {
	*Connector
	call connectors.Call
	held context.Context // ends when the channel is no longer this node's
	lose context.CancelFunc

	keys chan byte
	// language is that of the prompts, if it is not the channel's.
	language string
	// playing is the latest playback, and replaced the one before it. Either may be nil, or over.
	playing, replaced atomic.Pointer[playback]
}

var (
	_ connectors.DisplayLine = (*line)(nil)
	_ connectors.Speaker     = (*line)(nil)
)

// SpeakIn implements connectors.Speaker.
func (l *line) SpeakIn(language string) { l.language = notLanguage.ReplaceAllString(language, "") }

func newLine(ctx context.Context, c *Connector, call connectors.Call) *line {
	l := &line{Connector: c, call: call, keys: make(chan byte, maxKeys)}
	l.held, l.lose = context.WithCancel(ctx)
	return l
}

// deliver never blocks: what a full buffer cannot take is dropped.
func (l *line) deliver(event *ari.Event) {
	if event.Type == ari.DTMFReceived && len(event.Digit) == 1 {
		offer(l.keys, event.Digit[0])
		return
	}
	l.playing.Load().note(event)
	l.replaced.Load().note(event)
}

// offer sends a value unless the buffer is full.
func offer[T any](buffer chan<- T, value T) {
	select {
	case buffer <- value:
	default:
	}
}

// converse runs the handler's dialogue until it ends or patience does.
func (l *line) converse(patience context.Context) {
	defer l.lose()
	ctx, cancel := context.WithTimeout(l.held, connectors.DialogueLimit)
	defer cancel()
	defer context.AfterFunc(patience, cancel)()
	if l.renew() != nil {
		return
	}
	go func() {
		for wait.Pause(ctx, renewEvery) {
			_ = l.renew() // a failure ends ctx
		}
	}()
	cause := syntax.Cause(l.handler.Converse(ctx, l.call, l), qsig.CauseNormalClearing)
	l.stop(l.playing.Load())
	if l.held.Err() != nil {
		return
	}
	var err error
	if ctx.Err() == nil { // or else it was cut off, and the dialplan apologises
		err = l.client.SetVariable(context.Background(), l.call.ID, "PUM_CAUSE", cause)
	}
	l.handBack(l.call, "pum-done", err)
}

// Collect implements connectors.Line. It leaves its playback paused, for the keys that may follow at once.
func (l *line) Collect(ctx context.Context, prompt connectors.Prompt) (string, error) {
	sounds, err := l.soundsOf(prompt)
	if err != nil {
		return "", err
	}
	if len(l.keys) > 0 { // the caller is ahead of the prompt
		sounds = nil
	}
	if len(sounds) > 0 || l.playing.Load().isOver() {
		if err := l.play(ctx, append(sounds, silence)); err != nil {
			return "", err
		}
	}
	digits, err := l.readEntry(ctx, l.playing.Load())
	if err == nil {
		err = l.renew() // a node that was frozen finds keys from a call that it has since lost
	}
	if err != nil {
		return "", err
	}
	return digits, nil
}

// readEntry takes keys up to # or a pause. The first one cuts the prompt short.
func (l *line) readEntry(ctx context.Context, prompt *playback) (string, error) {
	var digits strings.Builder
	var paused <-chan time.Time
	for spoken := prompt.spoken.Done(); digits.Len() <= maxKeys; {
		select {
		case key := <-l.keys:
			if digits.Len() == 0 {
				l.pause(prompt)
			}
			if key == '#' {
				return digits.String(), nil
			}
			digits.WriteByte(key)
		case <-spoken:
		case <-paused:
			return digits.String(), nil
		case <-ctx.Done():
			return "", l.interrupted(ctx)
		case <-l.held.Done():
			return "", connectors.ErrHungUp
		}
		spoken, paused = nil, time.After(keyPause)
	}
	return digits.String(), nil
}

// Say implements connectors.Line.
func (l *line) Say(ctx context.Context, prompts ...connectors.Prompt) error {
	for _, prompt := range prompts {
		sounds, err := l.soundsOf(prompt)
		if err == nil {
			err = l.play(ctx, sounds)
		}
		if err != nil {
			return err
		}
		playing := l.playing.Load()
		select {
		case <-playing.over.Done():
		case <-ctx.Done():
			l.stop(playing)
		}
		if errors.Is(context.Cause(playing.over), errNotPlayed) && ctx.Err() == nil {
			l.log.Info("a prompt was not played in full: the caller left, or its sound is missing",
				"call", l.call.ID, "prompt", prompt)
		}
	}
	return l.interrupted(ctx)
}

// Show implements connectors.DisplayLine. Asterisk tells the phone only if its endpoint has send_pai or send_rpid.
func (l *line) Show(ctx context.Context, party connectors.Party) error {
	l.stop(l.playing.Load()) // a variable would wait behind it
	party = shown(party)
	// With i, a value waits for the next one, so that the phone gets both at once.
	for _, field := range [][2]string{{"name,i", party.Name}, {"num", party.Number}} {
		if err := l.interrupted(ctx); err != nil {
			return err
		}
		err := l.client.SetVariable(context.Background(), l.call.ID, "CONNECTEDLINE("+field[0]+")", field[1])
		if err != nil {
			return l.check(err)
		}
	}
	return nil
}

func (l *line) soundsOf(prompt connectors.Prompt) ([]string, error) {
	sounds := l.config.Sounds(prompt)
	if len(sounds) == 0 {
		return nil, fmt.Errorf("no sound for the prompt %q", prompt)
	}
	return sounds, nil
}

func (l *line) interrupted(ctx context.Context) error {
	if l.held.Err() != nil {
		return connectors.ErrHungUp
	}
	return ctx.Err()
}

func (l *line) renew() error {
	if l.held.Err() != nil {
		return connectors.ErrHungUp
	}
	held, err := l.client.Evaluate(context.Background(), l.call.ID, renewal)
	if err == nil && !strings.HasPrefix(held, "1") {
		err = ari.ErrGone
	}
	return l.check(err)
}

// check gives up the line after any failed request; its lease then lapses.
func (l *line) check(err error) error {
	if err == nil {
		return nil
	}
	if !errors.Is(err, ari.ErrGone) && l.held.Err() == nil {
		l.log.Warn("lost a dialogue", "call", l.call.ID, "desk", l.call.Desk, "error", err)
	}
	l.lose()
	return connectors.ErrHungUp
}
