package node

import (
	"context"
	"sync"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/metrics"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/table"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

func (n *Node) withTables(hooks roles.Hooks) roles.Hooks {
	hooks.HasPhone = func(number string) bool { return n.tables.HasPhone(number) }
	hooks.Settle = func(ctx context.Context, numbers ...string) { n.tables.Settle(ctx, numbers...) }
	return hooks
}

func (n *Node) addTables() error {
	n.tables = table.New(table.Config{
		Site: n.site, Store: n.store, Log: n.log, Whole: n.auditor.Comparable, Reviewed: n.plugins.Reviews,
		OnChange: func(numbers ...string) { n.desks.NumbersChanged(numbers...) },
	})
	n.run(coreStage, n.tables.Run)
	n.probes = append(n.probes, func(context.Context) (parts []api.Part) {
		for _, status := range n.tables.Status() {
			// A table that keeps up is part of its switch.
			if fault := status.Fault(); status.Held && fault != nil {
				parts = append(parts, part(tableKind, status.Switch, fault))
			}
		}
		return parts
	})
	n.reloaders = append(n.reloaders, func(*config.Config) (func(), error) { return n.tables.Mend, nil })
	return nil
}

// keepingTable runs a connector, and keeps its switch's table until the last dialogue is over.
func (n *Node) keepingTable(name string, kept connectors.Table, run func(context.Context)) func(context.Context) {
	n.site.WatchNumbers(n.tables.Changed)
	return func(ctx context.Context) {
		keeping, stop := context.WithCancel(context.WithoutCancel(ctx))
		var work sync.WaitGroup
		work.Go(func() { n.tables.Keep(keeping, name, kept) })
		run(ctx)
		stop()
		work.Wait()
	}
}

// mending has the tables mended whenever a switch that is attached to handler connects: it may have restarted.
func (n *Node) mending(handler connectors.Handler) connectors.Handler {
	return mendingHandler{handler, n.tables}
}

type mendingHandler struct {
	connectors.Handler
	tables *table.Keeper
}

func (h mendingHandler) Attach(name string, to connectors.Switch) connectors.Monitor {
	return mendingMonitor{h.Handler.Attach(name, to), h.tables}
}

type mendingMonitor struct {
	connectors.Monitor
	tables *table.Keeper
}

func (m mendingMonitor) Connected(survey connectors.Survey) {
	m.tables.Mend()
	m.Monitor.Connected(survey)
}

func (m mendingMonitor) PhonesChanged() { m.tables.Mend() }

func (n *Node) tablesForMetrics() (tables []metrics.Table) {
	for _, status := range n.tables.Status() {
		tables = append(tables, metrics.Table{Switch: status.Switch, Lag: status.Lag, Mended: status.Mended})
	}
	return tables
}
