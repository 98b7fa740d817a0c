package pluginhost

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"unicode"
)

const maxText = 500 // bytes of a line, a reason or an error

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
