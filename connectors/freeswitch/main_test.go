//go:build freeswitch

package freeswitch_test

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

var installation *lab.FreeSWITCH

func TestMain(m *testing.M) {
	if script := os.Getenv(faultyNodeVariable); script != "" {
		runFaultyNode(script)
	}
	var err error
	if installation, err = lab.FindFreeSWITCH(context.Background()); err == nil {
		err = flag.Set("test.parallel", "4") // the tests mostly wait
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(testbed.Main(m.Run))
}

// The desks of every bench, and a number that only a verdict can route.
const (
	callerDesk, ordinaryDesk, usersDesk, handset = "1101", "1102", "1103", "1501"
	user                                         = "1001"
	// stepLimit only keeps a failure from hanging.
	stepLimit = time.Minute
)

// A bench is a real FreeSWITCH with its phones.
type bench struct {
	*testing.T
	ctx                     context.Context
	site                    *lab.FreeSWITCHSite
	caller, ordinary, users *lab.Phone
	carrier                 *lab.Phone
}

func freePort(t *testing.T) int {
	port, err := lab.FreePort()
	if err != nil {
		t.Fatal(err)
	}
	return port
}

func newBench(t *testing.T, config lab.FreeSWITCHConfig) *bench {
	t.Helper()
	b := &bench{T: t}
	b.limit()
	config.Name, config.Dir, config.SIPPort = "bench", t.TempDir(), cmp.Or(config.SIPPort, freePort(t))
	config.Desks, config.Users = []string{callerDesk, ordinaryDesk, usersDesk, handset}, []string{user}
	var err error
	b.site, err = installation.StartSite(b.ctx, config)
	b.must(err)
	t.Cleanup(b.site.Stop)
	b.caller, b.ordinary, b.users, b.carrier = b.phone(callerDesk), b.phone(ordinaryDesk), b.phone(usersDesk), b.phone(lab.Carrier)
	return b
}

func (b *bench) limit() {
	ctx, cancel := context.WithTimeout(b.Context(), stepLimit)
	b.Cleanup(cancel)
	b.ctx = ctx
}

// run is a subtest, which must leave no channel. Its nodes stop when it ends.
func (b *bench) run(name string, test func(*bench)) {
	b.Run(name, func(t *testing.T) {
		sub, mark := *b, b.site.Mark()
		sub.T = t
		sub.limit()
		t.Cleanup(func() {
			if lines := b.site.Running().Lines(); t.Failed() {
				t.Log(strings.Join(lines[max(min(mark, len(lines)), len(lines)-40):], "\n"))
			}
		})
		test(&sub)
		sub.must(b.site.WaitIdle(sub.ctx))
	})
}

func (b *bench) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func want[T comparable](b *bench, what string, got, wanted T) {
	b.Helper()
	if got != wanted {
		b.Fatalf("%s: got %+v, want %+v", what, got, wanted)
	}
}

func (b *bench) phone(name string) *lab.Phone {
	b.Helper()
	phone, err := lab.NewPhone(b.ctx, b.site.Address(), name)
	b.must(err)
	b.Cleanup(phone.Close)
	return phone
}

func (b *bench) command(command string) string {
	b.Helper()
	output, err := b.site.Command(b.ctx, command)
	b.must(err)
	return output
}

func (b *bench) dial(from *lab.Phone, number string, headers ...lab.Header) *lab.Call {
	b.Helper()
	call, err := from.Dial(number, headers...)
	b.must(err)
	return call
}

// ringing returns the far end of a call, and fails as soon as the call ends instead.
func (b *bench) ringing(call *lab.Call, at *lab.Phone) *lab.Call {
	b.Helper()
	received, err := at.WaitRingOf(b.ctx, call)
	b.must(err)
	return received
}

// reaches completes a call, and returns what the called phone displayed.
func (b *bench) reaches(call *lab.Call, at *lab.Phone) lab.Invite {
	b.Helper()
	received := b.ringing(call, at)
	b.must(received.Answer())
	b.must(call.WaitAnswer(b.ctx))
	b.must(call.HangUp(b.ctx))
	_, err := received.WaitEnd(b.ctx)
	b.must(err)
	want(b, "the X-PUM-Facility header at a phone", received.Invite.Header("X-PUM-Facility"), "")
	return received.Invite
}

// completes answers a call, which must stay up until the called phone ends it.
func (b *bench) completes(call, received *lab.Call) {
	b.Helper()
	b.must(received.Answer())
	b.must(call.Key(b.ctx, "111"))
	b.must(received.HangUp(b.ctx))
	b.ends(call, 16)
}

// keysIn dials the log-in code, and presses keys once the first prompt has begun.
func (b *bench) keysIn(keys string) *lab.Call {
	b.Helper()
	mark := b.site.Mark()
	call := b.dial(b.caller, "*11")
	_, err := b.site.Running().WaitLine(b.ctx, mark, firstPrompt)
	b.must(err)
	b.must(call.Key(b.ctx, keys))
	return call
}

const firstPrompt = `EXECUTE .* (read|loop_playback)\(`

func (b *bench) ends(call *lab.Call, cause int) {
	b.Helper()
	outcome, err := call.WaitEnd(b.ctx)
	b.must(err)
	want(b, "the cause", outcome.Cause, cause)
}

func (b *bench) hears(mark int, prompt connectors.Prompt) int {
	b.Helper()
	mark, err := b.site.WaitPrompt(b.ctx, mark, callerDesk, prompt)
	b.must(err)
	return mark
}

// A script is a connectors.Handler that does as a test says, and keeps what it is asked and told.
type script struct {
	route    func(connectors.Call) connectors.Verdict
	converse func(context.Context, connectors.Line) int

	mu    sync.Mutex
	calls []connectors.Call
	pbx   connectors.Switch
	notes
}

func always(verdict connectors.Verdict) *script {
	return &script{route: func(connectors.Call) connectors.Verdict { return verdict }}
}

var toTheUsersDesk = connectors.Verdict{Action: connectors.Route, Way: connectors.WayDesk, Target: usersDesk, User: connectors.Party{Number: user, Name: "Anna"}}

func (s *script) note(call connectors.Call) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.calls = append(s.calls, call)
}

