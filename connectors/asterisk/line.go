package asterisk

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"sync"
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
	// promptLease covers a playback, during which Asterisk applies no renewal.
	promptLease = 20 * time.Second
	keyPause    = 5 * time.Second // ends an entry, as # does
	maxKeys     = 64
	stopRetry   = 20 * time.Millisecond
)

// A line is a connectors.Line on a channel that this node has claimed. Keys exist
// only as events and in its buffer, never in a variable or a log.
type line struct {
	*Connector
	call connectors.Call
	held context.Context // ends when the channel is no longer this node's
	lose context.CancelFunc

	keys      chan byte
	playbacks chan *ari.Event
	// turn keeps a renewal from shortening the lease that a playback took.
	turn sync.Mutex
}

func newLine(ctx context.Context, c *Connector, call connectors.Call) *line {
	l := &line{Connector: c, call: call, keys: make(chan byte, maxKeys), playbacks: make(chan *ari.Event, 32)}
	l.held, l.lose = context.WithCancel(ctx)
	return l
}

// deliver never blocks: what a full buffer cannot take is dropped.
func (l *line) deliver(event *ari.Event) {
	switch {
	case event.Type == ari.DTMFReceived && len(event.Digit) == 1:
		offer(l.keys, event.Digit[0])
	case event.Type == ari.PlaybackStarted, event.Type == ari.PlaybackFinished:
		offer(l.playbacks, event)
	}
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
	if l.held.Err() != nil {
		return
	}
	var err error
	if ctx.Err() == nil { // or else it was cut off, and the dialplan apologises
		err = l.client.SetVariable(context.Background(), l.call.ID, "PUM_CAUSE", cause)
	}
	l.handBack(l.call, "pum-done", err)
}

// Collect implements connectors.Line.
func (l *line) Collect(ctx context.Context, prompt connectors.Prompt) (string, error) {
	var digits []byte
	if len(l.keys) == 0 {
		var err error
		if digits, err = l.play(ctx, l.keys, prompt); err != nil {
			return "", err
		}
	}
	for len(digits) == 0 || digits[len(digits)-1] != '#' {
		if len(digits) > maxKeys {
			digits = append(digits, '#')
			break
		}
		select {
		case key := <-l.keys:
			digits = append(digits, key)
		case <-time.After(keyPause):
			digits = append(digits, '#')
		case <-ctx.Done():
			return "", l.interrupted(ctx)
		case <-l.held.Done():
			return "", connectors.ErrHungUp
		}
	}
	// A node that was frozen finds keys from a call that it has since lost.
	if err := l.renew(); err != nil {
		return "", err
	}
	return string(digits[:len(digits)-1]), nil
}

// Say implements connectors.Line.
func (l *line) Say(ctx context.Context, prompts ...connectors.Prompt) error {
	for _, prompt := range prompts {
		if _, err := l.play(ctx, nil, prompt); err != nil {
			return err
		}
	}
	return l.interrupted(ctx)
}

func (l *line) interrupted(ctx context.Context) error {
	if l.held.Err() != nil {
		return connectors.ErrHungUp
	}
	return ctx.Err()
}

// play returns once the channel is silent again, with the key, if any, that
// cut the prompt short.
func (l *line) play(ctx context.Context, keys <-chan byte, prompt connectors.Prompt) ([]byte, error) {
	sounds := l.config.Sounds(prompt)
	if len(sounds) == 0 {
		return nil, fmt.Errorf("no sound for the prompt %q", prompt)
	}
	l.turn.Lock()
	defer l.turn.Unlock()
	if err := l.interrupted(ctx); err != nil {
		return nil, err
	}
	if err := l.check(l.setLease(context.Background(), promptLease)); err != nil {
		return nil, err
	}
	id := "pum-" + rand.Text()
	if err := l.check(l.client.Play(context.Background(), l.call.ID, id, sounds)); err != nil {
		return nil, err
	}
	defer l.parkRenewal()()
	return l.awaitPlayback(ctx, id, keys, prompt), l.interrupted(ctx)
}

// awaitPlayback waits for a playback to end, and stops it at the first key or when ctx ends.
func (l *line) awaitPlayback(ctx context.Context, id string, keys <-chan byte, prompt connectors.Prompt) (pressed []byte) {
	var started, unwanted bool
	var stopAgain <-chan time.Time
	cancelled := ctx.Done()
	for {
		select {
		case event := <-l.playbacks:
			if event.Playback.ID != id {
				continue
			}
			if event.Type == ari.PlaybackFinished {
				if event.Playback.State == "failed" && !unwanted {
					l.log.Info("a prompt was not played in full: the caller left, or its sound is missing", "call", l.call.ID, "prompt", prompt)
				}
				return pressed
			}
			started = true
		case key := <-keys:
			pressed, keys, unwanted = []byte{key}, nil, true
		case <-cancelled:
			cancelled, unwanted = nil, true
		case <-stopAgain:
		case <-l.held.Done():
			return nil
		}
		// Asterisk refuses to stop a playback until it has opened the file.
		if started && unwanted && l.client.StopPlayback(context.Background(), id) != nil {
			stopAgain = time.After(stopRetry)
		}
	}
}

// parkRenewal queues the short lease behind the playback, so that it applies
// even if this node dies meanwhile. Without room for that, promptLease stands.
func (l *line) parkRenewal() (wait func()) {
	select {
	case l.parked <- struct{}{}:
	default:
		return func() {}
	}
	done := make(chan struct{})
	go func() {
		ctx, cancel := context.WithTimeout(l.held, promptLease)
		defer cancel()
		_ = l.setLease(ctx, lease) // the next renewal meets the same failure
		<-l.parked
		close(done)
	}()
	return func() { <-done }
}

func (l *line) renew() error {
	l.turn.Lock()
	defer l.turn.Unlock()
	if l.held.Err() != nil {
		return connectors.ErrHungUp
	}
	return l.check(l.setLease(context.Background(), lease))
}

func (l *line) setLease(ctx context.Context, d time.Duration) error {
	return l.client.SetVariable(ctx, l.call.ID, "TIMEOUT(absolute)", strconv.Itoa(int(d.Seconds())))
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
