package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// tableLimit is how long one switch gets, with the largest table.
const tableLimit = 2 * time.Minute

// tableCommand talks to the switches itself, since a table matters most while no node runs.
func tableCommand() *cobra.Command {
	return group("table", "See or turn off the table by which the switches follow users",
		onTables("show", "List what each switch's table holds", showTable),
		onTables("clear", "Empty the tables and keep them empty: every number rings its old phone", clearTable),
		onTables("fill", "Let the nodes fill the tables again after clear", fillTable),
	)
}

type tableAction func(ctx context.Context, name string, table connectors.Table) error

func onTables(use, short string, act tableAction) *cobra.Command {
	run := func(cmd *cobra.Command, _ []string) error {
		c, err := config.Load(configFile(cmd))
		if err != nil {
			return err
		}
		tables, err := tablesOf(c)
		if err != nil {
			return err
		}
		var failures []error
		for _, name := range slices.Sorted(maps.Keys(tables)) {
			if err := onTable(cmd.Context(), name, tables[name], act); err != nil {
				failures = append(failures, fmt.Errorf("%s: %w", name, err))
			}
		}
		return errors.Join(failures...)
	}
	return &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions, RunE: run}
}

// tablesOf returns the tables by the names of their switches.
func tablesOf(c *config.Config) (tables map[string]connectors.Table, err error) {
	tables = map[string]connectors.Table{}
	for _, a := range c.Asterisk {
		if tables[a.Name], err = asterisk.NewTable(a.Connector()); err != nil {
			return nil, err
		}
	}
	for _, f := range c.FreeSWITCH {
		if tables[f.Name], err = freeswitch.NewTable(f.Connector()); err != nil {
			return nil, err
		}
	}
	if len(tables) == 0 {
		return nil, errors.New("this site has no table: the configuration has no [[asterisk]] and no [[freeswitch]]")
	}
	return tables, nil
}

func onTable(ctx context.Context, name string, table connectors.Table, act tableAction) error {
	ctx, cancel := context.WithTimeout(ctx, tableLimit)
	defer cancel()
	if _, err := table.Phones(ctx); err != nil {
		return err
	}
	return act(ctx, name, table)
}

func showTable(ctx context.Context, name string, table connectors.Table) error {
	keys, err := table.Keys(ctx)
	if err != nil {
		return err
	}
	rows, err := table.Read(ctx, keys)
	if err != nil {
		return err
	}
	fmt.Printf("%s: %s\n", name, counted(len(rows), "row"))
	for _, key := range slices.Sorted(maps.Keys(rows)) {
		fmt.Println("  " + plain(table.Describe(key, rows[key])))
	}
	return nil
}

func clearTable(ctx context.Context, name string, table connectors.Table) error {
	if err := table.Clear(ctx); err != nil {
		return err
	}
	_, err := fmt.Printf("%s: the table is empty, and stays so until `pum-sidecar table fill`.\n", name)
	return err
}

func fillTable(ctx context.Context, name string, table connectors.Table) error {
	if err := table.Resume(ctx); err != nil {
		return err
	}
	_, err := fmt.Printf("%s: a running node starts to fill the table within 10 seconds.\n", name)
	return err
}
