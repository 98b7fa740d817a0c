//go:build freeswitch

package freeswitch_test

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/tabletest"
)

func TestTableKeepsRows(t *testing.T) {
	t.Parallel()
	a := newAdopted(t, lab.FreeSWITCHConfig{}, connectors.Settings{})
	tabletest.Run(t, tabletest.Switch{
		Open:      func() (connectors.Table, error) { return freeswitch.NewTable(a.site.Connector) },
		KeyPrefix: "desk-",
	})

	a.with("the phones are those that have registered", nil, func(a *adopted) {
		phones, err := a.table.Phones(a.ctx)
		a.must(err)
		want(a.bench, "the phones", strings.Join(phones, " "), "1101 1102 1103")
	})
	a.with("rows are read back as they were written", nil, func(a *adopted) {
		rows := connectors.Rows{}
		for _, entry := range seated(connectors.Party{Number: user, Name: "Zoë O'Neil (50%)"}, usersDesk, "a:b") {
			maps.Copy(rows, a.table.EntryRows(entry))
		}
		a.write(rows)
		held, err := a.table.Read(a.ctx, slices.Collect(maps.Keys(rows)))
		a.must(err)
		for key, value := range rows {
			want(a.bench, key, held[key], value)
		}
	})
	a.with("a turn that somebody has deleted", nil, func(a *adopted) {
		a.command("hash delete/pum-turn/turn@127.0.0.1")
		a.write(connectors.Rows{"desk-1500": "row"})
		want(a.bench, "the row", a.command("hash select/pum-table/desk-1500@127.0.0.1"), "row")
	})
	a.with("a table that is turned off looks cleared", seated(anna, usersDesk, ""), func(a *adopted) {
		a.command("global_setvar pum_off=true")
		keys, err := a.table.Keys(a.ctx)
		a.must(err)
		want(a.bench, "the rows", len(keys), 0)
		_, err = a.table.Write(a.ctx, "", nil)
		want(a.bench, "the error", err, connectors.ErrTableCleared)
		a.must(a.table.Resume(a.ctx))
	})
	a.with("without mod_hash there is none", nil, func(a *adopted) {
		a.command("unload -f mod_hash")
		_, err := a.table.Phones(a.ctx)
		want(a.bench, "it has no table", errors.Is(err, connectors.ErrNoTable), true)
		want(a.bench, "it names the command", strings.Contains(err.Error(), "lacks the command hash"), true)
	})
}
