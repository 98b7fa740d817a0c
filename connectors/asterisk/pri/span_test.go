package pri

import (
	"encoding/hex"
	"log/slog"
	"os"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// FuzzVerdict checks, with libpri's own messages as seeds, that no pair of
// messages makes a verdict panic, take a call from libpri or corrupt one.
func FuzzVerdict(f *testing.F) {
	vectors, err := os.ReadFile("../../../qsig/testdata/libpri-messages.tsv")
	if err != nil {
		f.Fatal(err)
	}
	var last []byte
	for field := range strings.FieldsSeq(string(vectors)) {
		if message, err := hex.DecodeString(field); err == nil && len(message) > 4 {
			f.Add(last, message)
			last = message
		}
	}
	if last == nil {
		f.Fatal("no vectors")
	}
	f.Fuzz(func(t *testing.T, sent, received []byte) {
		s := newSpan(&attachment{server: new(Server), hello: hello{firstRef: 0x7c00}, log: slog.New(slog.DiscardHandler)})
		defer s.close(errShimLeft)
		if s.judge(sent, false).drop {
			t.Error("dropped a message of libpri's")
		}
		before, _ := qsig.ParseMessage(received)
		v := s.judge(received, true)
		if before.Type == qsig.MsgSegment {
			return
		}
		if v.drop && before.CallRef.Value < 0x7c00 && !before.CallIndependent() {
			t.Error("took a call's message from libpri")
		}
		if after, err := qsig.ParseMessage(v.instead); v.instead != nil && (err != nil || after.Type != before.Type || after.CallRef != before.CallRef) {
			t.Errorf("%x became %x: %v", received, v.instead, err)
		}
	})
}
