package faults

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// officeSize has room for the routes, the mover's three desks and the mover's caller.
const officeSize = 2*routeCount + 4

// offices is two adopted offices. Berlin has two nodes on one Redis server, and paris one on the embedded store.
type offices struct {
	*rig
	pair   *office.Pair
	store  *redislab.Server
	gate   *gate // between berlin's first node and its switch
	routes []*route
	mover  *mover
	crowd  []string
}

// A mover is a user of berlin who changes desks there when told to.
type mover struct {
	user   string
	phones []*lab.Phone
	caller *lab.Phone
	step   int
}

func (m *mover) phone() *lab.Phone { return m.phones[m.step%len(m.phones)] }

func newOffices(t *testing.T) *offices {
	o := &offices{rig: &rig{T: t}, store: redislab.StartServer(t)}
	o.pair = o.startPair()
	berlin, paris := o.pair.Berlin, o.pair.Paris
	o.gate = startGate(t, berlin.ARIURL)
	second := &testbed.Node{
		Name: "the second node of berlin", API: o.address(), QSIG: o.address(), Dir: berlin.Node.Dir + "-2",
	}

	key := make([]byte, 32)
	rand.Read(key)
	o.must(os.WriteFile(berlin.Node.Dir+"/site.key", fmt.Appendf(nil, "%x", key), 0o600))
	o.configure(berlin.Node, "[site]\n", "[site]\nkey_file = \"site.key\"\n",
		"[state]\n", fmt.Sprintf("[state]\nredis = \"redis://%s\"\n", o.store.Address))
	o.configure(paris.Node, berlin.Node.QSIG, berlin.Node.QSIG+`", "`+second.QSIG)
	o.must(os.CopyFS(second.Dir, os.DirFS(berlin.Node.Dir)))
	o.configure(second, berlin.Node.API, second.API, berlin.Node.QSIG, second.QSIG,
		"[[asterisk]]\n", "[[asterisk]]\napp = \"second\"\n")
	o.configure(berlin.Node, berlin.ARIURL, o.gate.URL)
	_, err := berlin.CLI(o.soon(), "dialplan set global PUM_NODES pum,second")
	o.must(err)

	nodes := []*testbed.Node{berlin.Node, second, paris.Node}
	for _, node := range nodes {
		o.must(node.Start())
		t.Cleanup(func() { node.Process.Kill() })
	}
	for _, node := range nodes {
		o.must(node.WaitStatus(o.soon(), "ready"))
	}
	o.berlin = o.connect(&testbed.Site{Name: berlin.Name, Nodes: nodes[:2]})
	o.paris = o.connect(&testbed.Site{Name: paris.Name, Nodes: nodes[2:]})
	o.addStaff()
	return o
}

// startPair returns two offices that are adopted, and whose nodes have not run yet.
func (r *rig) startPair() *office.Pair {
	dir, err := os.MkdirTemp("", "pum-") // a socket's path must be short
	r.must(err)
	r.Cleanup(func() { os.RemoveAll(dir) })
	pair, err := office.Start(r.soon(), asterisk, office.Config{Dir: dir, Size: officeSize})
	r.must(err)
	r.Cleanup(pair.Stop)
	r.must(pair.Each(r.soon(), (*office.Office).Init, (*office.Office).Adopt))
	return pair
}

func (r *rig) address() string {
	free, err := lab.FreeAddress()
	r.must(err)
	return free
}

// configure replaces texts, given in pairs, in a node's configuration.
func (r *rig) configure(node *testbed.Node, pairs ...string) {
	r.Helper()
	content, err := os.ReadFile(node.ConfigFile())
	r.must(err)
	text := string(content)
	for pair := range slices.Chunk(pairs, 2) {
		if !strings.Contains(text, pair[0]) {
			r.Fatalf("the configuration of %s lacks %q:\n%s", node.Name, pair[0], text)
		}
		text = strings.Replace(text, pair[0], pair[1], 1)
	}
	r.must(os.WriteFile(node.ConfigFile(), []byte(text), 0o600))
}

