package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/diago/media"
)

// A voice is a square wave, known by how many samples each half of it lasts. The first bit of a G.711 sample is its
// sign, so a voice is recognised in either law and at any volume.
type voice int

// Each speaker takes the next voice, so that the last one's echo is not taken for theirs.
var (
	voices       = []voice{2, 4, 5}
	voicesIssued atomic.Int64
)

func (v voice) frame() []byte {
	frame := make([]byte, frameSamples)
	for i := range frame {
		frame[i] = 0x20 | byte(i/int(v)%2)<<7
	}
	return frame
}

// voiceOf returns 0 for a frame that has none.
func voiceOf(frame []byte) voice {
	for _, v := range voices {
		alternates := len(frame) == frameSamples
		for i := int(v); alternates && i < len(frame); i++ {
			alternates = frame[i]>>7 != frame[i-int(v)]>>7
		}
		if alternates {
			return v
		}
	}
	return 0
}

// An ear notes the voices that a call receives, from when it is first asked.
type ear struct {
	reader *media.RTPPacketReader
	open   sync.Once
	heard  atomic.Int64 // the latest voice
}

func (e *ear) listen() {
	packet := make([]byte, media.RTPBufSize)
	for {
		n, err := e.reader.Read(packet)
		if err != nil {
			return // the call has ended
		}
		if v := voiceOf(packet[:n]); v != 0 {
			e.heard.Store(int64(v))
		}
	}
}

// SpeakTo waits for both calls to be answered, and speaks until the other's phone hears it.
func (c *Call) SpeakTo(ctx context.Context, listener *Call) error {
	if err := errors.Join(c.WaitAnswer(ctx), listener.WaitAnswer(ctx)); err != nil {
		return err
	}
	mouth, ear := c.audio, listener.audio.ear
	ear.open.Do(func() { go ear.listen() })
	ear.heard.Store(0)
	v := voices[int(voicesIssued.Add(1))%len(voices)]
	mouth.mu.Lock()
	defer mouth.mu.Unlock()
	for frame := v.frame(); ear.heard.Load() != int64(v); time.Sleep(frameTime) {
		if ctx.Err() != nil || closed(c.ended) || closed(listener.ended) {
			return fmt.Errorf("%s did not hear %s: %w", listener.phone.User, c.phone.User, cmp.Or(ctx.Err(), errEnded))
		}
		_, _ = mouth.writer.WriteSamples(frame, frameSamples, false, mouth.codec.PayloadType) // fails as the call ends
	}
	return nil
}

var errEnded = errors.New("a call has ended")

// Talk waits until the phones of two calls hear each other.
func Talk(ctx context.Context, one, other *Call) error {
	if err := one.SpeakTo(ctx, other); err != nil {
		return err
	}
	return other.SpeakTo(ctx, one)
}
