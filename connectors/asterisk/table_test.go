package asterisk_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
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
	p.run("a write from before another node's changes nothing", func(p *pbx) {
		p.write(first, connectors.Rows{key: "new"})
		turn, err := second.Write(p.ctx, "", connectors.Rows{key: "old"})
		p.failsWith(err, connectors.ErrOvertaken)
		expect(p, "the turn", turn, first.turn)
		p.holds(second, connectors.Rows{key: "new"})

		second.turn = turn
		p.write(second, connectors.Rows{key: ""})
		p.holds(first, connectors.Rows{})
	})
	p.run("of writes at once, one has the turn", func(p *pbx) {
		var writers sync.WaitGroup
		failures := make([]error, 6)
		for i := range failures {
			table := p.openTable()
			writers.Go(func() { _, failures[i] = table.Write(p.ctx, second.turn, connectors.Rows{key: fmt.Sprint(i)}) })
		}
		writers.Wait()
		winner := slices.Index(failures, nil)
		for _, err := range slices.Delete(failures, winner, winner+1) {
			p.failsWith(err, connectors.ErrOvertaken)
		}
		p.holds(first, connectors.Rows{key: fmt.Sprint(winner)})
	})
	p.run("more rows than fit a request, and rows that do not fit a variable together", func(p *pbx) {
		p.empty(first)
		rows := connectors.Rows{}
		for i := range 1500 {
			rows[fmt.Sprint("pum/table/desk/PJSIP/", 10000+i)] = fmt.Sprint(i, "|", strings.Repeat("é", i%7*i%250))
		}
		p.write(first, rows)
		p.holds(second, rows)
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
	p.run("a cleared table takes no rows until it is resumed", func(p *pbx) {
		p.empty(first)
		p.write(first, connectors.Rows{key: "row"})
		p.ok(second.Clear(p.ctx))
		expect(p, "rows are left", strings.Contains(must(p.CLI(p.ctx, "database show pum")), "/pum/table/"), false)
		turn, err := first.Write(p.ctx, first.turn, connectors.Rows{key: "late"})
		p.failsWith(err, connectors.ErrTableCleared)
		_, err = first.Write(p.ctx, turn, connectors.Rows{key: "late"})
		p.failsWith(err, connectors.ErrTableCleared)
		p.holds(first, connectors.Rows{})

		p.ok(second.Resume(p.ctx))
		first.turn, err = first.Write(p.ctx, turn, nil)
		p.failsWith(err, connectors.ErrOvertaken)
		p.write(first, connectors.Rows{key: "again"})
		p.holds(second, connectors.Rows{key: "again"})
	})
}

func TestASwitchSaysWhyItHasNoTable(t *testing.T) {
	t.Parallel()
	for want, site := range map[string]lab.SiteConfig{
		"load func_lock":             {Without: []string{"func_lock"}},
		"pum.conf is missing or old": {Hook: strings.Replace(asterisk.Dialplan, "exten => put,", "exten => other,", 1)},
	} {
		p := newPBX(t, site)
		phones, err := must(asterisk.NewTable(p.config(""))).Phones(p.ctx)
		p.failsWith(err, connectors.ErrNoTable)
		expect(p, "it says "+want, strings.Contains(err.Error(), want), true)
		expect(p, "phones", len(phones), 3)
	}
}
