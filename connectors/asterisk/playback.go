package asterisk

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
)

// Outside a playback, Asterisk stretches each key to 80 ms with 45 ms between, and reports a key again each time
// that it puts it off (__ast_read in main/channel.c). No filter can tell those from real ones. During a playback,
// even a paused one, it reports each key once. So one lasts from an entry's prompt until the next has been queued.

const (
	// silence follows an entry's prompt, and outlasts keyPause.
	silence    = "silence/10"
	orderRetry = 20 * time.Millisecond
)

var errNotPlayed = errors.New("the playback failed")

// A playback is some sounds that have been queued on a line. A nil one is over.
type playback struct {
	id        string
	spoken    context.Context // ends when nothing but silence is left
	over      context.Context
	endSpeech context.CancelFunc
	end       context.CancelCauseFunc
}

func (p *playback) isOver() bool { return p == nil || p.over.Err() != nil }

func (p *playback) note(event *ari.Event) {
	switch {
	case p == nil || event.Playback.ID != p.id:
	case event.Type == ari.PlaybackFinished && event.Playback.State == "failed":
		p.end(errNotPlayed)
	case event.Type == ari.PlaybackFinished:
		p.end(nil)
	case event.Playback.Media == "sound:"+silence:
		p.endSpeech()
	}
}

// play queues sounds, and only then stops those before them, so that Asterisk reads no key in between.
func (l *line) play(ctx context.Context, sounds []string) error {
	if err := l.interrupted(ctx); err != nil {
		return err
	}
	next := &playback{id: "pum-" + rand.Text()}
	next.over, next.end = context.WithCancelCause(l.held)
	next.spoken, next.endSpeech = context.WithCancel(next.over)
	previous := l.playing.Load()
	l.replaced.Store(previous)
	l.playing.Store(next)
	if err := l.check(l.client.Play(context.Background(), l.call.ID, next.id, l.language, sounds)); err != nil {
		return err
	}
	l.stop(previous)
	return nil
}

func (l *line) pause(p *playback) { order(p, l.client.PausePlayback) }

func (l *line) stop(p *playback) {
	order(p, l.client.StopPlayback)
	if p != nil {
		p.end(nil)
	}
}

// order repeats a request until it is taken, since Asterisk refuses one before it has opened the file.
func order(p *playback, request func(ctx context.Context, playback string) error) {
	for !p.isOver() && request(context.Background(), p.id) != nil {
		select {
		case <-p.over.Done():
		case <-time.After(orderRetry):
		}
	}
}
