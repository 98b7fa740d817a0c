package asterisk_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/tabletest"
)

// A keptTable is one node's way to the table, with the turn that it has last seen.
type keptTable struct {
	connectors.Table
	turn string
}

func (p *pbx) openTable() *keptTable {
	p.t.Helper()
	table := must(asterisk.NewTable(p.config("")))
	_, err := table.Phones(p.ctx)
	p.ok(err)
	return &keptTable{Table: table}
}

func (p *pbx) write(table *keptTable, rows connectors.Rows) {
	p.t.Helper()
	var err error
	table.turn, err = table.Write(p.ctx, table.turn, rows)
	p.ok(err)
}

func (p *pbx) enter(table *keptTable, entries ...connectors.Entry) {
	p.t.Helper()
	rows := connectors.Rows{}
	for _, entry := range entries {
		maps.Copy(rows, table.EntryRows(entry))
	}
	p.write(table, rows)
}

func (p *pbx) holds(table *keptTable, want connectors.Rows) {
	p.t.Helper()
	keys, err := table.Keys(p.ctx)
	p.ok(err)
	got, err := table.Read(p.ctx, keys)
	p.ok(err)
	if !maps.Equal(got, want) {
		p.t.Fatalf("the table has %d rows, want %d:\n%.2000s", len(got), len(want), fmt.Sprint(got))
	}
}

func (p *pbx) empty(table *keptTable) {
	p.t.Helper()
	_, err := p.CLI(p.ctx, "database deltree pum")
	p.ok(err)
	table.turn = ""
}

func (p *pbx) failsWith(err, want error) {
	p.t.Helper()
	if !errors.Is(err, want) {
		p.t.Fatalf("got the error %v, want %v", err, want)
	}
}

func TestTableKeepsRows(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{})
	const key = "pum/table/dial/PJSIP/1500"
	first, second := p.openTable(), p.openTable()

	p.run("the phones", func(p *pbx) {
		phones, err := first.Phones(p.ctx)
		p.ok(err)
		expect(p, "phones", strings.Join(slices.Sorted(slices.Values(phones)), " "), "1001 1002 1003")
	})
	tabletest.Run(t, tabletest.Switch{
		Open:      func() (connectors.Table, error) { return asterisk.NewTable(p.config("")) },
		KeyPrefix: "pum/table/desk/PJSIP/",
	})
	p.run("rows that somebody else wrote are read as text, or left out", func(p *pbx) {
		p.empty(first)
		const text = "a~b,${SET(GLOBAL(RAN)=yes)}"
		for _, row := range []string{"1500 " + text, "1501 Zo\xeb", "1)}${SET(GLOBAL(RAN)=yes)} x"} {
			_, err := p.CLI(p.ctx, "database put pum/table/dial/PJSIP "+row)
			p.ok(err)
		}
		p.holds(first, connectors.Rows{key: text, "pum/table/dial/PJSIP/1501": "Zo\xeb"})
		expect(p, "text was run", strings.Contains(must(p.CLI(p.ctx, "dialplan show globals")), "RAN"), false)
	})
	p.run("clearing leaves nothing of the table in AstDB", func(p *pbx) {
		p.empty(first)
		p.write(first, connectors.Rows{key: "row"})
		p.ok(second.Clear(p.ctx))
		expect(p, "rows are left", strings.Contains(must(p.CLI(p.ctx, "database show pum")), "/pum/table/"), false)
	})
}

func TestASwitchSaysWhyItHasNoTable(t *testing.T) {
	t.Parallel()
	for want, site := range map[string]lab.SiteConfig{
		"load func_groupcount":       {Without: []string{"func_groupcount"}},
		"pum.conf is missing or old": {Hook: strings.Replace(asterisk.Dialplan, "exten => put,", "exten => other,", 1)},
	} {
		p := newPBX(t, site)
		phones, err := must(asterisk.NewTable(p.config(""))).Phones(p.ctx)
		p.failsWith(err, connectors.ErrNoTable)
		expect(p, "it says "+want, strings.Contains(err.Error(), want), true)
		expect(p, "phones", len(phones), 3)
	}
}
