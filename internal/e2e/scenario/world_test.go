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

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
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
	nowhere, err := lab.FreeAddress()
	s.must(err)
	changed := regexp.MustCompile(`addresses = .*`).ReplaceAll(original, fmt.Appendf(nil, "addresses = [%q]", nowhere))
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

func (w *world) rings() (total int) {
	for _, p := range w.phones {
		total += p.Rings()
	}
	return total
}