func (o *offices) addStaff() {
	berlin, paris := o.pair.Berlin, o.pair.Paris
	users := []api.NewUser{}
	for _, person := range slices.Concat(berlin.People(), paris.People()) {
		edit := api.UserEdit{Name: &person.Name, PIN: new(pin)}
		users = append(users, api.NewUser{Number: person.Number, UserEdit: edit})
	}
	for i := range crowdSize {
		o.crowd = append(o.crowd, crowdUser(i))
		users = append(users, api.NewUser{Number: crowdUser(i), UserEdit: api.UserEdit{PIN: new(pin)}})
	}
	o.must(inParallel(len(users), func(i int) error {
		return o.siteOf(users[i].Number).call(o.soon(), "POST /v1/users", users[i], nil)
	}))
	ways := [routeCount][2]*office.Office{{berlin, berlin}, {berlin, paris}, {paris, berlin}, {paris, paris}}
	for i, ends := range ways {
		from, to := ends[0], ends[1]
		r := &route{
			name:   from.Name + " to a desk in " + to.Name,
			caller: from.Person(routeCount + i + 1).Number, from: o.phoneAt(from, from.Desk(routeCount+i+1)),
			user: berlin.Person(i + 1).Number, to: o.phoneAt(to, to.Desk(i+1)),
		}
		o.must(o.logIn(o.soon(), r.caller, r.from.User))
		o.must(o.logIn(o.soon(), r.user, r.to.User))
		o.routes = append(o.routes, r)
	}
	o.mover = &mover{user: berlin.Person(officeSize).Number, caller: o.phoneAt(berlin, berlin.Desk(officeSize))}
	for n := officeSize - 3; n < officeSize; n++ {
		o.mover.phones = append(o.mover.phones, o.phoneAt(berlin, berlin.Desk(n)))
	}
	o.move(o.berlin.clients[0])
}

func (r *rig) phoneAt(at *office.Office, desk string) *lab.Phone {
	phone, err := lab.NewPhone(r.soon(), at.SIPAddr, desk)
	r.must(err)
	r.Cleanup(phone.Close)
	return phone
}

// move logs the mover in at the next desk, through one of berlin's nodes.
func (o *offices) move(through *api.Client) {
	o.Helper()
	o.mover.step++
	login := api.Login{Who: api.Who{User: o.mover.user, PIN: pin}, Desk: o.mover.phone().User}
	o.must(through.Call(o.soon(), "POST /v1/login", login, nil))
}

// reachMover makes one call, which must ring at the mover's present desk.
func (o *offices) reachMover() {
	o.Helper()
	r := route{caller: o.mover.caller.User, from: o.mover.caller, user: o.mover.user, to: o.mover.phone()}
	o.must(r.ring(o.soon()))
}

func (o *offices) nodes() []*testbed.Node { return slices.Concat(o.berlin.Nodes, o.paris.Nodes) }

func (o *offices) awaitReady() {
	o.Helper()
	for _, node := range o.nodes() {
		o.must(node.WaitStatus(o.soon(), "ready"))
	}
}

// The rows that say where a user's calls ring, and who calls from a desk.
var (
	dialRow = regexp.MustCompile(`(?m)^/pum/table/dial/PJSIP/(\d+) *: \d+\|\w+\|PJSIP/(\d+)`)
	deskRow = regexp.MustCompile(`(?m)^/pum/table/desk/PJSIP/(\d+) *: (?:[^|]*\|){4}(\d+)`)
)

// A seating has berlin's two kinds of record, as desks by user. A log-in that a fault cuts off can leave one kind only.
type seating struct{ home, visitors map[string]string }

func readSeating(ctx context.Context, through *api.Client) (seating, error) {
	node := &site{clients: []*api.Client{through}}
	home, homeErr := desks(ctx, "/v1/sessions", node)
	visitors, visitorsErr := desks(ctx, "/v1/visitors", node)
	return seating{home, visitors}, errors.Join(homeErr, visitorsErr)
}

// disagreement compares a switch of berlin with a seating. It reads AstDB itself, so it needs no node.
func (r *rig) disagreement(at *office.Office, sessions seating) error {
	shown, err := at.CLI(r.Context(), "database show pum/table")
	if err != nil {
		return err
	}
	held, wanted := map[string]bool{}, map[string]bool{}
	for _, row := range dialRow.FindAllStringSubmatch(shown, -1) {
		held[row[1]+" rings "+row[2]] = true
	}
	for _, row := range deskRow.FindAllStringSubmatch(shown, -1) {
		held[row[1]+" calls as "+row[2]] = true
	}
	for user, desk := range sessions.home {
		wanted[user+" rings "+desk] = true
	}
	for user, desk := range sessions.visitors {
		wanted[desk+" calls as "+user] = true
	}
	if maps.Equal(held, wanted) {
		return nil
	}
	both := maps.Clone(held)
	maps.DeleteFunc(held, func(row string, _ bool) bool { return wanted[row] })
	maps.DeleteFunc(wanted, func(row string, _ bool) bool { return both[row] })
	return fmt.Errorf("the table lacks %q, and has %q",
		slices.Sorted(maps.Keys(wanted)), slices.Sorted(maps.Keys(held)))
}

// awaitTable waits until a switch of berlin has just what one of its nodes reads in the store.
func (o *offices) awaitTable(at *office.Office, through *api.Client, limit time.Duration) {
	o.Helper()
	ctx, began := o.soon(), time.Now()
	o.must(testbed.Eventually(ctx, func() error {
		sessions, err := readSeating(ctx, through)
		if err == nil {
			err = o.disagreement(at, sessions)
		}
		return err
	}))
	took := time.Since(began)
	if o.Logf("the table agreed with the store after %s", seconds(took)); took > limit {
		o.Errorf("it had %v to agree", limit)
	}
}
