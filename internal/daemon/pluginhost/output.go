package pluginhost

import (
	"bytes"
	"log/slog"
	"sync"

	"golang.org/x/time/rate"
)

const (
	// maxLine is well over maxText, so that a secret is whole when it is looked for.
	maxLine = 16 << 10

	linesPerSecond, lineBurst = 50, 500
)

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