// asked returns the calls so far, without their IDs.
func (s *script) asked() (calls []connectors.Call) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, call := range s.calls {
		call.ID = ""
		calls = append(calls, call)
	}
	return calls
}

func (s *script) Route(_ context.Context, call connectors.Call) connectors.Verdict {
	s.note(call)
	return s.route(call)
}

func (s *script) Converse(ctx context.Context, call connectors.Call, line connectors.Line) int {
	s.note(call)
	return s.converse(ctx, line)
}

func (s *script) Attach(_ string, pbx connectors.Switch) connectors.Monitor {
	s.pbx = pbx
	return &s.notes
}

type node struct {
	*freeswitch.Connector
	stop func()
}

// start runs a connector, and returns once it is ready.
func (b *bench) start(s *script) node {
	b.Helper()
	n := b.launch(b.site.Connector, s)
	b.must(testbed.Eventually(b.ctx, n.Ready))
	return n
}

func (b *bench) launch(config freeswitch.Config, s *script) node {
	b.Helper()
	connector, err := freeswitch.New(config, s, slog.New(slog.NewTextHandler(b.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})))
	b.must(err)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := connector.Run(ctx); err != nil {
			b.Error(err)
		}
	})
	n := node{connector, func() { cancel(); running.Wait() }}
	b.Cleanup(n.stop)
	return n
}

// fails waits until a node is unready for a reason.
func (b *bench) fails(n node, reason string) {
	b.Helper()
	b.must(testbed.Eventually(b.ctx, func() error {
		if err := n.Ready(); err == nil || !strings.Contains(err.Error(), reason) {
			return fmt.Errorf("the node's state is %w, want %q", err, reason)
		}
		return nil
	}))
}
