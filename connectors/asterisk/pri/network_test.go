//go:build linux

package pri

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	service "github.com/pum-sidecar/pum-sidecar/internal/pbx"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/tcp"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const pin = "4711"

// A site is a sidecar in this process. The tests play its dialplan.
type site struct {
	*roles.Site
	pinx    roles.PINX
	store   *memstore.Store
	server  *Server
	handler connectors.Handler
	pbx     *pbx
	number  int      // of its span
	tapped  sync.Map // each message on the span, in hex
}

// A trio is berlin (1XXX), a span to paris (2XXX), and TCP from there to rome (3XXX).
// Each has the users X001 and X002, and their calls are handled at home if they are X002.
type trio struct {
	berlin, paris, rome *site
	cable               *cable
}

func background(t testing.TB, run func(context.Context)) {
	ctx, stop := context.WithCancel(context.Background())
	var work sync.WaitGroup
	work.Go(func() { run(ctx) })
	t.Cleanup(func() { stop(); work.Wait() })
}

func patterns(t testing.TB, texts ...string) roles.Patterns {
	parsed, err := roles.ParsePatterns(texts...)
	must(t, err)
	return parsed
}

func newSite(t testing.TB, name, digit string) *site {
	s := &site{store: new(memstore.Store), pinx: roles.PINX{Name: name, Number: digit + "000", Numbers: patterns(t, digit+"XXX")}}
	var err error
	s.Site, err = roles.New(roles.Config{PINX: s.pinx, Store: s.store, Key: make([]byte, roles.KeySize)})
	must(t, err)
	for _, user := range []string{digit + "001", digit + "002"} {
		_, err = s.SaveUsers(t.Context(), roles.UserChange{Number: user, PIN: new(pin), Edit: func(p *state.Profile) { p.Name = "User " + user }})
		must(t, err)
	}
	s.handler, err = service.New(service.Config{Site: s.Site, Store: s.store})
	must(t, err)
	background(t, s.Run)
	return s
}

func (s *site) listen(t testing.TB, peer Peer, onSpan func(string) bool) (socket string) {
	socket = filepath.Join(shortDir(t), "pri.sock")
	var err error
	s.server, err = Listen(Config{Socket: socket, User: strconv.Itoa(os.Getuid()), Serve: s.Serve, Tap: func(string, int) func([]byte, bool) {
		return func(message []byte, _ bool) { s.tapped.Store(fmt.Sprintf("%x", message), true) }
	}})
	must(t, err)
	s.server.SetPeers([]Peer{peer})
	s.handler, s.number = s.server.Handler(s.handler, s.Site, onSpan), peer.Spans[0]
	background(t, s.server.Run)
	return socket
}

// dialTCP returns a link to the site.
func (s *site) dialTCP(t testing.TB) roles.Link {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	background(t, func(ctx context.Context) { tcp.Serve(ctx, listener, tcp.Config{Serve: s.Serve}) })
	link := tcp.NewPeer(s.pinx.Name, []string{listener.Addr().String()}, tcp.Config{})
	background(t, link.Run)
	eventually(t, link.Ready)
	return link
}

// newTrio has paris ask berlin to reroute calls. tshark knows only the 2001 edition of pumoCall.
func newTrio(t testing.TB) *trio {
	berlin, paris, rome := newSite(t, "berlin", "1"), newSite(t, "paris", "2"), newSite(t, "rome", "3")
	berlinSocket := berlin.listen(t, Peer{Name: "paris", Spans: []int{1}}, func(string) bool { return true })
	parisSocket := paris.listen(t, Peer{Name: "berlin", Spans: []int{2}, Reroutes: true}, func(peer string) bool { return peer == "berlin" })
	policy := roles.Policy{OutgoingAtHome: patterns(t, "X002")}
	must(t, berlin.Reconfigure(berlin.pinx, []roles.Peer{{PINX: paris.pinx, Link: berlin.server.Link("paris"), PumoCall2001: true}, {PINX: rome.pinx, Via: "paris"}}, policy))
	must(t, paris.Reconfigure(paris.pinx, []roles.Peer{
		{PINX: berlin.pinx, Link: paris.server.Link("berlin"), Reroutes: true}, {PINX: rome.pinx, Link: rome.dialTCP(t)},
	}, policy))
	must(t, rome.Reconfigure(rome.pinx, []roles.Peer{{PINX: paris.pinx, Link: paris.dialTCP(t)}, {PINX: berlin.pinx, Via: "paris"}}, policy))

	n := &trio{berlin, paris, rome, plug(t, withShim(t, patientShim(t), berlinSocket), withShim(t, patientShim(t), parisSocket))}
	berlin.pbx, paris.pbx = n.cable.network, n.cable.user
	n.awaitLinks(t)
	return n
}

