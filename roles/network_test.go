package roles_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Berlin has the numbers 1XXX, Paris 2XXX, Rome 3XXX, Oslo 4XXX and Wien 5XXX. Desks are X5XX.
const (
	ada, adaPIN             = "1001", "730516"
	ben, benPIN             = "1002", "946283"
	assistant, assistantPIN = "1009", "385027" // authorised to act for others
	handset                 = "4100"
	wrongPIN                = "619405"
)

var asAda, asBen = roles.Who{User: ada, PIN: adaPIN}, roles.Who{User: ben, PIN: benPIN}

// network is five sites in virtual time, joined by wires that carry encoded messages.
type network struct {
	t                               *testing.T
	berlin, paris, rome, oslo, wien *site
	sites                           []*site

	mu               sync.Mutex // guards what follows, the wires, and which sites are up
	fate             fate
	reorders         bool
	provesNeighbours bool // as TLS does
	trace            []packet
	log              bytes.Buffer
}

type site struct {
	*roles.Site
	net    *network
	name   string
	config roles.Config
	store  memstore.Store
	wires  map[string]*wire
	halt   func()

	serve   func(*signalling.Conn) // nil while it is down
	foreign bool
	events  []roles.Event
}

// onNetwork runs test on a new network, which must then come to rest.
func onNetwork(t *testing.T, test func(*testing.T, *network)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t)
		defer n.shutDown()
		test(t, n)
	})
}

// eachOnNetwork runs test for each case, on a network of its own.
func eachOnNetwork[C any](t *testing.T, cases map[string]C, test func(*testing.T, *network, C)) {
	t.Helper()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) { onNetwork(t, func(t *testing.T, n *network) { test(t, n, c) }) })
	}
}

func newNetwork(t *testing.T) *network {
	n := &network{t: t}
	for i, name := range []string{"berlin", "paris", "rome", "oslo", "wien"} {
		s := &site{net: n, name: name, wires: map[string]*wire{}}
		s.config = roles.Config{
			PINX:  roles.PINX{Name: name, Number: fmt.Sprint(i+1, "000"), Numbers: patterns(fmt.Sprint(i+1, "XXX"))},
			Store: &s.store, Key: bytes.Repeat([]byte{byte(i)}, roles.KeySize), OnEvent: s.onEvent,
			Log: slog.New(slog.NewTextHandler(n, &slog.HandlerOptions{Level: slog.LevelDebug})).With("at", name),
		}
		n.sites = append(n.sites, s)
	}
	n.berlin, n.paris, n.rome, n.oslo, n.wien = n.sites[0], n.sites[1], n.sites[2], n.sites[3], n.sites[4]
	for _, s := range n.sites {
		for _, peer := range n.sites {
			if peer != s {
				s.wires[peer.name] = &wire{net: n, from: s, to: peer}
				s.config.Peers = append(s.config.Peers, roles.Peer{PINX: peer.config.PINX, Link: s.wires[peer.name]})
			}
		}
		s.start()
	}
	n.berlin.save(ada, adaPIN, func(p *state.Profile) { p.Name, p.AlternativeID = "Ada", "badge-ada" })
	n.berlin.save(ben, benPIN, nil)
	n.berlin.save(assistant, assistantPIN, func(p *state.Profile) { p.Authorised = true })
	n.oslo.save(handset, "", func(p *state.Profile) {
		p.Kind, p.AlternativeID, p.RestrictionClass = state.Handset, "ipei-4100", new(7)
	})
	return n
}

func (n *network) Write(line []byte) (int, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.log.Write(line)
}

func (n *network) shutDown() {
	for _, s := range n.sites {
		s.crash()
	}
	time.Sleep(time.Hour)
	synctest.Wait()
	for _, pin := range []string{adaPIN, benPIN, assistantPIN, wrongPIN} {
		if strings.Contains(n.log.String(), pin) {
			n.t.Errorf("the PIN %s is in the log", pin)
		}
	}
}

// settle lets whatever is under way without a timer finish.
func (n *network) settle() {
	time.Sleep(time.Second)
	synctest.Wait()
}

func (n *network) setFate(f fate) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.fate = f
}

// setCut cuts or mends the wires between two sites.
func (n *network) setCut(a, b *site, cut bool) {
	for _, w := range []*wire{a.wires[b.name], b.wires[a.name]} {
		n.mu.Lock()
		w.cut = cut
		n.mu.Unlock()
		w.reset(w.from)
	}
}

func (n *network) site(name string) *site {
	return n.sites[slices.IndexFunc(n.sites, func(s *site) bool { return s.name == name })]
}

func (n *network) owner(number string) *site { return n.sites[number[0]-'1'] }

func (s *site) onEvent(event roles.Event) {
	s.net.mu.Lock()
	defer s.net.mu.Unlock()
	s.events = append(s.events, event)
}

func (s *site) takeEvents() (texts []string) {
	s.net.settle()
	s.net.mu.Lock()
	defer s.net.mu.Unlock()
	for _, e := range s.events {
		texts = append(texts, fmt.Sprintf("%s: %s at %s %s: %s", e.Kind, e.User, e.Site, e.Desk, e.Why))
	}
	s.events = nil
	return texts
}

