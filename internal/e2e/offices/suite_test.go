package offices

import (
	"flag"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

var (
	asterisk     *lab.Asterisk
	everySeating = flag.Bool("every-seating", false, "run the scenarios in all seatings, not only the quick ones")
)

func TestMain(m *testing.M) {
	// The scenarios mostly wait for sound, so more can run at once than there are cores.
	if err := flag.Set("test.parallel", "4"); err != nil {
		panic(err)
	}
	os.Exit(testbed.MainWithAsterisk(&asterisk, m.Run))
}

func TestAsterisk(t *testing.T) {
	t.Parallel()
	runSuite(t, office.OnAsterisk(asterisk), office.OnAsterisk(asterisk))
}

// A scenario uses a feature, and fails if that does not work. What it notes must be the same as before adopt.
type scenario struct {
	play func(*scene)
	// in says which seatings it applies to; nil for all.
	in func(seating) bool
}

func (s scenario) name() string {
	name := runtime.FuncForPC(reflect.ValueOf(s.play).Pointer()).Name()
	return name[strings.LastIndex(name, ".")+1:]
}

// A group is scenarios that run in turn in one pair of offices.
type group struct {
	name      string
	scenarios []scenario
}

var groups = []group{
	{"calls", slices.Concat(callScenarios, teamScenarios, recordScenarios)},
	{"voicemail", slices.Concat(voicemailScenarios, codeScenarios, phoneScenarios)},
	{"transfers", transferScenarios},
	{"rights", slices.Concat(rightsScenarios, ownPhoneScenarios, emergencyScenarios, visitorScenarios)},
}

func runSuite(t *testing.T, berlin, paris office.Kind) {
	t.Logf("berlin runs %v, paris %v", berlin, paris)
	for _, g := range groups {
		t.Run(g.name, func(t *testing.T) {
			t.Parallel()
			g.run(t, openCompany(t, berlin, paris))
		})
	}
}

func (g group) run(t *testing.T, c *company) {
	before := map[string][]string{}
	for _, seats := range seatings {
		if !seats.quick && !*everySeating {
			continue
		}
		t.Run(seats.name, func(t *testing.T) {
			c.arrange(t, seats)
			for _, s := range g.scenarios {
				if s.in == nil || s.in(seats) {
					t.Run(s.name(), func(t *testing.T) { compare(t, before, s.name(), seats, c.play(t, s.play)) })
				}
			}
		})
	}
}

// compare keeps a scenario's notes from before adopt, and holds all later ones against them.
func compare(t *testing.T, before map[string][]string, scenario string, seats seating, notes []string) {
	wanted, known := before[scenario]
	switch {
	case seats.stage == beforeAdopt:
		before[scenario] = notes
		t.Logf("noted:\n%s", strings.Join(notes, "\n"))
	case !known && len(notes) > 0:
		t.Errorf("there is nothing from before adopt to compare with:\n%s", strings.Join(notes, "\n"))
	case !slices.Equal(wanted, notes):
		t.Errorf("it differs from before adopt (-before +now):\n%s", cmp.Diff(wanted, notes))
	}
}