func (n *trio) awaitLinks(t testing.TB) {
	eventually(t, n.berlin.server.Link("paris").Ready)
	eventually(t, n.paris.server.Link("berlin").Ready)
}

func (s *site) logIn(t testing.TB, user, at string) {
	t.Helper()
	_, err := s.Login(t.Context(), roles.Login{Who: roles.Who{User: user, PIN: pin}, Desk: at, Option: qsig.AllCall})
	must(t, err)
}

func (s *site) finds(user, at string) error {
	location, err := s.Locate(context.Background(), user)
	if err == nil && location.Desk != at {
		err = fmt.Errorf("%s finds %s at %s, want %s", s.pinx.Name, user, location.Desk, at)
	}
	return err
}

func (s *site) span(t testing.TB) *span {
	on, err := s.server.span(s.number)
	must(t, err)
	return on
}

// ask asks once, with no deadline that a loaded machine could miss.
func (s *site) ask(t testing.TB, question connectors.Call) connectors.Verdict {
	return s.handler.Route(t.Context(), question)
}

// askUntilDone asks as the dialplan does, and also returns how often it was told to wait.
func (s *site) askUntilDone(question connectors.Call) (v connectors.Verdict, waits int) {
	for ; ; waits++ {
		ctx, cancel := context.WithTimeout(context.Background(), 100*time.Millisecond)
		v = s.handler.Route(ctx, question)
		if cancel(); v.Action != connectors.Wait {
			return v, waits
		}
	}
}

// dial places a call on the span as pum-route would, and returns its number in the PBX.
func (s *site) dial(t testing.TB, v connectors.Verdict, caller string) string {
	t.Helper()
	if v.Action != connectors.Route || v.Token == "" || len(v.APDUs) > 0 {
		t.Fatalf("%+v does not lead to the span", v)
	}
	if v.User.Number == "" {
		return s.call(t, v.Target, caller, v.Token)
	}
	return s.call(t, v.Target, caller, v.Token, v.User.Number)
}

func (s *site) call(t testing.TB, words ...any) string {
	s.pbx.do(t, append([]any{"call"}, words...)...)
	return s.pbx.await(t, "placed")[1]
}

// ringing returns the question for the next incoming call. Its ID is the call's number in the PBX.
func (s *site) ringing(t testing.TB) connectors.Call {
	t.Helper()
	words := s.pbx.await(t, "ring ")
	return connectors.Call{ID: words[1], Number: words[2], Caller: words[3], Circuit: words[4]}
}

// sendOn sends a FACILITY message on a call, as another vendor's PINX might.
func (s *site) sendOn(t testing.TB, ref qsig.CallRef, apdus ...qsig.APDU) {
	t.Helper()
	facilities, err := qsig.FacilityElements(apdus...)
	must(t, err)
	s.send(t, qsig.Message{Type: qsig.MsgFacility, CallRef: ref, Elements: facilities})
}

func (s *site) send(t testing.TB, message qsig.Message) {
	t.Helper()
	raw, err := message.AppendBinary(nil)
	must(t, err)
	must(t, s.span(t).inject(raw))
}

func invoke[A, R any](t testing.TB, op qsig.Operation[A, R], id int, arg A) qsig.APDU {
	t.Helper()
	apdu, err := op.Invoke(id, arg)
	must(t, err)
	return apdu
}

// headerOf returns what a SIP trunk would carry of a verdict.
func headerOf(t testing.TB, v connectors.Verdict) string {
	t.Helper()
	header, err := connectors.EncodeFacility(v.APDUs)
	must(t, err)
	return header
}

func wantRoute(t testing.TB, v connectors.Verdict, target, peer, user string) {
	t.Helper()
	if v.Action != connectors.Route || v.Target != target || v.Peer != peer || v.User.Number != user {
		t.Fatalf("got %s to %q at %q for %q (%s); want a route to %q at %q for %q", v.Action, v.Target, v.Peer, v.User.Number, v.Reason, target, peer, user)
	}
}
