package connectors

import "testing"

func TestOnlyANewContactIsAnArrival(t *testing.T) {
	for name, c := range map[string]struct {
		before, now string
		arrived     bool
	}{
		"the first registration":     {"", Stamp("a"), true},
		"from another base":          {Stamp("a"), Stamp("b"), true},
		"from a second base":         {Stamp("a"), Stamp("a", "b"), true},
		"a refresh":                  {Stamp("a", "b"), Stamp("b", "a"), false},
		"one of two runs out":        {Stamp("a", "b"), Stamp("b"), false},
		"the last runs out":          {Stamp("a"), Stamp(), false},
		"an earlier release's stamp": {"1798167000", Stamp("a"), false},
	} {
		if Arrived(c.before, c.now) != c.arrived {
			t.Errorf("%s: arrived is not %v", name, c.arrived)
		}
	}
}
