package tcp

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

const (
	dialTimeout = 2 * time.Second
	redialPause = time.Second
	// minRedialPause keeps a rush of calls from becoming a rush of connections.
	minRedialPause = 20 * time.Millisecond
	// redialWait is how long an operation waits for a link that was down to be tried again.
	redialWait = 200 * time.Millisecond

	probeInterval = time.Second
	// A link is dead after this many unanswered probes. A far end that has never
	// said anything may not know the probe, so it gets longer than any operation's timer.
	deadAfter         = 3
	strangerDeadAfter = 20
)

var (
	errSilent = errors.New("the far end does not answer")
	errMute   = errors.New("the far end has never said anything")
)

// Peer keeps a link open to one of another site's addresses.
type Peer struct {
	name      string
	addresses []string
	config    Config
	dial      func(ctx context.Context, network, address string) (net.Conn, error)
	redial    chan struct{}

	mu      sync.Mutex
	link    *signalling.Link // nil while down
	down    error
	frozen  bool          // a quick try is of no use
	changed chan struct{} // closed when the link comes up, or every address has failed
}

// NewPeer returns a peer whose link is down until [Peer.Run] has connected it.
func NewPeer(name string, addresses []string, config Config) *Peer {
	return &Peer{
		name: name, addresses: addresses, config: config, dial: new(net.Dialer).DialContext,
		redial: make(chan struct{}, 1), down: errors.New("not connected yet"), changed: make(chan struct{}),
	}
}

// Ready returns nil while the link is up, and otherwise why it is down.
func (p *Peer) Ready() error {
	_, err := p.current()
	return err
}

// current says why the link is down and, if a quick try may bring it up, returns the channel that tells its outcome.
func (p *Peer) current() (tried <-chan struct{}, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.link != nil {
		return nil, nil
	}
	if !p.frozen {
		tried = p.changed
	}
	return tried, p.whyDown()
}

func (p *Peer) whyDown() error {
	return fmt.Errorf("%w to %s: %w", signalling.ErrLinkDown, p.name, p.down)
}

// Connect opens a signalling connection. On a link that is down it fails after
// one quick try, so that a peer which has just come back is not missed.
func (p *Peer) Connect(ctx context.Context, setup signalling.Setup) (*signalling.Conn, error) {
	if tried, down := p.current(); down != nil && tried != nil {
		select {
		case p.redial <- struct{}{}:
		default:
		}
		select {
		case <-tried:
		case <-time.After(redialWait):
		case <-ctx.Done():
		}
	}
	p.mu.Lock() // so that a link which has been replaced and is idle stays idle
	defer p.mu.Unlock()
	if p.link == nil {
		return nil, p.whyDown()
	}
	return p.link.Connect(setup)
}

// Run connects, and connects again to each address in turn, until ctx ends.
func (p *Peer) Run(ctx context.Context) {
	known := make([]history, len(p.addresses))
	var retiring sync.WaitGroup
	defer retiring.Wait()
	for ctx.Err() == nil {
		pause := redialPause
		for i, address := range p.addresses {
			err := p.hold(ctx, address, &known[i], &retiring)
			if errors.Is(err, errLeaving) { // its link serves while the next address is tried
				pause = 0
				continue
			}
			wasUp := p.wentDown(err, i == len(p.addresses)-1)
			if ctx.Err() == nil && (wasUp || known[i].failure != err.Error()) {
				p.config.log().Warn("link down", "peer", p.name, "address", address, "why", err)
			}
			if known[i].failure = err.Error(); wasUp && known[i].frozen { // another address may be well
				pause = 0
			}
		}
		time.Sleep(minRedialPause)
		select {
		case <-p.redial:
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
}

// history is what earlier connections to an address have shown.
type history struct {
	speaks  bool // it has said something
	answers bool // it has answered a probe
	frozen  bool // and then stopped, without closing the connection
	failure string
}

// hold runs one connection to its end, or until the far end says that it is leaving.
func (p *Peer) hold(ctx context.Context, address string, known *history, retiring *sync.WaitGroup) error {
	conn, err := p.open(ctx, address)
	if err != nil {
		known.frozen = false
		return err
	}
	config := signalling.Config{Serve: p.config.Serve, Log: p.config.log().With("peer", p.name)}
	if p.config.TLS != nil {
		config.Neighbour = p.name
	}
	s := newStream(conn, config)
	s.tap = p.config.tap(p.name)
	// The kernel accepts connections for a frozen process, and in TLS 1.3 a refusal
	// of our certificate comes after the handshake: only an answer proves such links.
	if known.frozen || p.config.TLS != nil {
		s.onHeard = func() { p.cameUp(s.link, address) }
	} else {
		p.cameUp(s.link, address)
	}
	go watch(s, *known)
	ended := make(chan error, 1)
	go func() {
		defer context.AfterFunc(ctx, func() { _ = s.fail(ctx.Err()) })()
		ended <- s.run()
	}()
	select {
	case err = <-ended:
	case <-s.leaving:
		err = errLeaving
		p.retire(s, retiring)
	}
	known.speaks = known.speaks || s.heard.Load() > 0
	known.answers = known.answers || s.answersProbes.Load()
	known.frozen = errors.Is(err, errSilent)
	return err
}

func (p *Peer) open(ctx context.Context, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	conn, err := p.dial(ctx, "tcp", address)
	if err != nil || p.config.TLS == nil {
		return conn, err
	}
	config := p.config.TLS.Clone()
	config.ServerName = p.name
	client := tls.Client(conn, config)
	if err := client.HandshakeContext(ctx); err != nil {
		conn.Close()
		return nil, err
	}
	return client, nil
}

// watch probes a link and ends a dead one. It counts probes, not seconds, so
// that a pause of our own does not condemn the far end. One that speaks, but
// does not know the probe, is left to TCP's keep-alive.
func watch(s *stream, known history) {
	ticker := time.NewTicker(probeInterval)
	defer ticker.Stop()
	var last uint64
	for probes, unanswered := 0, 0; ; probes, unanswered = probes+1, unanswered+1 {
		if heard := s.heard.Load(); heard != last {
			last, unanswered, known.speaks = heard, 0, true
		}
		switch answers := known.answers || s.answersProbes.Load(); {
		case answers && unanswered >= deadAfter:
			_ = s.fail(errSilent)
		case answers || probes < strangerDeadAfter:
			s.link.Probe()
		case !known.speaks:
			_ = s.fail(errMute)
		}
		select {
		case <-ticker.C:
		case <-s.closed:
			return
		}
	}
}

func (p *Peer) cameUp(link *signalling.Link, address string) {
	p.config.log().Info("link up", "peer", p.name, "address", address)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.link, p.down = link, nil
	p.announce()
}

func (p *Peer) wentDown(reason error, lastAddress bool) (wasUp bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	wasUp = p.link != nil
	failingOver := wasUp && len(p.addresses) > 1
	p.link, p.down, p.frozen = nil, reason, errors.Is(reason, errSilent) && !failingOver
	if lastAddress && !failingOver {
		p.announce()
	}
	return wasUp
}

func (p *Peer) announce() {
	close(p.changed)
	p.changed = make(chan struct{})
}