func (s *site) start() {
	node := must(roles.New(s.config))
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { node.Run(ctx) })
	s.net.mu.Lock()
	defer s.net.mu.Unlock()
	s.foreign = false
	s.Site, s.serve, s.halt = node, node.Serve, func() {
		cancel()
		running.Wait()
	}
}

// node returns the running node, for goroutines that race with a restart.
func (s *site) node() *roles.Site {
	s.net.mu.Lock()
	defer s.net.mu.Unlock()
	return s.Site
}

// crash stops the node without a word to anyone. Its store stays.
func (s *site) crash() {
	s.net.mu.Lock()
	s.serve = nil
	s.net.mu.Unlock()
	for _, w := range s.wires {
		w.reset(s)
		w.to.wires[s.name].reset(s)
	}
	s.halt()
}

// configure restarts the site with a changed configuration.
func (s *site) configure(edit func(*roles.Config)) {
	s.crash()
	edit(&s.config)
	s.start()
}

func (s *site) restart() { s.configure(func(*roles.Config) {}) }

func (s *site) setPolicy(policy roles.Policy) {
	s.configure(func(c *roles.Config) { c.Policy = policy })
}

func (s *site) editPeer(other *site, edit func(*roles.Peer)) {
	s.configure(func(c *roles.Config) {
		edit(&c.Peers[slices.IndexFunc(c.Peers, func(p roles.Peer) bool { return p.Name == other.name })])
	})
}

func (s *site) reach(other, via *site) {
	s.editPeer(other, func(p *roles.Peer) { p.Link, p.Via = nil, via.name })
}

func (s *site) save(number, pin string, edit func(*state.Profile)) {
	change := roles.UserChange{Number: number, Edit: edit}
	if pin != "" {
		change.PIN = &pin
	}
	must(s.SaveUsers(context.Background(), change))
}

func (s *site) tryLogin(login roles.Login) error {
	_, err := s.Login(s.net.t.Context(), login)
	return err
}

// given logs a user in at the desk's own site, and forgets the messages and events.
func (n *network) given(login roles.Login) {
	n.t.Helper()
	n.ok(n.owner(login.Desk).tryLogin(login))
	n.forget()
}

func (n *network) forget() {
	n.takeTrace()
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, s := range n.sites {
		s.events = nil
	}
}

func allCall(who roles.Who, desk string) roles.Login {
	return roles.Login{Who: who, Desk: desk, Option: qsig.AllCall}
}

func (s *site) attach() {
	s.net.t.Helper()
	_, err := s.Attach(s.net.t.Context(), roles.Handset{Number: handset})
	s.net.ok(err)
}

func (s *site) user(number string) *state.User {
	return must(state.Get[state.User](context.Background(), &s.store, number))
}

func (s *site) visit(number string) *state.Visit {
	return must(state.Get[state.Visit](context.Background(), &s.store, number))
}

// describe lists sessions as "desk option [services]", with the site in front if it is not the desk's.
func (n *network) describe(sessions []state.Session) []string {
	places := map[state.Place]state.Services{}
	for _, session := range sessions {
		if !session.Detached {
			places[state.Place{Site: session.Site, Desk: session.Desk, Option: session.Option}] |= session.Services
		}
	}
	var texts []string
	for place, services := range places {
		text := place.Desk + " " + []string{"InCall", "OutCall", "AllCall", "located"}[place.Option]
		if place.Site[0] != place.Desk[0] {
			text = n.owner(place.Site).name + " " + text
		}
		if services != state.AllServices {
			text += fmt.Sprintf(" %08b", services)
		}
		texts = append(texts, text)
	}
	slices.Sort(texts)
	return texts
}

func (n *network) visited(number string) (sessions []state.Session) {
	for _, s := range n.sites {
		sessions = append(sessions, s.visit(number).Sessions...)
	}
	return sessions
}

// expectSessions checks that home and the visited sites have just these sessions, and owe each other nothing.
func (n *network) expectSessions(number string, want ...string) {
	n.t.Helper()
	n.settle()
	n.equal("the sessions at home", n.describe(n.owner(number).user(number).Sessions), want)
	n.equal("the sessions at the visited sites", n.describe(n.visited(number)), want)
	for _, s := range n.sites {
		n.equal("the notices at "+s.name, slices.Concat(s.user(number).Notices, s.visit(number).Notices), []state.Notice(nil))
	}
}

func (n *network) ok(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

func (n *network) fails(err, want error) {
	n.t.Helper()
	if !errors.Is(err, want) {
		n.t.Fatalf("the error is %v, want %v", err, want)
	}
}

func (n *network) equal(what string, got, want any) {
	n.t.Helper()
	if !reflect.DeepEqual(got, want) {
		n.t.Fatalf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func failure[T any](_ T, err error) error { return err }

func patterns(texts ...string) roles.Patterns { return must(roles.ParsePatterns(texts...)) }
