package reconcile

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// The table is not among [state.Tables], so backups leave it out and restores leave it alone.
var ledgerKey = state.Key{Table: "audit", ID: "ledger"}

// ledger is what the nodes share. Losing it costs one pass.
type ledger struct {
	Owner   uint64            `json:"owner"`
	Lease   time.Time         `json:"lease"`
	Pass    *pass             `json:"pass"`    // the one under way
	Wanted  string            `json:"wanted"`  // why a pass is to start at once
	Ask     map[string]uint64 `json:"ask"`     // the peers to ask for an audit, each with the request's serial
	Ended   time.Time         `json:"ended"`   // when the latest pass did
	Retry   time.Duration     `json:"retry"`   // the pause after a pass that left questions open
	Restore string            `json:"restore"` // the latest restore that has been acted on
}

// A pass goes round the tables in a circle. So one that is wanted while another
// is under way starts where that has got to, and no record waits for ever.
type pass struct {
	Why   string    `json:"why"`
	Began time.Time `json:"began"`
	At    position  `json:"at"`
	End   position  `json:"end"`
	Tally tally     `json:"tally"`
}

var walked = []state.Table{state.Users, state.Visits}

// position is just behind a record. Leg counts the tables that have been walked to their end.
type position struct {
	Leg   int    `json:"leg"`
	After string `json:"after"`
}

func (p position) table() state.Table { return walked[p.Leg%len(walked)] }

func (p position) before(other position) bool {
	return cmp.Or(cmp.Compare(p.Leg, other.Leg), cmp.Compare(p.After, other.After)) < 0
}

// tally counts sessions, and with the unanswered also the peers that could not be asked for an audit.
type tally struct {
	Agreed     int `json:"agreed"`
	Ended      int `json:"ended"`
	Unanswered int `json:"unanswered"`
}

func (l *ledger) want(r request, peers map[string]bool) {
	l.Wanted, l.Retry = r.why, 0
	if r.peersToo {
		l.Ask = map[string]uint64{}
		for name := range peers {
			l.Ask[name] = state.NewID()
		}
	}
}

// claim takes or renews the lease, if there is work and no other node has it.
func (l *ledger) claim(node uint64, interval time.Duration) {
	now := time.Now()
	// A lease too far ahead is from a clock that has since been put back.
	if left := l.Lease.Sub(now); l.Owner != node && left > 0 && left < 2*leaseTime {
		return
	}
	why := l.Wanted
	if pause := min(cmp.Or(l.Retry, interval), interval); why == "" && l.Pass == nil && now.Sub(l.Ended).Abs() >= pause {
		if why = "it was due"; l.Retry > 0 {
			why = "the last one left questions open"
		}
	}
	if why != "" {
		var at position
		if l.Pass != nil {
			at = l.Pass.At
		}
		l.Wanted, l.Pass = "", &pass{Why: why, Began: now, At: at, End: position{at.Leg + len(walked), at.After}}
	}
	if l.Owner, l.Lease = 0, (time.Time{}); l.Pass != nil {
		l.Owner, l.Lease = node, now.Add(leaseTime)
	}
}

// advance adds a stint to the pass, and returns the pass if that has finished it.
func (l *ledger) advance(done *stint, interval time.Duration) *pass {
	maps.DeleteFunc(l.Ask, func(peer string, serial uint64) bool { return done.asked[peer] == serial })
	p := l.Pass
	if p.At, p.Tally = done.at, done.tally; p.At.before(p.End) {
		return nil
	}
	l.Pass, l.Ended = nil, time.Now()
	if p.Tally.Unanswered += len(l.Ask); p.Tally.Unanswered == 0 {
		l.Retry = 0
	} else {
		l.Retry = min(max(firstRetry, 2*l.Retry), interval)
	}
	return p
}

// update is [state.Update] for the ledger.
func update(ctx context.Context, store state.Store, edit func(*ledger) error) (ledger, error) {
	for {
		var l ledger
		entry, err := store.Get(ctx, ledgerKey)
		if err != nil {
			return l, err
		}
		if json.Unmarshal(entry.Value, &l) != nil { // missing or damaged
			l = ledger{}
		}
		if err := edit(&l); err != nil {
			return l, err
		}
		value, err := json.Marshal(l)
		if err != nil || bytes.Equal(value, entry.Value) {
			return l, err
		}
		err = store.Commit(ctx, []state.Change{{Key: ledgerKey, Expect: entry.Version, Version: state.NewID(), Value: value}})
		if !errors.Is(err, state.ErrConflict) {
			return l, err
		}
	}
}
