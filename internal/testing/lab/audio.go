package lab

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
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
	// recoveryGap is the further frames before the next key, if the switch has fallen behind.
	// An Asterisk that reads two keys too close together queues the second, and tells ARI of it twice.
	recoveryGap = 8
	// longestGap is for a switch that is not listening at all.
	longestGap = 50
)

// audio sends silence, as a real phone does: a switch paces itself by it, and
// tells a repeated key by the RTP clock that it advances.
type audio struct {
	mu      sync.Mutex
	writer  *media.RTPPacketWriter
	ear     *ear
	codec   media.Codec
	watched uint16 // the switch's port, or 0 if its lag does not matter
	lagged  bool   // the switch was late in reading a packet of the last key
}

func startAudio(m *diago.DialogMedia, ended <-chan struct{}, toAsterisk bool) *audio {
	var properties diago.MediaProps
	_, _ = m.AudioWriter(diago.WithAudioWriterMediaProps(&properties)) // this option cannot fail
	a := &audio{writer: m.RTPPacketWriter, ear: &ear{reader: m.RTPPacketReader}, codec: properties.Codec}
	// FreeSWITCH reads by a timer, so it would always seem late.
	if far, err := netip.ParseAddrPort(properties.Raddr); err == nil && toAsterisk {
		a.watched = far.Port()
	}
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
	a.letSwitchCatchUp()
	var duration uint16
	for i, event := range media.RTPDTMFEncode8000(key) {
		if !event.EndOfEvent || event.Duration != duration {
			a.awaitFrame()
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
		a.awaitFrame()
		_ = a.silence()
	}
	return ctx.Err()
}

// awaitFrame waits until the next packet is due, by when the switch should have read the last.
func (a *audio) awaitFrame() {
	time.Sleep(frameTime)
	a.lagged = a.lagged || a.watched != 0 && hasUnread(a.watched)
}

func (a *audio) letSwitchCatchUp() {
	for owed, sent := 0, 0; (a.lagged || owed > 0) && sent < longestGap; owed, sent = owed-1, sent+1 {
		if a.lagged {
			owed, a.lagged = recoveryGap, false
		}
		a.awaitFrame()
		_ = a.silence()
	}
}

// hasUnread reports whether datagrams wait at a UDP port of this machine.
func hasUnread(port uint16) bool {
	table, _ := os.ReadFile("/proc/net/udp") // without it, none seem to
	local := fmt.Sprintf(":%04X", port)
	for line := range strings.Lines(string(table)) {
		// The columns are the slot, both addresses, the state, and "send queue:receive queue".
		if columns := strings.Fields(line); len(columns) > 4 && strings.HasSuffix(columns[1], local) {
			return !strings.HasSuffix(columns[4], ":00000000")
		}
	}
	return false
}
