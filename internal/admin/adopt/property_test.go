package adopt_test

import (
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/adopt"
)

// scraps damage a line, in the ways that matter to a parser.
var scraps = []string{
	" ", "\t", ",", "(", ")", "&", "@", "/", ":", "?", `"`, `\`, `\;`, "${", "}", "$[", "]", "\xfc", ";", " ; note",
	";-- x --;", ";--", "--;",
	"pum-", "@pum", "@pum-phone/n",
}

// drawFile draws lines, damages some, and saves them in one of the ways that editors do.
func drawFile(t *rapid.T, name, start string, pool []string) string {
	lines := strings.Split(start, "\n")
	for _, line := range rapid.SliceOfN(rapid.SampledFrom(pool), 0, 12).Draw(t, name) {
		for range rapid.IntRange(0, 2).Draw(t, "damages") {
			at := rapid.IntRange(0, len(line)).Draw(t, "at")
			if !strings.HasPrefix(line, "[") {
				line = line[:at] + rapid.SampledFrom(scraps).Draw(t, "scrap") + line[at:]
			}
		}
		lines = append(lines, line)
	}
	end := rapid.SampledFrom([]string{"\n", "\r\n"}).Draw(t, "line end")
	return rapid.SampledFrom([]string{"", "\ufeff"}).Draw(t, "mark") + strings.Join(lines, end) +
		rapid.SampledFrom([]string{"", end}).Draw(t, "last")
}

func TestAdoptIsDoneInOneRunAndUndoneExactly(t *testing.T) {
	t.Parallel()
	steps, queued := []string{"[in](+)", "[lobby]", "", "; remark"}, []string{"[r](q)"}
	for _, line := range wrapped {
		steps = append(steps, unspell(line), spell(line))
	}
	for _, pair := range rewritten {
		steps = append(steps, pair[0], spell(pair[1]))
	}
	for _, pair := range members {
		queued = append(queued, pair[:]...)
	}
	endpoints := []string{
		"[1002](phone)", "[1003](1001)", "[bob](phone)", "[carrier](1001)", "[1001](+)", "context=lobby",
		"context = pum-in",
		"callerid=Bob <1004>", "mailboxes=1001@default", "mailboxes+=,7", "mailboxes=7,1001@pum", "mailboxes=",
		"send_pai=no",
	}
	base := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		dir, err := os.MkdirTemp(base, "")
		if err != nil {
			t.Fatal(err)
		}
		own := files{
			"extensions.conf": drawFile(t, "dialplan", dialplanStart+"#include more.conf", steps),
			"more.conf":       drawFile(t, "included", "", steps),
			"queues.conf":     drawFile(t, "queues", "[q]", queued),
			"pjsip.conf":      drawFile(t, "endpoints", phones+"[paris](phone)\n[1001](phone)", endpoints),
		}
		if rapid.Bool().Draw(t, "old Asterisk") {
			own = withOldModules(own)
		}
		o := newOffice(t, dir, own)
		original := o.files()
		if _, err := adopt.Prepare(o.request()); err != nil {
			t.Skip(err)
		}
		o.adopt()
		o.undo(original)
	})
}
