package lab

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/emiago/diago"
	"github.com/emiago/diago/media"
)

const (
	frameTime    = 20 * time.Millisecond
	frameSamples = 160
	// keyGap is the frames of silence after a key. Asterisk wants 45 ms.
	keyGap = 3
)

// audio sends silence, as a real phone does: a switch paces itself by it, and
// tells a repeated key by the RTP clock that it advances.
type audio struct {
	mu     sync.Mutex
	writer *media.RTPPacketWriter
	codec  media.Codec
}

func startAudio(m *diago.DialogMedia, ended <-chan struct{}) *audio {
	var properties diago.MediaProps
	_, _ = m.AudioWriter(diago.WithAudioWriterMediaProps(&properties)) // this option cannot fail
	a := &audio{writer: m.RTPPacketWriter, codec: properties.Codec}
	go func() {
		for !closed(ended) {
			a.mu.Lock()
			_ = a.silence() // fails as the call ends
			a.mu.Unlock()
			time.Sleep(frameTime)
		}
	}()
	return a
}

var silentFrame = bytes.Repeat([]byte{0xff}, frameSamples)

func (a *audio) silence() error {
	_, err := a.writer.WriteSamples(silentFrame, frameSamples, false, a.codec.PayloadType)
	return err
}

func (a *audio) press(ctx context.Context, key rune) error {
	if !strings.ContainsRune("0123456789*#ABCD", key) {
		return errors.New("no such key")
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	var duration uint16
	for i, event := range media.RTPDTMFEncode8000(key) {
		if !event.EndOfEvent || event.Duration != duration {
			time.Sleep(frameTime)
		}
		_, err := a.writer.WriteSamples(media.DTMFEncode(event), 0, i == 0, media.CodecTelephoneEvent8000.PayloadType)
		// The key has counted by its first end packet, and may have ended the call.
		if err != nil && !event.EndOfEvent {
			return err
		}
		duration = event.Duration
	}
	a.writer.DelayTimestamp(uint32(duration))
	for range keyGap {
		time.Sleep(frameTime)
		_ = a.silence()
	}
	return ctx.Err()
}
