package metrics

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pluginhost"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/history"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func duringAnOutage() *Metrics {
	return New(Node{
		Health: func(context.Context) Health {
			return Health{Parts: []Part{{Kind: "store", Name: "redis"}}}
		},
		Plugins:        func() []pluginhost.Status { return []pluginhost.Status{{Name: "webhook", DroppedEvents: 3}} },
		DroppedEntries: func() uint64 { return 7 },
		SpanDetaches:   func() uint64 { return 0 },
		Tables:         func() []Table { return []Table{{Switch: "pbx", Lag: 6500 * time.Millisecond, Mended: 4}} },
	})
}

func scrape(t *testing.T, m *Metrics, wanted ...string) string {
	t.Helper()
	response := httptest.NewRecorder()
	m.Handler().ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for _, line := range wanted {
		if !strings.Contains(response.Body.String(), "\n"+line+"\n") {
			t.Errorf("there is no %s", line)
		}
	}
	return response.Body.String()
}

func TestAnOutageShows(t *testing.T) {
	m := duringAnOutage()
	count := m.Switch("pbx")
	count(connectors.Verdict{Action: connectors.Route, Way: connectors.WayDesk, Cached: true}, time.Millisecond)
	count(connectors.Verdict{Action: connectors.Pass, StoreAway: true}, 300*time.Millisecond)
	scrape(t, m, `pum_ready 0`, `pum_part_up{kind="store",name="redis"} 0`, `pum_history_dropped_total 7`,
		`pum_plugin_dropped_events_total{plugin="webhook"} 3`, `pum_cached_verdicts_total{switch="pbx"} 1`,
		`pum_storeless_verdicts_total{switch="pbx"} 1`, `pum_routing_duration_seconds_bucket{switch="pbx",le="0.25"} 1`)
}

func TestAPeerCannotMakeLabels(t *testing.T) {
	m := duringAnOutage()
	before := strings.Count(scrape(t, m), "\npum_")
	for code := 5000; code < 5100; code++ {
		m.OnMessage("tcp", false, true, []qsig.APDU{{Component: qsig.Invoke, Opcode: qsig.Opcode(code)}, qsig.ReturnError(1, qsig.ErrorCode(code))})
		m.OnEntry(state.Event{Kind: history.Failure, Reason: fmt.Sprintf("log-in: paris refused (%d)", code)})
	}
	after := scrape(t, m, `pum_qsig_operations_total{direction="received",operation="other"} 100`,
		`pum_qsig_errors_total{direction="received",error="other"} 100`, `pum_refusals_total{reason="other"} 100`)
	if added := strings.Count(after, "\npum_") - before; added != 2 {
		t.Errorf("%d series were added", added)
	}
}

func TestCountingAVerdictAllocatesNothing(t *testing.T) {
	count := duringAnOutage().Switch("pbx")
	if allocations := testing.AllocsPerRun(100, func() { count(connectors.Verdict{Action: connectors.Pass}, time.Millisecond) }); allocations > 0 {
		t.Errorf("it allocates %v times", allocations)
	}
}
