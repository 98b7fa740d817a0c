// Package tabletest is the contract of [connectors.Table], as one test that every switch passes.
package tabletest

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// A Switch is a running switch whose table is tested.
type Switch struct {
	// Open returns another node's way to the table.
	Open func() (connectors.Table, error)
	// KeyPrefix and a number make the key of a row.
	KeyPrefix string
}

// Run leaves the table empty.
func Run(t *testing.T, sw Switch) {
	for name, test := range map[string]func(*testing.T, Switch){
		"a write from before another node's changes nothing": overtakenWrite,
		"of writes at once, one has the turn":                writesAtOnce,
		"many rows, of every length":                         manyRows,
		"a cleared table takes no rows until it is resumed":  clearedTable,
	} {
		t.Run(name, func(t *testing.T) {
			test(t, sw)
			last := open(t, sw)
			last.must(last.Clear(t.Context()))
			last.must(last.Resume(t.Context()))
		})
	}
}

func overtakenWrite(t *testing.T, sw Switch) {
	first, second, key := open(t, sw), open(t, sw), sw.KeyPrefix+"1500"
	first.write(connectors.Rows{key: "first"})
	stale := first.turn
	first.write(connectors.Rows{key: "new"})
	for _, turn := range []string{"", stale} {
		now, err := second.Write(t.Context(), turn, connectors.Rows{key: "old"})
		second.failsWith(err, connectors.ErrOvertaken)
		if now != first.turn {
			t.Fatalf("the turn is %q, want %q", now, first.turn)
		}
	}
	second.holds(connectors.Rows{key: "new"})
	second.write(connectors.Rows{key: ""})
	first.holds(connectors.Rows{})
}

func writesAtOnce(t *testing.T, sw Switch) {
	first, key := open(t, sw), sw.KeyPrefix+"1500"
	first.write(nil)
	var writers sync.WaitGroup
	failures := make([]error, 6)
	for i := range failures {
		other := open(t, sw)
		writers.Go(func() {
			_, failures[i] = other.Write(t.Context(), first.turn, connectors.Rows{key: fmt.Sprint(i)})
		})
	}
	writers.Wait()
	winner := slices.Index(failures, nil)
	if winner < 0 {
		t.Fatalf("no write had the turn: %v", failures)
	}
	for _, err := range slices.Delete(failures, winner, winner+1) {
		first.failsWith(err, connectors.ErrOvertaken)
	}
	first.holds(connectors.Rows{key: fmt.Sprint(winner)})
}

func manyRows(t *testing.T, sw Switch) {
	rows := connectors.Rows{}
	for i := range 1500 {
		rows[fmt.Sprint(sw.KeyPrefix, 10000+i)] = fmt.Sprint(i, "|", strings.Repeat("é", i%7*i%250))
	}
	open(t, sw).write(rows)
	open(t, sw).holds(rows)
}

func clearedTable(t *testing.T, sw Switch) {
	first, second, key := open(t, sw), open(t, sw), sw.KeyPrefix+"1500"
	first.write(connectors.Rows{key: "row"})
	second.must(second.Clear(t.Context()))
	for range 2 {
		var err error
		first.turn, err = first.Write(t.Context(), first.turn, connectors.Rows{key: "late"})
		first.failsWith(err, connectors.ErrTableCleared)
	}
	first.holds(connectors.Rows{})

	second.must(second.Resume(t.Context()))
	first.write(connectors.Rows{key: "again"})
	second.holds(connectors.Rows{key: "again"})
}

// A node is one way to the table, with the turn that it has last seen.
type node struct {
	connectors.Table
	t    *testing.T
	turn string
}

func open(t *testing.T, sw Switch) *node {
	t.Helper()
	table, err := sw.Open()
	n := &node{Table: table, t: t}
	n.must(err)
	_, err = table.Phones(t.Context())
	n.must(err)
	return n
}

func (n *node) must(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

func (n *node) failsWith(err, want error) {
	n.t.Helper()
	if !errors.Is(err, want) {
		n.t.Fatalf("got the error %v, want %v", err, want)
	}
}

// write learns the turn first, if it has to.
func (n *node) write(rows connectors.Rows) {
	n.t.Helper()
	var err error
	n.turn, err = n.Write(n.t.Context(), n.turn, rows)
	if errors.Is(err, connectors.ErrOvertaken) {
		n.turn, err = n.Write(n.t.Context(), n.turn, rows)
	}
	n.must(err)
}

func (n *node) holds(want connectors.Rows) {
	n.t.Helper()
	keys, err := n.Keys(n.t.Context())
	n.must(err)
	got, err := n.Read(n.t.Context(), keys)
	n.must(err)
	if !maps.Equal(got, want) {
		n.t.Fatalf("the table has %d rows, want %d:\n%.2000s", len(got), len(want), fmt.Sprint(got))
	}
}
