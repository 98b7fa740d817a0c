package table

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// requestLimit is how long the store or a switch gets for one batch.
const requestLimit = 5 * time.Second

var errStopped = errors.New("the node is stopping")

// switchTable is this node's work on one switch's table. It has one writer, which makes the turns simple.
type switchTable struct {
	keeper *Keeper
	name   string
	table  connectors.Table

	phones  atomic.Pointer[map[string]bool]
	stalled atomic.Bool // the switch let the latest request time out, so log-ins do not wait for it
	ordered chan struct{}
	doubted chan struct{} // asks for the table to be mended

	turn    string // the writer's own
	hadRows bool   // the mender's own: when it last looked

	mu       sync.Mutex
	orders   []*order
	stopped  bool
	surveyed bool      // the switch has said that it can hold a table, and nothing has failed since
	everHeld bool      // it has said so at some time
	failure  error     // why the latest request failed
	behind   time.Time // since when a write is missing; zero while none is
	mended   uint64    // rows that were found wrong
}

// An order is some numbers to write, and more rows to set unless those numbers' entries say otherwise.
type order struct {
	numbers []string
	more    connectors.Rows
	since   time.Time
	done    chan struct{}
	err     error
}

func newSwitchTable(keeper *Keeper, name string, table connectors.Table) *switchTable {
	s := &switchTable{keeper: keeper, name: name, table: table, ordered: make(chan struct{}, 1), doubted: make(chan struct{}, 1)}
	s.phones.Store(&map[string]bool{})
	return s
}

func (s *switchTable) run(ctx context.Context) {
	var mending sync.WaitGroup
	mending.Go(func() { s.keepMending(ctx) })
	for ctx.Err() == nil {
		if orders := s.take(); len(orders) > 0 {
			s.finish(orders, s.write(ctx, orders))
			continue
		}
		select {
		case <-s.ordered:
		case <-ctx.Done():
		}
	}
	s.mu.Lock()
	left := s.orders
	s.orders, s.stopped = nil, true
	s.mu.Unlock()
	s.finish(left, errStopped)
	mending.Wait()
}

func (s *switchTable) submit(numbers []string, more connectors.Rows) *order {
	o := &order{numbers: numbers, more: more, since: time.Now(), done: make(chan struct{})}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped {
		o.err = errStopped
		close(o.done)
		return o
	}
	s.orders = append(s.orders, o)
	signal(s.ordered)
	return o
}

// carriedOut waits for orders, and reports whether nothing is left to do about them.
func carriedOut(orders []*order) bool {
	all := true
	for _, o := range orders {
		<-o.done
		all = all && (o.err == nil || unwanted(o.err))
	}
	return all
}

// unwanted reports whether err means that the switch is to have no table.
func unwanted(err error) bool {
	return errors.Is(err, connectors.ErrNoTable) || errors.Is(err, connectors.ErrTableCleared)
}

// take returns the newest orders, so that a log-in does not wait behind an import.
func (s *switchTable) take() (orders []*order) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for size := 0; len(s.orders) > 0; {
		last := s.orders[len(s.orders)-1]
		if size += len(last.numbers); size > batchSize && len(orders) > 0 {
			break
		}
		orders, s.orders = append(orders, last), s.orders[:len(s.orders)-1]
	}
	return orders
}

// write reads the store afresh for each try, after it has learnt the turn. So it never sets an older state over a newer.
func (s *switchTable) write(ctx context.Context, orders []*order) error {
	ctx, cancel := context.WithTimeout(ctx, requestLimit)
	defer cancel()
	if err := s.ensureSurveyed(ctx); err != nil {
		return err
	}
	var numbers []string
	for _, o := range orders {
		numbers = append(numbers, o.numbers...)
	}
	for {
		entries, err := s.keeper.Entries(ctx, numbers)
		if err != nil {
			return storeError{err}
		}
		rows := connectors.Rows{}
		for _, o := range orders {
			maps.Copy(rows, o.more)
		}
		for _, entry := range entries {
			maps.Copy(rows, s.table.EntryRows(entry))
		}
		s.turn, err = s.table.Write(ctx, s.turn, rows)
		if !errors.Is(err, connectors.ErrOvertaken) {
			return err
		}
		if s.turn == "" { // somebody has emptied it
			s.mendSoon()
		}
	}
}

// storeError is a failure that is not the switch's.
type storeError struct{ error }

func (e storeError) Error() string { return "the store cannot be read: " + e.error.Error() }

func (s *switchTable) finish(orders []*order, err error) {
	s.note(err)
	if err != nil && !unwanted(err) {
		s.mu.Lock()
		if s.behind.IsZero() && len(orders) > 0 {
			s.behind = orders[len(orders)-1].since
		}
		s.mu.Unlock()
	}
	for _, o := range orders {
		o.err = err
		close(o.done)
	}
}

// note records how a request went. After a failure the switch is surveyed again, since it may have restarted.
func (s *switchTable) note(err error) {
	s.stalled.Store(errors.Is(err, context.DeadlineExceeded))
	s.mu.Lock()
	defer s.mu.Unlock()
	if news := err != nil && (s.failure == nil || unwanted(err) != unwanted(s.failure)); news && !errors.Is(err, errStopped) {
		log := s.keeper.config.Log.With("switch", s.name, "why", err)
		if unwanted(err) || !s.everHeld {
			log.Info("keeping no table in the switch")
		} else {
			log.Warn("cannot keep the switch's table; will keep trying")
		}
	}
	s.failure, s.surveyed = err, s.surveyed && err == nil
}

// ensureSurveyed asks a switch that is to have no table only when it is mended, and not for each change.
func (s *switchTable) ensureSurveyed(ctx context.Context) error {
	s.mu.Lock()
	surveyed, failure := s.surveyed, s.failure
	s.mu.Unlock()
	switch {
	case surveyed:
		return nil
	case unwanted(failure):
		return failure
	}
	return s.survey(ctx)
}

// survey learns the switch's phones, and whether it can hold a table.
func (s *switchTable) survey(ctx context.Context) error {
	numbers, err := s.table.Phones(ctx)
	if err != nil && !errors.Is(err, connectors.ErrNoTable) {
		return err
	}
	phones := make(map[string]bool, len(numbers))
	for _, number := range s.keeper.inFull(numbers) {
		phones[number] = true
	}
	s.phones.Store(&phones)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.surveyed, s.everHeld = err == nil, s.everHeld || err == nil
	return err
}
