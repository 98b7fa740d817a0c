package faults

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pki"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const (
	pin = "7391"
	// Each walker has two desks at a site, and the last is the caller's.
	deskCount = 2*walkerCount + 1
	// patience only keeps a failure from hanging.
	patience = 90 * time.Second
)

var asterisk *lab.Asterisk

func TestMain(m *testing.M) { os.Exit(testbed.MainWithAsterisk(&asterisk, m.Run)) }

// rig is berlin, with three nodes on Redis, and paris, with one on the embedded
// store. Berlin is every user's home, and takes the faults.
type rig struct {
	*testing.T
	network       *testbed.Network
	berlin, paris *site
	redis         *redislab.Group
	proxies       []*redislab.Proxy
	wan           wan
	walkers       []*walker
	rounds        int
}

type site struct {
	*testbed.Site
	clients []*api.Client
	phones  []*lab.Phone
	caller  *lab.Phone

	mu      sync.Mutex
	out     *testbed.Node  // the one that a load balancer would pass over
	retired []*lab.Process // the nodes' earlier runs, for their logs
}

func newRig(t *testing.T) *rig {
	r := &rig{T: t, redis: redislab.StartSentinels(t)}
	url, proxies := r.redis.Proxied()
	r.proxies = proxies
	dir := t.TempDir()
	var err error
	r.network, err = testbed.Start(r.soon(), testbed.Config{
		Dir: dir, Size: deskCount,
		Detour: func(_, _, address string) string { return r.wan.carry(t, address) },
		Sites: []testbed.SiteConfig{
			{Name: "berlin", Kind: asterisk, Nodes: 3, State: fmt.Sprintf("redis = %q\nredis_replicas = 1", url)},
			{Name: "paris", Kind: asterisk},
		},
	})
	r.must(err)
	t.Cleanup(r.network.Stop)
	r.secureLinks(dir)
	berlin, paris := r.network.Sites[0], r.network.Sites[1]
	r.berlin, r.paris = r.newSite(berlin, berlin.Desk(deskCount)), r.newSite(paris, paris.Desk(deskCount))
	r.addPeople()
	return r
}

// secureLinks restarts every node with mutual TLS, as an administrator would set it up.
func (r *rig) secureLinks(dir string) {
	_, err := pki.Issue(pki.Request{Dir: dir, Sites: []string{"berlin", "paris"}, Validity: time.Hour})
	r.must(err)
	for _, s := range r.network.Sites {
		own := filepath.Join(dir, s.Name)
		section := fmt.Sprintf("[qsig]\ncert_file = %q\nkey_file = %q\nca_file = %q\n", own+".crt", own+".key", filepath.Join(dir, "ca.crt"))
		for _, node := range s.Nodes {
			text, err := os.ReadFile(node.ConfigFile())
			r.must(err)
			r.must(os.WriteFile(node.ConfigFile(), []byte(strings.Replace(string(text), "[qsig]\n", section, 1)), 0o600))
			r.must(node.Process.Stop(r.soon()))
			r.must(node.Start())
		}
	}
	r.must(r.network.WaitReady(r.soon()))
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) soon() context.Context {
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	r.Cleanup(cancel)
	return ctx
}

func (r *rig) newSite(running *testbed.Site, caller string) *site {
	s := r.connect(running)
	s.caller = r.plugIn(s, caller)
	return s
}

func (r *rig) connect(running *testbed.Site) *site {
	s := &site{Site: running}
	for _, node := range s.Nodes {
		c, err := config.LoadForClient(node.ConfigFile())
		r.must(err)
		client, err := api.NewClient(c)
		r.must(err)
		s.clients = append(s.clients, client)
	}
	return s
}

// plugIn returns a phone that rings until its caller gives up.
func (r *rig) plugIn(s *site, desk string) *lab.Phone {
	phone, err := lab.NewPhone(r.soon(), s.PBX.Address(), desk)
	r.must(err)
	r.Cleanup(phone.Close)
	s.phones = append(s.phones, phone)
	return phone
}

func (r *rig) addPeople() {
	var users []string
	for i := range walkerCount {
		w := &walker{user: r.berlin.User(i + 1), byPhone: i == 0}
		for _, n := range []int{2*i + 1, 2*i + 2} {
			w.phones = append(w.phones, r.plugIn(r.berlin, r.berlin.Desk(n)))
			if !w.byPhone {
				w.phones = append(w.phones, r.plugIn(r.paris, r.paris.Desk(n)))
			}
		}
		r.walkers, users = append(r.walkers, w), append(users, w.user)
	}
	for i := range newcomerCount + rusherCount {
		users = append(users, crowdUser(i))
	}
	r.must(inParallel(len(users), func(i int) error {
		return r.berlin.call(r.soon(), "POST /v1/users", api.NewUser{Number: users[i], UserEdit: api.UserEdit{PIN: new(pin)}}, nil)
	}))
	for _, w := range r.walkers {
		r.must(r.logIn(r.soon(), w.user, w.desk()))
	}
}

func inParallel(count int, do func(int) error) error {
	var group errgroup.Group
	group.SetLimit(16)
	for i := range count {
		group.Go(func() error { return do(i) })
	}
	return group.Wait()
}

func (r *rig) siteOf(desk string) *site {
	if desk[0] == '1' {
		return r.berlin
	}
	return r.paris
}

func (r *rig) logIn(ctx context.Context, user, desk string) error {
	return r.siteOf(desk).call(ctx, "POST /v1/login", api.Login{Who: api.Who{User: user, PIN: pin}, Desk: desk}, nil)
}

// call goes to any node in service, as a load balancer would. It tries another only if the connection is refused.
func (s *site) call(ctx context.Context, route string, in, out any) (err error) {
	for _, i := range rand.Perm(len(s.Nodes)) {
		s.mu.Lock()
		passedOver := s.out == s.Nodes[i]
		s.mu.Unlock()
		if passedOver {
			continue
		}
		if err = s.clients[i].Call(ctx, route, in, out); err == nil || !strings.Contains(err.Error(), "the node is not running") {
			break
		}
	}
	return err
}

func (s *site) passOver(node *testbed.Node) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.out = node
}

func (r *rig) restart(node *testbed.Node) {
	s := r.berlin
	if slices.Contains(r.paris.Nodes, node) {
		s = r.paris
	}
	s.retired = append(s.retired, node.Process)
	r.must(node.Start())
}

func (s *site) logs() (lines []string) {
	for _, process := range s.retired {
		lines = append(lines, process.Lines()...)
	}
	for _, node := range s.Nodes {
		lines = append(lines, node.Process.Lines()...)
	}
	return lines
}
