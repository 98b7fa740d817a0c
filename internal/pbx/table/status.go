package table

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// lagLimit is how far a table may be behind the store before that is a fault.
const lagLimit = 5 * time.Second

// Status is how one switch's table is, as far as this node knows.
type Status struct {
	Switch string
	// Held is false for a switch that is not set up for a table, or has not yet said.
	Held bool
	// Lag is the age of the oldest change that this node has not got into the table.
	Lag     time.Duration
	Mended  uint64 // rows that a comparison has found wrong, those of a first filling included
	Failure error  // of the latest request
}

// Fault says why calls may not go where the store says, or is nil.
func (s Status) Fault() error {
	switch {
	case errors.Is(s.Failure, connectors.ErrTableCleared):
		return s.Failure
	case s.Lag <= lagLimit:
		return nil
	case s.Failure != nil:
		return fmt.Errorf("it is %s behind the store: %w", s.Lag.Round(time.Second), s.Failure)
	}
	return fmt.Errorf("it is %s behind the store", s.Lag.Round(time.Second))
}

// Status lists the switches by name.
func (k *Keeper) Status() (all []Status) {
	for _, s := range k.kept() {
		all = append(all, s.status())
	}
	return all
}

func (s *switchTable) status() Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	status := Status{Switch: s.name, Mended: s.mended, Failure: s.failure}
	status.Held = s.everHeld && !errors.Is(s.failure, connectors.ErrNoTable)
	if !status.Held {
		return status
	}
	if !s.behind.IsZero() {
		status.Lag = time.Since(s.behind)
	}
	if len(s.orders) > 0 {
		status.Lag = max(status.Lag, time.Since(s.orders[0].since))
	}
	return status
}

// A Reading is what one switch's table holds about some numbers.
type Reading struct {
	Switch string
	Rows   []string // in words; none means that the switch goes on as before
	// Agrees is nil if the store could not be read.
	Agrees  *bool
	Failure error // the switch could not be read
}

// Read asks each switch that holds a table about some numbers, and compares its answer with the store.
func (k *Keeper) Read(ctx context.Context, numbers ...string) (readings []Reading) {
	entries, storeErr := k.Entries(ctx, numbers)
	if storeErr != nil { // an empty entry has the same keys
		for _, number := range numbers {
			entries = append(entries, connectors.Entry{Number: number})
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
	}
	for _, s := range k.kept() {
		if !s.status().Held {
			continue
		}
		wanted := connectors.Rows{}
		for _, entry := range entries {
			maps.Copy(wanted, s.table.EntryRows(entry))
		}
		keys := slices.Sorted(maps.Keys(wanted))
		held, err := s.table.Read(ctx, keys)
		reading := Reading{Switch: s.name, Failure: err}
		for _, key := range keys {
			if held[key] != "" {
				reading.Rows = append(reading.Rows, s.table.Describe(key, held[key]))
			}
		}
		if err == nil && storeErr == nil {
			reading.Agrees = new(!slices.ContainsFunc(keys, func(key string) bool { return held[key] != wanted[key] }))
		}
		readings = append(readings, reading)
	}
	return readings
}
