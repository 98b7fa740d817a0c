// Package trace keeps a node's recent signalling. It is always on: writing
// costs a copy and the masking of PINs, and all the rest is done on reading.
package trace

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Capacity is how many records a ring holds, and as many again of checks. A message has at most 4 KiB.
const Capacity = 8192

// The ways by which signalling travels.
const (
	TCP  = "tcp"
	Span = "span"
	SIP  = "sip" // in the header of a call on a trunk
)

// Config joins a ring to its node.
type Config struct {
	// Neighbour names the peer whose link brings the signalling of a calling number, or returns "".
	Neighbour func(calling string) string
	// OnMessage is told of each message, once it is masked. It must not block, nor keep apdus.
	OnMessage func(transport string, sent, sound bool, apdus []qsig.APDU)
}

// Ring holds the latest records. It is safe for concurrent use.
type Ring struct {
	config Config

	mu sync.Mutex
	// Checks are kept apart, since one audit would push out all log-ins and calls.
	procedures, checks shelf
	latest             uint64
	links              uint32
}

type shelf struct {
	records [Capacity]record
	added   uint64
	lost    uint64 // the serial number of the last record that was overwritten
}

// Filter picks what is read.
type Filter struct {
	Number string `query:"number" maxLength:"64" doc:"Only the procedures that name this user, desk or other number"`
	Checks bool   `query:"checks" doc:"Also interrogations and location checks, of which audits make many"`
}

// record is a masked message, or else a verdict.
type record struct {
	serial      uint64
	time        time.Time
	link        *Link
	sent        bool
	reassembled bool
	octets      []byte
	verdict     *Routing
}

// Routing is what a switch was told to do with a call.
type Routing struct {
	Switch string `json:"switch"`
	Number string `json:"number" doc:"What was dialled"`
	Action string `json:"action"`
	Target string `json:"target,omitempty"`
	Why    string `json:"why"`
}

// New returns an empty ring. Serial numbers start at the time, so that they go on rising after a restart.
func New(config Config) *Ring {
	start := uint64(time.Now().UnixMicro())
	return &Ring{config: config, latest: start, procedures: shelf{lost: start}, checks: shelf{lost: start}}
}

// Verdict records the end of a routing hook.
func (r *Ring) Verdict(verdict Routing) { r.add(&r.procedures, record{verdict: &verdict}) }

// add takes over the record's octets, which nobody changes from now on.
func (r *Ring) add(to *shelf, next record) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.latest++
	next.serial, next.time = r.latest, time.Now()
	slot := &to.records[to.added%Capacity]
	to.lost, to.added = max(to.lost, slot.serial), to.added+1
	*slot = next
}

// since returns the records behind a serial number, the latest serial number, and whether some records are gone.
func (r *Ring) since(after uint64, withChecks bool) (records []record, latest uint64, missed bool) {
	shelves := []*shelf{&r.procedures}
	if withChecks {
		shelves = append(shelves, &r.checks)
	}
	records = make([]record, 0, min(r.Latest()-after, uint64(len(shelves))*Capacity)) // outside the lock, for which calls wait
	r.mu.Lock()
	if latest = r.latest; after > latest { // the clock was set back over a restart
		after = 0
	}
	for _, s := range shelves {
		records, missed = s.appendSince(records, after), missed || after != 0 && after < s.lost
	}
	r.mu.Unlock()
	slices.SortFunc(records, func(a, b record) int { return cmp.Compare(a.serial, b.serial) })
	return records, latest, missed
}

// appendSince adds the newest first.
func (s *shelf) appendSince(records []record, after uint64) []record {
	for i := s.added; i > 0 && s.added-i < Capacity && s.records[(i-1)%Capacity].serial > after; i-- {
		records = append(records, s.records[(i-1)%Capacity])
	}
	return records
}

// Latest returns the serial number behind which the next record will come.
func (r *Ring) Latest() uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.latest
}
