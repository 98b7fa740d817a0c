//go:build freeswitch

package scenario

import (
	"slices"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/lab"
)

func findFreeSWITCH(t *testing.T) lab.Kind {
	t.Parallel()
	kind, err := lab.FindFreeSWITCH(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return kind
}

func TestFreeSWITCH(t *testing.T) {
	freeSWITCH := findFreeSWITCH(t)
	runSuite(t, freeSWITCH, freeSWITCH, basics(), features())
}

// A mixed network runs each scenario once, whichever its store.
func mixed() []group {
	return append(slices.DeleteFunc(basics(), func(g group) bool { return g.berlinRedis }), features()...)
}

func TestHomeOnFreeSWITCH(t *testing.T) { runSuite(t, findFreeSWITCH(t), asterisk, mixed()) }

func TestHomeOnAsterisk(t *testing.T) { runSuite(t, asterisk, findFreeSWITCH(t), mixed()) }
