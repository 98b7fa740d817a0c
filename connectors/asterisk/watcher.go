package asterisk

import (
	"context"
	"errors"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
)

const (
	// roundTime is how long a handset's further contact, which raises no event, can go unseen.
	roundTime = 5 * time.Second
	// surveyTime is how long anything else can, such as a second message in a mailbox.
	surveyTime = 30 * time.Second
	// gatherTime is how long changes are gathered before they are reported. By then the call that
	// caused them has been set up, and a state that has already passed costs Asterisk no write.
	gatherTime = 50 * time.Millisecond
	// Each change that is reported puts the next report off by restPerChange, up to maxRest.
	// So in a rush keys lag, and leave Asterisk's time to the calls.
	restPerChange = 20 * time.Millisecond
	maxRest       = 2 * time.Second
)

// A watcher reports one connection's device states to the monitor. It surveys
// and takes events on one goroutine, so that an older survey never undoes an event.
type watcher struct {
	*Connector
	wake      chan struct{}
	mu        sync.Mutex
	changes   map[string]string // the latest state of each device, not yet reported
	signalled bool              // a guard has put keys out, even if another node has armed the signal again since

	able       abilities         // nil until they are known
	surveyed   time.Time         // zero until the monitor has been told of the connection
	restsUntil time.Time         // the earliest time for the next report
	registered map[string]string // handsets' endpoints, by desk
	complaint  string            // the failure that was logged last
}

func newWatcher(c *Connector) *watcher {
	return &watcher{Connector: c, wake: make(chan struct{}, 1), changes: map[string]string{}, registered: map[string]string{}}
}

// deliver never blocks.
func (w *watcher) deliver(device, state string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.changes[device] = state
	if device == signalDevice && !isLit(state) {
		w.signalled = true
	}
	offer(w.wake, struct{}{})
}

func (w *watcher) run(ctx context.Context) {
	defer w.abilities.Store(nil)
	w.watched.Clear() // Asterisk may have restarted
	w.states.Clear()
	w.counts.Clear()
	rounds := time.NewTicker(roundTime)
	defer rounds.Stop()
	for step := w.round; ; {
		if err := step(ctx); err != nil && ctx.Err() == nil && err.Error() != w.complaint {
			w.complaint = err.Error()
			w.log.Warn("cannot follow the phones, for lamps and handsets; will keep trying", "error", err)
		}
		select {
		case <-w.wake:
			step = w.takeChanges
		case <-rounds.C:
			step = w.round
		case <-ctx.Done():
			return
		}
	}
}

// round surveys the phones if that is due, and otherwise looks only at the handsets.
func (w *watcher) round(ctx context.Context) error {
	if w.able == nil {
		if err := w.prepare(ctx); err != nil {
			return err
		}
	}
	if time.Since(w.surveyed) < surveyTime {
		return errors.Join(w.restamp(ctx, maps.Clone(w.registered)), w.recountHidden(ctx))
	}
	w.subscriptions.Clear()
	survey, err := w.survey(ctx)
	if err != nil {
		return err
	}
	report := w.monitor.Surveyed
	if w.surveyed.IsZero() {
		report = w.monitor.Connected
	}
	report(survey)
	w.surveyed, w.complaint = time.Now(), ""
	return errors.Join(w.shareMailboxes(ctx), w.recountMailboxes(ctx), w.recountHidden(ctx))
}

// prepare finds out what this Asterisk can do, and says once what it cannot.
func (w *watcher) prepare(ctx context.Context) error {
	modules, err := w.control.Modules(ctx)
	able, shortfalls := abilities(modules), abilities(modules).shortfalls(w.config)
	if errors.Is(err, ari.ErrNoModule) {
		shortfalls, err = []connectors.Finding{modulesUnknown}, nil
	}
	w.control.hasCDR.Store(able["func_cdr"])
	if err == nil && able.meet(need{modules: controlModules}) {
		err = w.control.checkDialplan(ctx)
	}
	if err == nil && w.config.BusyLamps && able.meet(needDevices) {
		if able.meet(needLeftovers) {
			err = w.clearBusyLamps(ctx)
		}
		if err == nil {
			err = w.relightKeys(ctx)
		}
	}
	if err != nil {
		return err
	}
	for _, finding := range shortfalls {
		w.log.Warn("a module is missing: "+finding.Message, "remedy", finding.Remedy)
	}
	w.able = able
	w.abilities.Store(&able)
	return nil
}

