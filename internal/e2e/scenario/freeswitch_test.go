//go:build freeswitch

package scenario

import (
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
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

// mixed are the groups in which calls or lamps cross between the sites.
func mixed() []group {
	return only(append(basics(), features()...), "walk-embedded", "faults-embedded", "calls", "lamps")
}

func TestHomeOnFreeSWITCH(t *testing.T) { runSuite(t, findFreeSWITCH(t), asterisk, mixed()) }

func TestHomeOnAsterisk(t *testing.T) { runSuite(t, asterisk, findFreeSWITCH(t), mixed()) }
