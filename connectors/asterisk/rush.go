package asterisk

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
)

const (
	// rushEvents in a second, which is about 30 calls, are a rush. The watcher then lets keys lag in any case.
	rushEvents = 150
	// readsPerEvent is how many devices can be read for the cost of one event, with room to spare.
	readsPerEvent = 3
	rushPoll      = time.Second
	// rushPolls are made before events are tried again.
	rushPolls = 10
)

// plainDevice can stand in a function's arguments.
var plainDevice = regexp.MustCompile(`^[\w:/@.+*#-]+$`)

func isUnreadable(device string) bool { return !plainDevice.MatchString(device) }

// A rushPoller passes devices' events on to a watcher. While they come so fast that reading every device costs less,
// it has Asterisk hold them back, and reads instead. It does that by the app's filter: ending a subscription while
// its events flow can deadlock ARI, as [ari.Client.WatchDevices] says.
type rushPoller struct {
	*Connector
	deliver func(device, state string)
	crowded chan struct{}

	mu     sync.Mutex
	states map[string]string // the latest of each device that was passed on
	heard  map[string]bool   // the devices that have had an event since the latest read began
	since  time.Time         // the start of the second in which events are being counted
	events int
}

func newRushPoller(c *Connector, deliver func(device, state string)) *rushPoller {
	return &rushPoller{
		Connector: c, deliver: deliver, crowded: make(chan struct{}, 1),
		states: map[string]string{}, heard: map[string]bool{},
	}
}

// hear takes an event, and never blocks.
func (r *rushPoller) hear(device, state string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.states[device], r.heard[device] = state, true
	r.deliver(device, state)
	if time.Since(r.since) > time.Second {
		r.since, r.events = time.Now(), 0
	}
	r.events++
	if r.events%rushEvents == 0 {
		offer(r.crowded, struct{}{})
	}
}

func (r *rushPoller) run(ctx context.Context) {
	for {
		select {
		case <-r.crowded:
		case <-ctx.Done():
			return
		}
		if !r.paysToPoll() {
			continue
		}
		if err := r.poll(ctx); err != nil {
			r.log.Debug("cannot read the phones' states, so their events go on", "why", err)
			wait.Pause(ctx, rushPolls*rushPoll)
			continue
		}
		r.pollForAWhile(ctx)
	}
}

func (r *rushPoller) paysToPoll() bool {
	devices := r.watchedDevices()
	if slices.ContainsFunc(devices, isUnreadable) {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return time.Since(r.since) <= time.Second && r.events >= max(rushEvents, len(devices)/readsPerEvent)
}

// pollForAWhile returns once events flow again and none has been missed, or the connection has ended.
// A new connection sets the filter anew.
func (r *rushPoller) pollForAWhile(ctx context.Context) {
	err := r.control.FilterEvents(ctx, r.config.App, ari.DeviceStateChanged)
	r.log.Debug("reading the phones' states in place of their events", "error", err)
	for polls := 1; err == nil && wait.Pause(ctx, rushPoll) && polls < rushPolls; polls++ {
		err = r.poll(ctx)
	}
	for ctx.Err() == nil {
		err = r.control.FilterEvents(ctx, r.config.App)
		if r.poll(ctx) == nil && err == nil {
			break
		}
		wait.Pause(ctx, rushPoll)
	}
	r.log.Debug("the phones' events flow again")
	// A guard's signal lasts only until some node has seen it, so a read may have missed one.
	if _, watched := r.watched.Load(signalDevice); watched {
		r.deliver(signalDevice, notInUse)
	}
}

// poll passes on the states that have changed without an event.
func (r *rushPoller) poll(ctx context.Context) error {
	r.mu.Lock()
	clear(r.heard)
	r.mu.Unlock()
	devices := slices.DeleteFunc(r.watchedDevices(), isUnreadable)
	read := reader(func(functions ...string) ([]string, error) { return r.glancer.glance(ctx, functions...) })
	states, err := read.each("DEVICE_STATE(%s)", devices)
	r.mu.Lock()
	defer r.mu.Unlock()
	for i, state := range states {
		device := devices[i]
		last, known := r.states[device]
		if r.heard[device] || state == last { // an event may be newer than what was read
			continue
		}
		r.states[device] = state
		// To report a mailbox that was only read for the first time would have every one counted.
		if known || !strings.HasPrefix(device, mailboxDevice) {
			r.deliver(device, state)
		}
	}
	return err
}