// survey reads the state of each phone that matters, and subscribes to its changes.
func (w *watcher) survey(ctx context.Context) (survey connectors.Survey, err error) {
	var handsets, busy map[string]string
	survey.Blind = !w.able.meet(needDevices)
	for news := w.able.meet(needDevices); news; { // what was found before it was watched may be out of date
		var wanted []string
		if handsets, busy, wanted, err = w.findDesks(ctx); err == nil {
			news, err = w.watch(ctx, wanted...)
		}
		if err != nil {
			return survey, err
		}
	}
	if len(handsets)+len(busy) == 0 {
		clear(w.registered)
		return survey, nil
	}
	err = w.control.read(ctx, func(read reader) error {
		states, err := read.byDesk("DEVICE_STATE(%s)", busy)
		if err != nil {
			return err
		}
		survey.Activities = map[string]connectors.Activity{}
		for number, state := range states {
			survey.Activities[number] = activityOf(state)
		}
		survey.Registrations, err = w.stamps(read, handsets)
		return err
	})
	if err == nil {
		w.registered = handsets
	}
	return survey, err
}

// findDesks returns, by desk, the endpoints of the handsets that are registered and of the desks that
// have a call. It also lists all the endpoints whose states matter.
func (w *watcher) findDesks(ctx context.Context) (handsets, busy map[string]string, wanted []string, err error) {
	listed, err := w.control.Endpoints(ctx)
	handsets, busy = map[string]string{}, map[string]string{}
	for _, found := range listed {
		endpoint := found.Technology + "/" + found.Resource
		number, _ := w.endpoints.owner(endpoint)
		if number == "" {
			continue
		}
		wanted = append(wanted, endpoint)
		if len(found.Channels) > 0 {
			busy[number] = endpoint
		}
		if w.monitor.IsHandset(number) && found.State == "online" {
			handsets[number] = endpoint
		}
	}
	return handsets, busy, wanted, err
}

// lampWaits reports whether a mailbox has changed, which leaves a lamp wrong until it is reported.
func (w *watcher) lampWaits() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	for device := range w.changes {
		if strings.HasPrefix(device, mailboxDevice) {
			return true
		}
	}
	return false
}

func (w *watcher) takeChanges(ctx context.Context) error {
	if !w.lampWaits() {
		wait.Pause(ctx, max(gatherTime, time.Until(w.restsUntil)))
	}
	w.mu.Lock()
	select {
	case <-w.wake: // for changes that are taken now
	default:
	}
	changes, signalled := w.changes, w.signalled
	w.changes, w.signalled = map[string]string{}, false
	w.mu.Unlock()
	w.restsUntil = time.Now().Add(min(time.Duration(len(changes))*restPerChange, maxRest))
	arrivals := map[string]string{}
	for device, state := range changes {
		if number, _ := w.endpoints.owner(device); number != "" {
			if w.deskChanged(number, device, state) {
				arrivals[number] = device
			}
		} else if desk, ok := pseudoDevices.NumberIn(device); ok {
			w.pseudoMailboxChanged(desk, state)
		} else if strings.HasPrefix(device, mailboxDevice) {
			w.mailboxChanged(device)
		}
	}
	var err error
	if signalled {
		err = w.relightKeys(ctx)
	}
	if err != nil {
		w.mu.Lock()
		w.signalled = true // for the next change
		w.mu.Unlock()
	}
	return errors.Join(err, w.restamp(ctx, arrivals))
}

// deskChanged reports whether the desk is a handset that has just registered.
func (w *watcher) deskChanged(number, endpoint, state string) (arrived bool) {
	w.monitor.Activity(number, activityOf(state))
	if !w.monitor.IsHandset(number) || !w.able.meet(needDevices) {
		return false
	}
	if !reachable(state) {
		delete(w.registered, number)
		w.monitor.Registration(number, "")
		return false
	}
	arrived = w.registered[number] == ""
	w.registered[number] = endpoint
	return arrived
}
