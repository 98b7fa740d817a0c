package asterisk_test

import (
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

var installation *lab.Asterisk

const (
	childConfig = "PUM_TEST_NODE"
	causeNormal = 16
)

func TestMain(m *testing.M) {
	if config := os.Getenv(childConfig); config != "" {
		runChildNode(config)
	}
	var err error
	if installation, err = lab.FindAsterisk(context.Background(), os.Stderr); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	// These tests mostly wait, so more can run at once than there are cores.
	if err := flag.Set("test.parallel", "4"); err != nil {
		panic(err)
	}
	os.Exit(lab.Isolate(m.Run))
}

// runChildNode is a node that tests can freeze and kill. It rejects every call
// with cause 34, its dialogue asks for a PIN, and it shows user 1500 as busy.
func runChildNode(encoded string) {
	var config asterisk.Config
	if err := json.Unmarshal([]byte(encoded), &config); err != nil {
		panic(err)
	}
	s := &script{
		incoming: always(connectors.Verdict{Action: connectors.Reject, Cause: 34}),
		converse: func(ctx context.Context, _ connectors.Call, line connectors.Line) int {
			digits, err := line.Collect(ctx, connectors.AskPIN)
			fmt.Printf("collected %q, %v\n", digits, err)
			return causeNormal
		},
	}
	s.reports.onConnected = func() { fmt.Println("lit 1500:", s.pbx.ShowActivity(context.Background(), "1500", connectors.Busy)) }
	panic(must(asterisk.New(config, s, slog.Default())).Run(context.Background()))
}

// must is for steps of the lab that fail only if the test cannot go on.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type (
	incomingFunc func(context.Context, connectors.Call) connectors.Verdict
	converseFunc func(context.Context, connectors.Call, connectors.Line) int
)

func always(v connectors.Verdict) incomingFunc {
	return func(context.Context, connectors.Call) connectors.Verdict { return v }
}

var ann = connectors.Party{Number: "1500", Name: "Ann Lee"}

func routeTo(target string) connectors.Verdict {
	return connectors.Verdict{Action: connectors.Route, Way: connectors.WayDesk, Target: target, User: ann}
}

// script is a handler whose behaviour a test replaces as it goes.
type script struct {
	mu       sync.Mutex
	incoming incomingFunc
	converse converseFunc
	last     connectors.Call
	pbx      connectors.Switch
	reports  reports
}

func (s *script) Route(ctx context.Context, call connectors.Call) connectors.Verdict {
	s.mu.Lock()
	incoming := s.incoming
	s.last = call
	s.mu.Unlock()
	return incoming(ctx, call)
}

func (s *script) Converse(ctx context.Context, call connectors.Call, line connectors.Line) int {
	s.mu.Lock()
	converse := s.converse
	s.last = call
	s.mu.Unlock()
	return converse(ctx, call, line)
}

func (s *script) Attach(_ string, to connectors.Switch) connectors.Monitor {
	s.pbx = to
	return &s.reports
}

func (s *script) onCall(f incomingFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.incoming, s.last = f, connectors.Call{}
}

func (s *script) onCode(f converseFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.converse = f
}

// asked returns the latest call, less its ID.
func (s *script) asked() connectors.Call {
	s.mu.Lock()
	defer s.mu.Unlock()
	call := s.last
	call.ID = ""
	return call
}

// A pbx is a site with desks 1001 to 1003, a carrier, and a phone that stands
// for the trunk to the peer Paris.
type pbx struct {
	*lab.Site
	t      *testing.T
	ctx    context.Context
	dir    string
	phones map[string]*lab.Phone
}

func newPBX(t *testing.T, config lab.SiteConfig) *pbx {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), 90*time.Second)
	t.Cleanup(cancel)
	config.Name, config.Dir, config.Hook = cmp.Or(config.Name, "berlin"), t.TempDir(), cmp.Or(config.Hook, asterisk.Dialplan)
	if config.Desks == nil {
		config.Desks, config.Lines = []string{"1001", "1002", "1003"}, []string{"carrier", "paris"}
	}
	site, err := installation.StartSite(ctx, config)
	if err != nil {
		t.Fatal(err)
	}
	p := &pbx{Site: site, t: t, ctx: ctx, dir: config.Dir, phones: map[string]*lab.Phone{}}
	t.Cleanup(func() { p.close(len(config.Without) == 0) })
	for _, user := range append(config.Desks, config.Lines...) {
		p.phones[user], err = lab.NewPhone(ctx, site.SIPAddr, user)
		p.ok(err)
		t.Cleanup(p.phones[user].Close)
	}
	return p
}

// dialplanFault matches what Asterisk logs about a dialplan that is wrong.
var dialplanFault = regexp.MustCompile(`(WARNING|ERROR).* (pbx\w*\.c|ast_expr2\.\w+|func_\w+\.c|app_(stack|exec)\.c)`)

// expectedFault is a dead node of the HTTP hook, or a version that lacks an optional application.
var expectedFault = regexp.MustCompile(`func_curl\.c|application \(PJSIPHangup\)`)

func (p *pbx) close(complete bool) {
	if !p.t.Failed() {
		if err := p.WaitIdle(p.ctx); err != nil {
			p.t.Error(err)
		}
	}
	p.Stop()
	lines := p.Process.Lines()
	for _, line := range lines {
		if complete && dialplanFault.MatchString(line) && !expectedFault.MatchString(line) {
			p.t.Error(line)
		}
	}
	if p.t.Failed() {
		p.t.Logf("%s logged:\n%s", installation.Version, strings.Join(lines[max(0, len(lines)-60):], "\n"))
	}
}

