package scenario

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/desk"
	"github.com/pum-sidecar/pum-sidecar/internal/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/lab/testbed"
)

const (
	pin = "7391"
	// scenarioLimit only keeps a failure from hanging.
	scenarioLimit = 2 * time.Minute
)

// world is one scenario's view of the network, with users and phones of its own.
type world struct {
	*testing.T
	ctx           context.Context
	network       *testbed.Network
	berlin, paris *site
	phones        []*phone
}

type site struct {
	*testbed.Site
	*world
	users, desks int // handed out so far
}

type phone struct {
	*lab.Phone
	site *site
}

func play(t *testing.T, network *testbed.Network, sites [2]*site, scenario func(*world)) {
	ctx, cancel := context.WithTimeout(t.Context(), scenarioLimit)
	defer cancel()
	w := &world{T: t, ctx: ctx, network: network, berlin: sites[0], paris: sites[1]}
	w.berlin.world, w.paris.world = w, w
	t.Cleanup(w.end)
	scenario(w)
	w.must(network.WaitIdle(ctx))
}

func (w *world) end() {
	for _, p := range w.phones {
		p.Close()
	}
	if !w.Failed() {
		return
	}
	for _, s := range w.network.Sites {
		sidecar, pbx := s.Nodes[0].Process.Lines(), s.PBX.Running().Lines()
		w.Logf("the sidecar of %s:\n%s", s.Name, strings.Join(sidecar[max(0, len(sidecar)-15):], "\n"))
		w.Logf("the switch of %s:\n%s", s.Name, strings.Join(pbx[max(0, len(pbx)-60):], "\n"))
	}
}

func (w *world) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func equal[T comparable](w *world, what string, got, want T) {
	w.Helper()
	if got != want {
		w.Fatalf("%s is %+v, want %+v", what, got, want)
	}
}

func (s *site) node() *testbed.Node { return s.Nodes[0] }

func (s *site) run(args ...string) string {
	s.Helper()
	output, err := s.node().Command(s.ctx, args...)
	s.must(err)
	return output
}

// user adds a user whose home is this site.
func (s *site) user(name string, flags ...string) lab.Party {
	s.Helper()
	s.users++
	s.run(slices.Concat([]string{"user", "add", s.User(s.users), "--pin", pin, "--name", name}, flags)...)
	return lab.Party{Number: s.User(s.users), Name: name}
}

// desk plugs in a phone that no scenario has used.
func (s *site) desk() *phone {
	s.Helper()
	s.desks++
	return s.plugIn(s.Desk(s.desks))
}

func (s *site) plugIn(name string) *phone {
	s.Helper()
	p, err := lab.NewPhone(s.ctx, s.PBX.Address(), name)
	s.must(err)
	s.phones = append(s.phones, &phone{p, s})
	return s.phones[len(s.phones)-1]
}

func (s *site) restartSidecar() {
	s.Helper()
	s.node().Process.Kill()
	s.must(s.node().Start())
	s.must(s.network.WaitReady(s.ctx))
}

func (s *site) restartSwitch() {
	s.Helper()
	s.PBX.Running().Kill()
	s.must(s.node().WaitStatus(s.ctx, "unready"))
	s.must(s.PBX.Restart(s.ctx))
	for _, p := range s.phones {
		if p.site == s {
			s.must(p.Register(s.ctx))
		}
	}
	s.must(s.network.WaitReady(s.ctx))
}

// misdirectLink makes the node, from its next start, look for its peer where nobody listens.
func (s *site) misdirectLink() (restore func()) {
	s.Helper()
	original, err := os.ReadFile(s.node().ConfigFile())
	s.must(err)
	port, err := lab.FreePort()
	s.must(err)
	changed := regexp.MustCompile(`addresses = .*`).ReplaceAll(original, fmt.Appendf(nil, `addresses = ["127.0.0.1:%d"]`, port))
	s.must(os.WriteFile(s.node().ConfigFile(), changed, 0o600))
	return func() { s.must(os.WriteFile(s.node().ConfigFile(), original, 0o600)) }
}

type session struct {
	Desk, Site, Option string
	Since, Expires     time.Time
}

func (s *site) sessionsOf(user string) []session {
	s.Helper()
	var record struct{ Sessions []session }
	s.must(s.node().Get(s.ctx, "/v1/users/"+user, &record))
	return record.Sessions
}

// waitSite waits until home has the user's sessions at that site alone, or with "" nowhere.
func (s *site) waitSite(user, want string) {
	s.Helper()
	s.must(testbed.Eventually(s.ctx, func() error {
		var sites []string
		for _, session := range s.sessionsOf(user) {
			sites = append(sites, session.Site)
		}
		if got := strings.Join(sites, " "); got != want {
			return fmt.Errorf("%s is at %q, want %q", user, got, want)
		}
		return nil
	}))
}

