package lab

import (
	"context"
	"fmt"
	"time"

	"github.com/emiago/diago/media"
)

// SpeedDial is Key as a machine does it, in the least time that ITU-T Q.24 has a receiver accept:
// 40 ms for each key and 40 ms between. It does not wait for a switch that falls behind.
func (c *Call) SpeedDial(ctx context.Context, keys string) error {
	if err := c.WaitAnswer(ctx); err != nil {
		return err
	}
	c.audio.mu.Lock()
	defer c.audio.mu.Unlock()
	frames := time.NewTicker(frameTime)
	defer frames.Stop()
	for _, key := range keys {
		if err := c.audio.tap(key, frames.C); err != nil {
			return fmt.Errorf("keying at %s: %w", c.phone.User, err)
		}
	}
	return nil
}

// tap takes four frames. The packet that ends the key goes out three times (RFC 4733, 2.5.1.4).
func (a *audio) tap(key rune, frames <-chan time.Time) error {
	event := media.RTPDTMFEncode8000(key)[0]
	send := func(first bool) error {
		_, err := a.writer.WriteSamples(media.DTMFEncode(event), 0, first, media.CodecTelephoneEvent8000.PayloadType)
		return err
	}
	<-frames
	if err := send(true); err != nil {
		return err
	}
	<-frames
	event.Duration, event.EndOfEvent = 2*frameSamples, true
	for range 3 {
		_ = send(false) // the first may have ended the call
	}
	a.writer.DelayTimestamp(2 * frameSamples)
	for range 2 {
		<-frames
		_ = a.silence()
	}
	return nil
}
