package table

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// mendInterval is the shortest time between two comparisons that nothing has asked for.
	mendInterval = 30 * time.Second
	// mendShare keeps a large site's comparisons to a hundredth of its time.
	mendShare = 100
	// storeShare does the same, to a tenth, for those that cannot read the store.
	storeShare = 10
	// mendLimit ends a comparison that hangs.
	mendLimit = 2 * time.Minute
	// unwantedPoll is how soon a node notices that a switch is to have a table after all.
	unwantedPoll = 5 * time.Second
)

func (s *switchTable) mendSoon() { signal(s.doubted) }

// keepMending compares the table at once, whenever there is cause, and now and then. It also keeps the summary.
func (s *switchTable) keepMending(ctx context.Context) {
	ticks := time.NewTicker(time.Second)
	defer ticks.Stop()
	var due time.Time
	var reviewed, retrying bool
	var silent []string
	for {
		nowReviewed, nowSilent := s.keeper.config.Reviewed(), s.keeper.config.Site.Silent()
		switch {
		case !time.Now().Before(due), nowReviewed != reviewed, s.status().Failure != nil && !retrying:
			due, retrying = s.mendOnce(ctx, nowSilent)
		case !slices.Equal(nowSilent, silent):
			<-s.submit(nil, s.table.SummaryRows(connectors.Summary{Silent: nowSilent})).done
		}
		reviewed, silent = nowReviewed, nowSilent
		select {
		case <-s.doubted:
			due = time.Time{}
		case <-ticks.C:
		case <-ctx.Done():
			return
		}
	}
}

// mendOnce returns when the next comparison is due, and whether this one failed.
func (s *switchTable) mendOnce(ctx context.Context, silent []string) (due time.Time, failed bool) {
	began := time.Now()
	ctx, cancel := context.WithTimeout(ctx, mendLimit)
	defer cancel()
	wrong, err := s.mend(ctx, silent)
	_, unreadable := errors.AsType[storeError](err)
	switch {
	case unreadable: // the table may well be right, and the store has a health of its own
		s.keeper.config.Log.Debug("not comparing the switch's table", "switch", s.name, "why", err)
		return time.Now().Add(storeShare * time.Since(began)), true
	case unwanted(err):
		s.note(err)
		return time.Now().Add(unwantedPoll), true
	case err != nil:
		s.note(err)
		return began, true
	}
	s.note(nil)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.behind.Before(began) {
		s.behind = time.Time{}
	}
	if s.mended += uint64(wrong); wrong > 0 {
		s.keeper.config.Log.Info("mended the switch's table", "switch", s.name, "rows", wrong, "took", time.Since(began))
	}
	return time.Now().Add(max(mendInterval, mendShare*time.Since(began))), false
}

// mend finds the rows that differ from the store, and has their numbers written as if they had changed.
// It never empties the table to fill it again, since calls are reading it.
func (s *switchTable) mend(ctx context.Context, silent []string) (wrong int, err error) {
	keys, err := s.listKeys(ctx)
	if err != nil {
		return 0, err
	}
	summary := s.table.SummaryRows(connectors.Summary{Complete: true, Silent: silent})
	held, err := s.table.Read(ctx, slices.AppendSeq(keys, maps.Keys(summary)))
	if err != nil {
		return 0, err
	}
	for key, value := range summary {
		if held[key] == value {
			delete(summary, key)
		}
		delete(held, key)
	}
	suspects, err := s.compare(ctx, held)
	if err != nil {
		return 0, storeError{err}
	}
	for batch := range slices.Chunk(slices.Sorted(maps.Keys(suspects)), batchSize) {
		strays := connectors.Rows{}
		for _, number := range batch {
			for _, key := range suspects[number] {
				strays[key] = ""
				wrong++
			}
		}
		if err := s.await(slices.DeleteFunc(batch, func(number string) bool { return number == "" }), strays); err != nil {
			return wrong, err
		}
	}
	if len(summary) > 0 { // last, since it says that the table is complete
		err = s.await(nil, summary)
	}
	return wrong, err
}

// listKeys returns the table's keys, unless it is not to be mended now.
func (s *switchTable) listKeys(ctx context.Context) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, requestLimit)
	defer cancel()
	// A store that is blank or half restored is no reason to take rows away. But a new site's table has none to lose.
	partial := s.keeper.config.Whole(ctx)
	if partial != nil && s.hadRows {
		return nil, storeError{partial}
	}
	if err := s.survey(ctx); err != nil {
		return nil, err
	}
	if errors.Is(s.status().Failure, connectors.ErrTableCleared) { // an empty write tells whether it still is
		if err := s.await(nil, nil); err != nil {
			return nil, err
		}
	}
	keys, err := s.table.Keys(ctx)
	s.hadRows = len(keys) > 0
	if partial != nil && s.hadRows {
		return nil, storeError{partial}
	}
	return keys, err
}

func (s *switchTable) await(numbers []string, more connectors.Rows) error {
	o := s.submit(numbers, more)
	<-o.done
	return o.err
}

// compare returns the keys of the wrong rows, by number. Those that are no number's are under "".
func (s *switchTable) compare(ctx context.Context, held connectors.Rows) (map[string][]string, error) {
	numbers, err := s.knownNumbers(ctx)
	if err != nil {
		return nil, err
	}
	suspects := map[string][]string{}
	for batch := range slices.Chunk(numbers, batchSize) {
		entries, err := s.keeper.Entries(ctx, batch)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			for key, wanted := range s.table.EntryRows(entry) {
				if held[key] != wanted {
					suspects[entry.Number] = append(suspects[entry.Number], key)
				}
				delete(held, key)
			}
		}
	}
	for key, value := range held {
		number := s.table.NumberOf(key, value)
		suspects[number] = append(suspects[number], key)
	}
	return suspects, nil
}

// knownNumbers lists every number that can have an entry.
func (s *switchTable) knownNumbers(ctx context.Context) ([]string, error) {
	numbers := maps.Clone(*s.phones.Load())
	numbers[s.keeper.config.Site.Self().Number] = true
	var failure error
	for _, table := range []state.Table{state.Users, state.Visits, state.Desks} {
		for entry, err := range state.Entries(ctx, s.keeper.config.Store, table, "") {
			if failure = cmp.Or(failure, err); err == nil {
				numbers[entry.Key.ID] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(numbers)), failure
}
