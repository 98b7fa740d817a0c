// Package trace keeps a node's recent signalling. It is always on: writing
// costs a copy and the masking of PINs, and all the rest is done on reading.
package trace

import (
	"slices"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Capacity is how many records a ring holds. A message has at most 4 KiB.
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

	mu          sync.Mutex
	records     [Capacity]record
	first, next uint64 // serial numbers
	links       uint32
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
	return &Ring{config: config, first: start, next: start}
}

// Verdict records the end of a routing hook.
func (r *Ring) Verdict(verdict Routing) { r.add(record{verdict: &verdict}) }

// add takes over the record's octets, which nobody changes from now on.
func (r *Ring) add(next record) {
	r.mu.Lock()
	defer r.mu.Unlock()
	next.serial, next.time = r.next, time.Now()
	r.records[r.next%Capacity] = next
	if r.next++; r.next-r.first > Capacity {
		r.first++
	}
}

// since returns the records behind a serial number, and whether some of those are gone.
func (r *Ring) since(after uint64) (records []record, missed bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if after >= r.next { // the clock was set back over a restart
		after = 0
	}
	from := max(after+1, r.first)
	records = slices.Grow(records, int(r.next-from))
	for serial := from; serial < r.next; serial++ {
		records = append(records, r.records[serial%Capacity])
	}
	return records, after != 0 && after+1 < r.first
}

// Latest returns the serial number behind which the next record will come.
func (r *Ring) Latest() uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.next - 1
}
