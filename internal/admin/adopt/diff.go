package adopt

import (
	"os"
	"regexp"

	"github.com/aymanbagabas/go-udiff"
)

var secretLine = regexp.MustCompile(`(?im)^([ +-][ \t;#]*[\w/]*(?:password|secret|md5_cred|token|key)(?:_digest)?` +
	`[ \t]*=>?[ \t]*)[^\r\n]+`)

// secretParam is a line of FreeSWITCH's, which can stand beside a dial string.
var secretParam = regexp.MustCompile(`(?i)(name=["'][\w-]*(?:password|hash|secret|pin)["']\s+value=)("[^"]*"|'[^']*')`)

// Diff returns the change as a unified diff, with passwords hidden.
func (c Change) Diff() string {
	from, to := c.Path, c.Path
	if c.Creates {
		from = os.DevNull
	} else if c.Removes {
		to = os.DevNull
	}
	// Its own edits always fit.
	diff, _ := udiff.ToUnified(from, to, c.Old, udiff.Lines(c.Old, c.New), udiff.DefaultContextLines)
	return secretParam.ReplaceAllString(secretLine.ReplaceAllString(diff, "${1}(hidden)"), `${1}"(hidden)"`)
}
