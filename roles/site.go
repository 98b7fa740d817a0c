// Package roles holds the procedures of private user mobility and of wireless
// terminal location: ISO/IEC 17876, ECMA-284 and ISO/IEC 15429.
//
// One [Site] plays every role of the standards: Home, Visitor, Remote,
// Directory, Transit, PUMI-detect and Rerouteing PINX. Whether the other role
// in a procedure is at this site or at a peer changes only how the APDU gets
// there. The package opens no socket and waits only on channels and timers, so
// whole networks run in virtual time under testing/synctest.
package roles

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// KeySize is the length of a site's key in bytes.
const KeySize = 32

// Config describes a site.
type Config struct {
	PINX
	Peers  []Peer
	Policy Policy
	Store  state.Store
	// Key protects the stored PINs. It is the same on all nodes of the site.
	Key []byte
	Log *slog.Logger
	// OnEvent, if set, is told of each event on this node. It must not block.
	OnEvent func(Event)
	Hooks   Hooks
}

// PINX is a site's place in the numbering plan.
type PINX struct {
	Name    string
	Number  string   // the PINX's own number
	Numbers Patterns // the numbers that belong to it
	// Mobile, if set, are the only numbers for which calls are looked up.
	Mobile Patterns
	// Prefix, if set, begins all its numbers, and is left out within the site.
	Prefix string
}

// Peer is another site.
type Peer struct {
	PINX
	// Link leads to the peer. Without one, Via names the peer that relays to it.
	Link Link
	Via  string
	// Reroutes means that the peer acts on pumiDivert and callRerouteing.
	Reroutes bool
	// PumoCall2001 selects the 2001 edition's pumoCall.
	PumoCall2001 bool
	// Emergency numbers count beside those that the peer itself names, as another maker's PINX does not.
	Emergency Patterns
	// IgnoreActivity spares this site the news of who is ringing or busy at the peer's phones.
	IgnoreActivity bool
}

// Link opens signalling connections to a peer. If it also has a method
// Ready() error, no call is sent home over it while that fails.
type Link interface {
	// Connect sends a SETUP. After an error, nothing has been sent.
	Connect(ctx context.Context, setup signalling.Setup) (*signalling.Conn, error)
}

// Policy holds the choices that the standards leave open. Its zero value is the default.
type Policy struct {
	// Directory is the number of the PINX that translates alternative
	// identifiers. Without one, every peer is asked.
	Directory string
	// RefuseSecondLogin keeps a user where they are until they log out.
	RefuseSecondLogin bool
	// OutCallEndsInCall takes the option of ISO/IEC 17876 6.5.3.1.
	OutCallEndsInCall bool
	// SharedDesks keep their users when another logs in. Other desks are taken over.
	SharedDesks Patterns
	// FixedDesks maps a desk to the only user who may log in at it. No limit of a site ends that session.
	FixedDesks map[string]string
	// SessionEnd, if set, gives the latest end of a session that starts here at that time.
	SessionEnd func(now time.Time) time.Time
	// IdleLimit, if set, ends a session here after so long without a call. It needs [Site.WatchCalls].
	IdleLimit time.Duration
	// UserLimits are for some users. The first that matches holds.
	UserLimits []UserLimits
	// OutgoingAtHome are the visitors whose calls their home site handles (ANF-PUMO).
	OutgoingAtHome Patterns
	// Destinations tell, beside the sites' own numbers, when overlap dialling is complete.
	Destinations Patterns
	// Special are the numbers that the peers are told of.
	Special SpecialNumbers
	// Outside, if set, are the numbers that leave by a carrier. Otherwise they are told by their form.
	Outside Patterns
	// CallOut, if set, holds for every desk. Otherwise each has the way that lets a call back reach the visitor.
	CallOut CallOut
}

// Site runs the procedures on one node. It is safe for concurrent use.
type Site struct {
	plan    atomic.Pointer[plan]
	store   state.Store
	key     []byte
	log     *slog.Logger
	onEvent func(Event)
	hooks   Hooks
	load    load

	watchDesk     atomic.Pointer[func(desk string)]
	watchNumbers  atomic.Pointer[func(numbers ...string)]
	watchCalls    atomic.Pointer[func() Calls]
	watchHandsets atomic.Pointer[func(handset string)]
	watching      atomic.Pointer[context.Context] // that of WatchPeers
	activities    activities
	lastInvokeID  atomic.Uint32
	urgent        chan state.Key // records with a notice that should not wait for the next poll
	attending     chan struct{}  // has an element for each record that is being worked on
	life          context.Context
	stop          context.CancelFunc
}

// New checks config and returns a site, which is ready to serve. Its notices
// are sent and its sessions expire only while [Site.Run] runs.
func New(config Config) (*Site, error) {
	if len(config.Key) != KeySize {
		return nil, errors.New("the site key must have 32 bytes")
	}
	s := &Site{
		store: config.Store, key: config.Key, onEvent: config.OnEvent, hooks: config.Hooks,
		log:    cmp.Or(config.Log, slog.New(slog.DiscardHandler)),
		urgent: make(chan state.Key, 4096), attending: make(chan struct{}, maxAttending),
	}
	if err := s.Reconfigure(config.PINX, config.Peers, config.Policy); err != nil {
		return nil, err
	}
	s.load.open(s.log)
	s.life, s.stop = context.WithCancel(context.Background())
	return s, nil
}

// Reconfigure replaces the numbering plan, the peers and the policy. After an
// error the old ones stay.
func (s *Site) Reconfigure(self PINX, peers []Peer, policy Policy) error {
	next, err := newPlan(self, peers, policy)
	if err != nil {
		return err
	}
	if old := s.plan.Load(); old != nil && old.self.Number != self.Number {
		return errors.New("a running site cannot change its own number: its sessions are stored under it")
	}
	if old := s.plan.Swap(next); old != nil {
		close(old.replaced)
	}
	return nil
}

// Run does the site's stored work until ctx ends. Then it ends the
// procedures that are under way, and the site is spent.
func (s *Site) Run(ctx context.Context) {
	var work sync.WaitGroup
	defer work.Wait()
	defer s.stop()
	work.Go(func() { s.holdForCalls(ctx) })
	work.Go(func() { s.sweepSessions(ctx) })
	attend := func(key state.Key) {
		select {
		case s.attending <- struct{}{}:
			work.Go(func() {
				s.attend(s.life, key)
				<-s.attending
			})
		case <-ctx.Done():
		}
	}
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	for {
		select {
		case key := <-s.urgent:
			attend(key)
		case <-poll.C:
			for _, key := range s.dueRecords(ctx) {
				attend(key)
			}
		case <-ctx.Done():
			return
		}
	}
}

// Drain waits, until ctx ends, for the log-ins and notices that are under way,
// and lets no more begin. A notice that is cut off holds its desk up for 15 s.
func (s *Site) Drain(ctx context.Context) {
	for _, slots := range []chan struct{}{s.load.own.running, s.attending} {
		for range cap(slots) {
			select {
			case slots <- struct{}{}:
			case <-ctx.Done():
				return
			}
		}
	}
}

// seeThrough lets a procedure that changes two sites finish when its caller goes
// away, so that it leaves nothing half made.
func (s *Site) seeThrough(ctx context.Context, procedure func(context.Context) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := s.load.own.enter(ctx); err != nil {
		return err
	}
	done := make(chan error, 1)
	go func() {
		defer s.load.own.leave()
		done <- procedure(s.life)
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}
