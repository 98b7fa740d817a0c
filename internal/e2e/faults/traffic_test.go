package faults

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const (
	walkerCount, newcomerCount, rusherCount = 5, 200, 100

	walkPause, lookPause, arrivalPause = 200 * time.Millisecond, 40 * time.Millisecond, 150 * time.Millisecond

	loginLimit, lookLimit = 20 * time.Second, 2 * time.Second
	dialogueLimit         = 40 * time.Second
)

// The crowd is the newcomers and then the rushers. Each has a desk, without a phone, at each site.
func crowdUser(i int) string       { return strconv.Itoa(1200 + i) }
func crowdDesk(i, site int) string { return strconv.Itoa(1600 + 1000*(site%2) + i) }

type kind string

const (
	login   kind = "log-in"
	arrival kind = "newcomer's log-in"
	lookUp  kind = "look-up"
	call    kind = "call"
)

// An op is one request and its outcome.
type op struct {
	kind         kind
	user, desk   string // the desk is the one asked for, or the answer; "" is nowhere
	began, ended time.Time
	err          error
	refused      bool // the error is a node's answer, so the request is over
	cached       bool
	fromParis    bool
	unsettled    bool // of a call: the user's latest log-in had failed
	stranded     bool
	redialled    bool
}

func (o op) String() string {
	const clock = "15:04:05.000"
	return fmt.Sprintf("%s-%s %s of %s at %q (from paris: %v): %v", o.began.Format(clock), o.ended.Format(clock), o.kind, o.user, o.desk, o.fromParis, o.err)
}

// A walker goes from desk to desk, is called at each, and tries again where a log-in fails.
type walker struct {
	user    string
	byPhone bool // keys in *11, where the others use the API
	phones  []*lab.Phone
	step    int
	served  atomic.Pointer[time.Time] // when the latest log-in began that worked and brought a call
}

func (w *walker) phone() *lab.Phone { return w.phones[w.step%len(w.phones)] }
func (w *walker) desk() string      { return w.phone().User }

// traffic is the steady load during one fault.
type traffic struct {
	*rig
	fault   fault
	start   map[string]string // each walker's desk
	running sync.WaitGroup
	stopped atomic.Bool

	mu  sync.Mutex
	ops []op
}

func (r *rig) startTraffic(f fault) *traffic {
	r.rounds++
	t := &traffic{rig: r, fault: f, start: map[string]string{}}
	for _, w := range r.walkers {
		t.start[w.user] = w.desk()
		t.running.Go(func() { t.look(w.user) })
		if t.walks(w) {
			t.running.Go(func() { t.walk(w) })
		}
	}
	t.running.Go(t.arrive)
	r.Cleanup(t.stop)
	return t
}

// walks is false for the one who follows the prompts in the log of a switch that is to die.
func (t *traffic) walks(w *walker) bool { return !w.byPhone || !t.fault.killsSwitch }

func (t *traffic) stop() {
	t.stopped.Store(true)
	t.running.Wait()
}

func (t *traffic) record(o op, limit time.Duration, do func(context.Context, *op) error) op {
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	defer cancel()
	o.began = time.Now()
	o.err = do(ctx, &o)
	o.ended = time.Now()
	_, o.refused = errors.AsType[*api.Problem](o.err)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.ops = append(t.ops, o)
	return o
}

func (t *traffic) byAPI(ctx context.Context, o *op) error { return t.logIn(ctx, o.user, o.desk) }

// arrive has each newcomer log in once, so that no later log-in can hide a lost one.
func (t *traffic) arrive() {
	for i := 0; i < newcomerCount && !t.stopped.Load(); i++ {
		t.running.Go(func() {
			t.record(op{kind: arrival, user: crowdUser(i), desk: crowdDesk(i, i+t.rounds)}, loginLimit, t.byAPI)
		})
		time.Sleep(arrivalPause)
	}
}

func (t *traffic) walk(w *walker) {
	logIn, limit := t.byAPI, loginLimit
	if w.byPhone {
		logIn, limit = func(ctx context.Context, o *op) error { return t.keyIn(ctx, w.phone(), o) }, dialogueLimit
	}
	for settled, calls := true, 0; !t.stopped.Load(); calls++ {
		if settled {
			w.step++
		}
		attempt := t.record(op{kind: login, user: w.user, desk: w.desk()}, limit, logIn)
		settled = attempt.err == nil
		// Callers change sides at another beat than the user does.
		dialling := op{kind: call, user: w.user, fromParis: calls%3 == 0, unsettled: !settled}
		ring := func(ctx context.Context, o *op) error { return t.ring(ctx, w, o) }
		if t.record(dialling, callLimit, ring).err == nil && settled {
			w.served.Store(&attempt.began)
		}
		time.Sleep(walkPause)
	}
}

