package pluginhost

import (
	"bytes"
	"cmp"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unicode"

	"golang.org/x/time/rate"
)

const (
	maxText = 500 // bytes of a line, a reason or an error
	// maxLine is well over maxText, so that a secret is whole when it is looked for.
	maxLine = 16 << 10

	linesPerSecond, lineBurst = 50, 500
)

// censor makes what a run of a plugin says fit for logs.
type censor struct {
	secrets *strings.Replacer
	// knowsPINs is set before the first PIN is sent. From then on every number
	// is hidden: to hide only the PINs would give them away by the gaps in dates and addresses.
	knowsPINs atomic.Bool
}

func newCensor(secrets map[string]string) *censor {
	var lines, pairs []string
	for _, secret := range secrets {
		for line := range strings.Lines(secret) {
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	slices.SortFunc(lines, func(a, b string) int { return cmp.Compare(len(b), len(a)) }) // one may begin with another
	for _, line := range lines {
		if line != "" {
			pairs = append(pairs, line, "[secret]")
		}
	}
	return &censor{secrets: strings.NewReplacer(pairs...)}
}

var digits = regexp.MustCompile(`[0-9]+`)

func (c *censor) clean(said string) string {
	said = c.secrets.Replace(said)
	if c.knowsPINs.Load() {
		said = digits.ReplaceAllLiteralString(said, "#")
	}
	return plain(said)
}

// plain makes outside text one short line of UTF-8, which is all that protobuf carries.
func plain(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, strings.ToValidUTF8(text[:min(len(text), maxText)], "")))
}

// output logs one of a plugin's streams, line by line.
type output struct {
	log    *slog.Logger
	censor *censor
	limit  *rate.Limiter

	mu      sync.Mutex
	line    []byte
	skipped int
}

func newOutput(log *slog.Logger, censor *censor) *output {
	return &output{log: log, censor: censor, limit: rate.NewLimiter(linesPerSecond, lineBurst)}
}

func (o *output) Write(data []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for part := range bytes.Lines(data) {
		o.line = append(o.line, part[:min(len(part), maxLine-len(o.line))]...)
		if part[len(part)-1] == '\n' {
			o.endLine()
		}
	}
	return len(data), nil
}

// flush logs a last line that has no end.
func (o *output) flush() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.endLine()
	o.reportSkipped()
}

func (o *output) endLine() {
	line := bytes.TrimSpace(o.line)
	switch o.line = o.line[:0]; {
	case len(line) == 0:
	case !o.limit.Allow():
		o.skipped++
	default:
		o.reportSkipped()
		o.log.Info("plugin output", "line", o.censor.clean(string(line)))
	}
}

func (o *output) reportSkipped() {
	if o.skipped > 0 {
		o.log.Warn("plugin output was too fast to log", "lines", o.skipped)
		o.skipped = 0
	}
}
