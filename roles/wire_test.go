package roles_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// hop is how long a message takes. A binary fraction keeps stored times exact.
const hop = time.Second / 64

var errCut = errors.New("the wire is cut")

// packet is one message on its way.
type packet struct {
	from, to string
	sent     time.Time
	raw      []byte
	message  qsig.Message
	apdus    []qsig.APDU
}

// String gives the message as the annexes' figures do.
func (p packet) String() string {
	text := fmt.Sprintf("%s → %s: %v", p.from, p.to, p.message.Type)
	for _, apdu := range p.apdus {
		switch apdu.Component {
		case qsig.Invoke:
			text += fmt.Sprintf(" %v.inv", apdu.Opcode)
		case qsig.Result:
			text += fmt.Sprintf(" %v.res", apdu.Opcode)
		case qsig.Error:
			text += fmt.Sprintf(" err(%v)", apdu.Error)
		default:
			text += fmt.Sprintf(" rej(%v)", apdu.Problem)
		}
	}
	if cause, ok := p.message.Cause(); ok && cause != qsig.CauseNormalClearing {
		text += fmt.Sprintf(" #%d", cause)
	}
	return text
}

// fate says after what delays a packet arrives: never, once, or more often.
type fate func(packet) []time.Duration

// once gives those delays to the first packet that contains words.
func once(words string, delays ...time.Duration) fate {
	var done bool
	return func(p packet) []time.Duration {
		if done || !strings.Contains(p.String(), words) {
			return []time.Duration{hop}
		}
		done = true
		return delays
	}
}

// losing loses every packet that contains words.
func losing(words string) fate {
	return func(p packet) []time.Duration {
		if strings.Contains(p.String(), words) {
			return nil
		}
		return []time.Duration{hop}
	}
}

// lane is one direction of a wire.
type lane struct {
	busyUntil time.Time
}

// wire is what one site dials to reach another, like a TCP connection.
type wire struct {
	net      *network
	from, to *site

	cut       bool
	near, far *signalling.Link
	hangUp    func(crashed *site)
}

func (w *wire) Ready() error {
	w.net.mu.Lock()
	defer w.net.mu.Unlock()
	return w.ready()
}

func (w *wire) ready() error {
	if w.cut || w.to.serve == nil || w.from.serve == nil {
		return errCut
	}
	return nil
}

func (w *wire) Connect(_ context.Context, setup signalling.Setup) (*signalling.Conn, error) {
	link, err := w.dial()
	if err != nil {
		return nil, err
	}
	return link.Connect(setup)
}

func (w *wire) dial() (*signalling.Link, error) {
	w.net.mu.Lock()
	defer w.net.mu.Unlock()
	if err := w.ready(); err != nil || w.near != nil {
		return w.near, err
	}
	var near, far *signalling.Link
	var out, back lane
	config := signalling.Config{Serve: w.to.serve, Send: func(raw []byte) { w.net.carry(&back, w.to, w.from, raw, near) }}
	if w.net.provesNeighbours {
		config.Neighbour = w.from.name
	}
	far = signalling.NewLink(config)
	near = signalling.NewLink(signalling.Config{Send: func(raw []byte) { w.net.carry(&out, w.from, w.to, raw, far) }})
	w.near, w.far = near, far
	w.hangUp = func(crashed *site) { // what a site sent before it died still arrives
		dead, survivor, last := near, far, &out
		if crashed == w.to {
			dead, survivor, last = far, near, &back
		}
		dead.Close(errCut)
		w.net.mu.Lock()
		defer w.net.mu.Unlock()
		time.AfterFunc(last.queue(0), func() { survivor.Close(errCut) })
	}
	return near, nil
}

func (w *wire) reset(crashed *site) {
	w.net.mu.Lock()
	hangUp := w.hangUp
	w.near, w.far, w.hangUp = nil, nil, nil
	w.net.mu.Unlock()
	if hangUp != nil {
		hangUp(crashed)
	}
}