func (t *traffic) keyIn(ctx context.Context, phone *lab.Phone, o *op) error {
	pbx := t.berlin.PBX
	mark := pbx.Mark()
	dialogue, err := phone.Dial("*11")
	if err != nil {
		return err
	}
	talking, hungUp := context.WithCancel(ctx)
	defer hungUp()
	go func() {
		_, _ = dialogue.WaitEnd(talking)
		hungUp()
	}()
	answer := func(prompt connectors.Prompt, keys string) bool {
		heard, err := pbx.WaitPrompt(talking, mark, phone.User, prompt)
		mark = max(mark, heard)
		return err == nil && dialogue.Key(talking, keys) == nil
	}
	for asked := true; asked; { // again if a busy machine has doubled a digit
		asked = answer(connectors.AskNumber, o.user+"#") && answer(connectors.AskPIN, pin+"#")
	}
	outcome, err := dialogue.WaitEnd(ctx)
	if o.stranded = err != nil; o.stranded {
		return err
	}
	logged, cancel := context.WithTimeout(ctx, time.Second) // the log lags a little
	defer cancel()
	if _, err := pbx.WaitPrompt(logged, mark, phone.User, connectors.LoggedIn); err != nil {
		return fmt.Errorf("the dialogue ended with %+v", outcome)
	}
	return nil
}

// ring calls a walker, and notes which phone rang.
func (t *traffic) ring(ctx context.Context, w *walker, o *op) error {
	err := t.dial(ctx, w, o)
	if err != nil && !o.stranded && redial {
		o.redialled, err = true, t.dial(ctx, w, o)
	}
	return err
}

func (t *traffic) dial(ctx context.Context, w *walker, o *op) (err error) {
	from := t.berlin
	if o.fromParis {
		from = t.paris
	}
	o.desk, err = letRing(ctx, from.caller, w.user, w.phones...)
	o.stranded = err != nil && ctx.Err() != nil
	return err
}

// letRing makes a call, and returns which of the phones rang. It is the caller who hangs up, because
// Asterisk 22.10 can crash as it ends a call that the far end has just refused (asterisk/asterisk#1985).
func letRing(ctx context.Context, caller *lab.Phone, number string, phones ...*lab.Phone) (desks string, _ error) {
	var before []int
	for _, phone := range phones {
		before = append(before, phone.Rings())
	}
	someoneRang := func() error {
		desks = ""
		for i, phone := range phones {
			if phone.Rings() > before[i] {
				desks += phone.User // two make a desk that no model allows
			}
		}
		if desks == "" {
			return errors.New("it rang nowhere")
		}
		return nil
	}
	placed, err := caller.Dial(number)
	if err != nil {
		return "", err
	}
	if placed.WaitRingback(ctx) {
		_ = testbed.Eventually(ctx, someoneRang) // a phone counts a call just after it has said that it rings
	}
	if err := placed.HangUp(ctx); err != nil && ctx.Err() != nil {
		return "", err
	}
	if err := someoneRang(); err != nil {
		outcome, failure := placed.WaitEnd(ctx)
		return "", errors.Join(fmt.Errorf("%w: %+v", err, outcome), failure)
	}
	return desks, nil
}

// look asks where a user is, from each site in turn.
func (t *traffic) look(user string) {
	for i := 0; !t.stopped.Load(); i++ {
		t.record(op{kind: lookUp, user: user, fromParis: i%2 == 0}, lookLimit, t.locate)
		time.Sleep(lookPause)
	}
}

func (t *traffic) locate(ctx context.Context, o *op) error {
	from := t.berlin
	if o.fromParis {
		from = t.paris
	}
	var location api.Location
	err := from.call(ctx, "GET /v1/users/"+o.user+"/location", nil, &location)
	problem, refused := errors.AsType[*api.Problem](err)
	if o.desk = location.Desk; !refused {
		return err
	}
	if problem.Code == qsig.ErrNotAvailable.Error() {
		return nil
	}
	var verdict api.Verdict
	if !o.fromParis && from.call(ctx, "GET /v1/explain?number="+o.user, nil, &verdict) == nil && verdict.Cached {
		o.desk, o.cached = verdict.Target, true
	}
	return err
}

// awaitService waits until every walker has logged in and been called since a time.
func (t *traffic) awaitService(since time.Time) {
	t.Helper()
	for giveUp := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		var waiting []string
		for _, w := range t.walkers {
			if served := w.served.Load(); t.walks(w) && (served == nil || served.Before(since)) {
				waiting = append(waiting, w.user)
			}
		}
		if len(waiting) == 0 {
			return
		}
		if time.Now().After(giveUp) {
			t.stop()
			t.Fatalf("%v cannot log in and be called:\n%s", waiting, t.latest(waiting[0], time.Now()))
		}
	}
}
