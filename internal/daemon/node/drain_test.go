package node

import (
	"os"
	"regexp"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

func TestServiceManagersOutwaitTheLongestDrain(t *testing.T) {
	seconds := func(path, before string) time.Duration {
		text, err := os.ReadFile("../../../" + path)
		match := regexp.MustCompile(before + `(\d+)`).FindSubmatch(text)
		if match == nil {
			t.Fatalf("%s lacks %q: %v", path, before, err)
		}
		duration, _ := time.ParseDuration(string(match[1]) + "s")
		return duration
	}
	drain := connectors.DrainLimit + requestGrace + 2*linkGrace + seconds("internal/daemon/pluginhost/instance.go", `stopGrace += `)
	for path, key := range map[string]string{"packaging/systemd/pum-sidecar.service": "TimeoutStopSec=", "examples/compose/compose.yaml": "stop_grace_period: "} {
		if timeout := seconds(path, key); timeout <= drain {
			t.Errorf("%s allows %v, and a drain can take %v", path, timeout, drain)
		}
	}
}