// queue lengthens a delay so that nothing overtakes.
func (l *lane) queue(delay time.Duration) time.Duration {
	delay = max(delay, time.Until(l.busyUntil)+time.Second/512)
	l.busyUntil = time.Now().Add(delay)
	return delay
}

func (n *network) carry(l *lane, from, to *site, raw []byte, receiver *signalling.Link) {
	p := n.record(from, to, raw)
	n.mu.Lock()
	defer n.mu.Unlock()
	delays := []time.Duration{hop}
	if n.fate != nil {
		delays = n.fate(p)
	}
	for _, delay := range delays {
		if !n.reorders {
			delay = l.queue(delay)
		}
		time.AfterFunc(delay, func() {
			if err := receiver.Receive(raw); err != nil {
				n.t.Errorf("%v: %v", p, err)
			}
		})
	}
}

func (n *network) record(from, to *site, raw []byte) packet {
	p := packet{from: from.name, to: to.name, sent: time.Now(), raw: raw}
	var malformed, unsound error
	p.message, malformed = qsig.ParseMessage(raw)
	p.apdus, unsound = p.message.APDUs()
	n.mu.Lock()
	defer n.mu.Unlock()
	if !from.foreign {
		if err := errors.Join(malformed, unsound); err != nil {
			n.t.Errorf("%s sent % x: %v", from.name, raw, err)
		}
		everSent.add(p)
	}
	n.trace = append(n.trace, p)
	return p
}

// takeTrace returns what was sent since the last look. What left at one instant
// is put in a fixed order: answers before new connections, and then by its text.
func (n *network) takeTrace() []packet {
	n.settle()
	n.mu.Lock()
	defer n.mu.Unlock()
	trace := n.trace
	n.trace = nil
	rank := func(p packet) string {
		if p.message.Type == qsig.MsgSetup {
			return "2" + p.String()
		}
		return "1" + p.from + p.to
	}
	slices.SortStableFunc(trace, func(a, b packet) int { return cmp.Or(a.sent.Compare(b.sent), cmp.Compare(rank(a), rank(b))) })
	return trace
}

// expect checks the messages since the last look, but for those that only open and close a connection.
func (n *network) expect(want ...string) []packet {
	n.t.Helper()
	return n.compare(slices.DeleteFunc(n.takeTrace(), func(p packet) bool {
		cause, clears := p.message.Cause()
		return len(p.apdus) == 0 && (!clears || cause == qsig.CauseNormalClearing) &&
			p.message.Type != qsig.MsgSetup && p.message.Type != qsig.MsgProgress
	}), want)
}

func (n *network) compare(trace []packet, want []string) []packet {
	n.t.Helper()
	got := make([]string, len(trace))
	for i, p := range trace {
		got[i] = p.String()
	}
	if !slices.Equal(got, want) {
		n.t.Fatalf("the messages were\n\t%s\nwant\n\t%s", strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
	}
	return trace
}

// argumentIn returns the argument of the packet's invoke of op.
func argumentIn[A, R any](n *network, p packet, op qsig.Operation[A, R]) A {
	n.t.Helper()
	i := slices.IndexFunc(p.apdus, func(apdu qsig.APDU) bool { return apdu.Component == qsig.Invoke && apdu.Opcode == op.Code() })
	if i < 0 {
		n.t.Fatalf("%v has no %v", p, op.Code())
	}
	return must(op.Argument(p.apdus[i]))
}

// collection keeps one message of each shape.
type collection struct {
	mu      sync.Mutex
	packets map[string]packet
}

// everSent is what our sites have sent in all tests so far.
var everSent = collection{packets: map[string]packet{}}

func (c *collection) add(p packet) {
	shape := p
	shape.from, shape.to = "", ""
	c.mu.Lock()
	defer c.mu.Unlock()
	c.packets[fmt.Sprint(shape, len(p.raw))] = p
}
