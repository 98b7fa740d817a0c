package metrics

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pluginhost"
)

// Node is what a scrape asks a node for. None of it scans the store.
type Node struct {
	Version        string
	Health         func(context.Context) Health
	Plugins        func() []pluginhost.Status
	DroppedEntries func() uint64
	SpanDetaches   func() uint64
	Tables         func() []Table
}

// Table is how the table in a switch is.
type Table struct {
	Switch string
	Lag    time.Duration
	Mended uint64
}

// Health is whether a node takes requests, and how its parts are.
type Health struct {
	Ready bool
	Parts []Part
}

// Part is something on which a node depends.
type Part struct {
	Kind, Name string
	Up         bool
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

var (
	info           = describe("pum_build_info", "Always 1.", "version")
	ready          = describe("pum_ready", "1 while /readyz answers 200.")
	partUp         = describe("pum_part_up", "1 while the store, a switch, a peer's link or a plugin is up.", "kind", "name")
	droppedEntries = describe("pum_history_dropped_total", "Entries of the history that the store did not take in time.")
	spanDetaches   = describe("pum_span_detaches_total", "Times that Asterisk's shim has left this node.")
	tableLag       = describe("pum_table_lag_seconds", "Age of the oldest change that this node has not got into a switch's table.", "switch")
	tableMended    = describe("pum_table_mended_rows_total", "Rows of a switch's table that this node found missing or wrong.", "switch")
	pluginCalls    = describe("pum_plugin_calls_total", "Questions and events put to a plugin.", "plugin")
	pluginFailures = describe("pum_plugin_failures_total", "Calls to a plugin that got no valid answer.", "plugin")
	pluginRestarts = describe("pum_plugin_restarts_total", "Times that a plugin was started again.", "plugin")
	pluginQueued   = describe("pum_plugin_queued_events", "Events that wait for a plugin.", "plugin")
	pluginDropped  = describe("pum_plugin_dropped_events_total", "Events that a plugin did not take in time.", "plugin")
)

// Describe implements [prometheus.Collector].
func (Node) Describe(out chan<- *prometheus.Desc) {
	for _, description := range []*prometheus.Desc{
		info, ready, partUp, droppedEntries, spanDetaches, pluginCalls, pluginFailures, pluginRestarts, pluginQueued, pluginDropped,
		tableLag, tableMended,
	} {
		out <- description
	}
}

// Collect implements [prometheus.Collector].
func (n Node) Collect(out chan<- prometheus.Metric) {
	gauge := func(description *prometheus.Desc, value int, labels ...string) {
		out <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, float64(value), labels...)
	}
	counter := func(description *prometheus.Desc, value uint64, labels ...string) {
		out <- prometheus.MustNewConstMetric(description, prometheus.CounterValue, float64(value), labels...)
	}
	one, health := map[bool]int{true: 1}, n.Health(context.Background())
	gauge(info, 1, n.Version)
	gauge(ready, one[health.Ready])
	for _, part := range health.Parts {
		gauge(partUp, one[part.Up], part.Kind, part.Name)
	}
	counter(droppedEntries, n.DroppedEntries())
	counter(spanDetaches, n.SpanDetaches())
	for _, table := range n.Tables() {
		out <- prometheus.MustNewConstMetric(tableLag, prometheus.GaugeValue, table.Lag.Seconds(), table.Switch)
		counter(tableMended, table.Mended, table.Switch)
	}
	for _, plugin := range n.Plugins() {
		counter(pluginCalls, plugin.Calls, plugin.Name)
		counter(pluginFailures, plugin.Failures, plugin.Name)
		counter(pluginRestarts, plugin.Restarts, plugin.Name)
		gauge(pluginQueued, plugin.QueuedEvents, plugin.Name)
		counter(pluginDropped, plugin.DroppedEvents, plugin.Name)
	}
}
