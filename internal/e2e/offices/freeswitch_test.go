//go:build freeswitch

package offices

import (
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
)

func findFreeSWITCH(t *testing.T) office.Kind {
	t.Parallel()
	installation, err := lab.FindFreeSWITCH(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return office.OnFreeSWITCH(installation)
}

func TestFreeSWITCH(t *testing.T) {
	freeSWITCH := findFreeSWITCH(t)
	runSuite(t, freeSWITCH, freeSWITCH)
}

func TestHomeOnFreeSWITCH(t *testing.T) { runSuite(t, findFreeSWITCH(t), office.OnAsterisk(asterisk)) }

func TestHomeOnAsterisk(t *testing.T) { runSuite(t, office.OnAsterisk(asterisk), findFreeSWITCH(t)) }

func TestFreeSWITCHWithPrefixes(t *testing.T) {
	freeSWITCH := findFreeSWITCH(t)
	runWithPrefixes(t, freeSWITCH, freeSWITCH, func(p *person) lab.Party { return p.party() })
}