// run names a step that shares the site with those before and after it.
func (p *pbx) run(name string, step func(p *pbx)) {
	p.t.Run(name, func(t *testing.T) {
		sub := *p
		sub.t = t
		var cancel context.CancelFunc
		sub.ctx, cancel = context.WithTimeout(p.ctx, 30*time.Second)
		defer cancel()
		step(&sub)
		sub.ok(p.WaitIdle(sub.ctx))
	})
	if p.t.Failed() {
		p.t.FailNow()
	}
}

func (p *pbx) ok(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func expect[T comparable](p *pbx, what string, got, want T) {
	p.t.Helper()
	if got != want {
		p.t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func await[T any](p *pbx, events <-chan T) (event T) {
	p.t.Helper()
	select {
	case event = <-events:
	case <-p.ctx.Done():
		p.t.Fatal("the event did not come")
	}
	return event
}

func (p *pbx) eventually(what string, holds func() bool) {
	p.t.Helper()
	for !holds() {
		if !wait.Pause(p.ctx, 10*time.Millisecond) {
			p.t.Fatal("still waiting for", what)
		}
	}
}

func (p *pbx) dial(from, number string, headers ...lab.Header) *lab.Call {
	p.t.Helper()
	call, err := p.phones[from].Dial(number, headers...)
	p.ok(err)
	return call
}

func (p *pbx) rings(phone string) *lab.Call {
	p.t.Helper()
	call, err := p.phones[phone].WaitRing(p.ctx)
	p.ok(err)
	return call
}

// reaches checks that a call rings a phone, which answers; the caller hangs up.
func (p *pbx) reaches(call *lab.Call, phone string) lab.Invite {
	p.t.Helper()
	return p.talk(call, p.rings(phone))
}

func (p *pbx) talk(caller, callee *lab.Call) lab.Invite {
	p.t.Helper()
	p.ok(callee.Answer())
	p.ok(caller.WaitAnswer(p.ctx))
	p.ok(caller.HangUp(p.ctx))
	_, err := callee.WaitEnd(p.ctx)
	p.ok(err)
	return callee.Invite
}

func (p *pbx) ends(call *lab.Call, status, cause int) {
	p.t.Helper()
	outcome, err := call.WaitEnd(p.ctx)
	p.ok(err)
	expect(p, "outcome", outcome, lab.Outcome{Status: status, Cause: cause})
}

// reported waits for the dialplan's Verbose(0,report:...) and returns the rest.
func (p *pbx) reported(mark int) string {
	p.t.Helper()
	line, err := p.Process.WaitLine(p.ctx, mark, `^(\[.*\] )?\s*report:`)
	p.ok(err)
	_, report, _ := strings.Cut(line, "report:")
	return report
}

func (p *pbx) config(app string) asterisk.Config {
	return asterisk.Config{
		URL: p.ARIURL, Username: p.ARIUser, Password: p.ARIPassword, App: app,
		Trunks:  map[string]string{"Paris": "PJSIP/paris"},
		Prompts: map[string]string{"logged_in": "beep&beeperr"},
	}
}

// A node is a running connector.
type node struct {
	*asterisk.Connector
	*script
	logged *logBuffer
	stop   func()
	// endDrain cuts off the dialogues of a node that is stopping.
	endDrain func()
}

func (p *pbx) launch(config asterisk.Config) *node {
	n := &node{script: &script{incoming: always(connectors.Verdict{Action: connectors.Pass})}, logged: &logBuffer{}}
	n.Connector = must(asterisk.New(config, n.script, slog.New(slog.NewTextHandler(n.logged, &slog.HandlerOptions{Level: slog.LevelDebug}))))
	drained := make(chan time.Time)
	n.EndDrainOn(drained)
	n.endDrain = sync.OnceFunc(func() { close(drained) })
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- n.Run(ctx) }()
	n.stop = sync.OnceFunc(func() {
		cancel()
		expect(p, "Run's result", <-done, nil)
	})
	p.t.Cleanup(func() {
		n.endDrain()
		n.stop()
		if p.t.Failed() {
			p.t.Log(n.logged)
		}
	})
	return n
}

func (p *pbx) start(config asterisk.Config) *node {
	p.t.Helper()
	n := p.launch(config)
	p.ready(n)
	return n
}

func (p *pbx) ready(n *node) {
	p.t.Helper()
	p.eventually("readiness", func() bool { return n.Ready() == nil })
}

func (p *pbx) unready(n *node, reason string) {
	p.t.Helper()
	p.eventually("the problem "+reason, func() bool { return strings.Contains(fmt.Sprint(n.Ready()), reason) })
	p.logs(n, reason)
}

func (p *pbx) logs(n *node, text string) {
	p.t.Helper()
	p.eventually("the log line "+text, func() bool { return strings.Contains(n.logged.String(), text) })
}

func (p *pbx) startChild(app string) *lab.Process {
	p.t.Helper()
	return p.spawn(p.config(app))
}

func (p *pbx) spawn(config asterisk.Config) *lab.Process {
	p.t.Helper()
	cmd := exec.Command(must(os.Executable()))
	cmd.Env = append(os.Environ(), childConfig+"="+string(must(json.Marshal(config))))
	child, err := lab.StartProcess("node "+config.App, cmd)
	p.ok(err)
	p.t.Cleanup(child.Kill)
	_, err = child.WaitLine(p.ctx, 0, "connected to Asterisk")
	p.ok(err)
	return child
}

type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *logBuffer) Write(line []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(line)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