func (p *phone) party() lab.Party { return lab.Party{Number: p.User, Name: "Desk " + p.User} }

// seat logs a user in without the dialogue, for scenarios about something else.
func (p *phone) seat(user lab.Party, flags ...string) *phone {
	p.site.Helper()
	p.site.run(slices.Concat([]string{"login", user.Number, p.User, "--pin", pin}, flags)...)
	return p
}

// waitUsers waits until the visited site has just these users at the desk.
func (p *phone) waitUsers(want ...string) {
	p.site.Helper()
	p.site.must(testbed.Eventually(p.site.ctx, func() error {
		var record struct{ Users []string }
		if err := p.site.node().Get(p.site.ctx, "/v1/desks/"+p.User, &record); err != nil || slices.Equal(record.Users, want) {
			return err
		}
		return fmt.Errorf("%s has the users %v, want %v", p.User, record.Users, want)
	}))
}

func (p *phone) dial(number string, headers ...lab.Header) *lab.Call {
	p.site.Helper()
	call, err := p.Dial(number, headers...)
	p.site.must(err)
	return call
}

func (w *world) rings() (total int) {
	for _, p := range w.phones {
		total += p.Rings()
	}
	return total
}

// ringing waits for a call to ring at p, and fails as soon as the call ends instead.
func (p *phone) ringing(call *lab.Call) *lab.Call {
	p.site.Helper()
	ctx, cancel := context.WithCancelCause(p.site.ctx)
	defer cancel(nil)
	go func() {
		outcome, _ := call.WaitEnd(ctx)
		cancel(fmt.Errorf("the call ended with %+v", outcome))
	}()
	received, err := p.WaitRing(ctx)
	if err != nil {
		p.site.Fatalf("%s at %s did not ring: %v", p.User, p.site.Name, context.Cause(ctx))
	}
	return received
}

// takes answers and ends the call that start makes. No other phone may ring. It returns what p displayed.
func (p *phone) takes(start func() *lab.Call) lab.Invite {
	w := p.site.world
	w.Helper()
	before := w.rings()
	call := start()
	received := p.ringing(call)
	w.must(received.Answer())
	w.must(call.WaitAnswer(w.ctx))
	w.must(call.HangUp(w.ctx))
	_, err := received.WaitEnd(w.ctx)
	w.must(err)
	equal(w, "the number of phones that rang", w.rings()-before, 1)
	equal(w, "the X-PUM-Facility header at a phone", received.Invite.Header("X-PUM-Facility"), "")
	return received.Invite
}

func (p *phone) reaches(number string, callee *phone, headers ...lab.Header) lab.Invite {
	p.site.Helper()
	return callee.takes(func() *lab.Call { return p.dial(number, headers...) })
}

// isRefused returns the SIP status of a call that must end with a Q.850 cause, and ring nowhere.
func (p *phone) isRefused(number string, cause int) int {
	w := p.site.world
	w.Helper()
	before := w.rings()
	outcome, err := p.dial(number).WaitEnd(w.ctx)
	w.must(err)
	equal(w, "the cause of the call to "+number, outcome.Cause, cause)
	equal(w, "the number of phones that rang", w.rings()-before, 0)
	return outcome.Status
}

// talk dials a feature code. A step is a prompt to wait for, or keys to press.
func (p *phone) talk(code string, steps ...any) *lab.Call {
	s := p.site
	s.Helper()
	mark := s.PBX.Mark()
	call := p.dial(code)
	for _, step := range steps {
		var err error
		switch step := step.(type) {
		case desk.Prompt:
			mark, err = s.PBX.WaitPrompt(s.ctx, mark, p.User, step)
		case string:
			err = call.Key(s.ctx, step)
		}
		s.must(err)
	}
	return call
}

// converse is talk until the switch hangs up, with the given cause.
func (p *phone) converse(code string, cause int, steps ...[]any) {
	p.site.Helper()
	outcome, err := p.talk(code, slices.Concat(steps...)...).WaitEnd(p.site.ctx)
	p.site.must(err)
	equal(p.site.world, "the cause after "+code, outcome.Cause, cause)
}

func keyIn(number, pin string) []any {
	return []any{desk.AskNumber, number + "#", desk.AskPIN, pin + "#"}
}

func hear(steps ...any) []any { return steps }

// The Q.850 causes that the scenarios expect.
const (
	unallocated  = 1
	normal       = 16
	absent       = 20
	rejected     = 21
	routingError = 25
	temporary    = 41
)
