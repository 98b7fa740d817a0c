package roles_test

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// keys are a site's BLF keys, as its watcher keeps them.
type keys struct{ shown sync.Map }

func (k *keys) show(user string) roles.Activity {
	activity, _ := k.shown.LoadOrStore(user, roles.Idle)
	return activity.(roles.Activity)
}

// watchPeers lasts until the node stops. A site that wants no news only gives it.
func (s *site) watchPeers(wanted bool) *keys {
	k, node, halt := new(keys), s.Site, s.halt
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		node.WatchPeers(ctx, roles.Watcher{
			Wanted:  func() bool { return wanted },
			Changed: func(user string) { k.shown.Store(user, node.ActivityElsewhere(user)) },
		})
	})
	s.halt = func() {
		cancel()
		running.Wait()
		halt()
	}
	s.net.settle()
	return k
}

func TestEverySiteSeesWhatAUserIsDoing(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.rome.reach(n.paris, n.oslo)
		n.paris.reach(n.rome, n.oslo)
		n.wien.editPeer(n.paris, func(p *roles.Peer) { p.IgnoreActivity = true })
		n.paris.watchPeers(false)
		n.paris.SetActivity(ben, roles.Busy)
		berlin, rome, wien := n.berlin.watchPeers(true), n.rome.watchPeers(true), n.wien.watchPeers(true)
		n.equal("a call from before the watch", berlin.show(ben), roles.Busy)
		for _, activity := range []roles.Activity{roles.Ringing, roles.Busy, roles.Idle} {
			time.Sleep(10 * time.Minute) // longer than a connection may be idle
			n.paris.SetActivity(ada, activity)
			time.Sleep(3 * hop)
			n.equal("the keys", []any{berlin.show(ada), rome.show(ada), wien.show(ada)},
				[]any{activity, activity, roles.Idle})
		}
		watches := slices.DeleteFunc(n.takeTrace(), func(p packet) bool {
			return p.String() != "berlin → paris: SETUP pumInterrog.inv"
		})
		n.equal("berlin's watches of paris", len(watches), 1)
	})
}

func TestKeysGoOutWithTheLinkAndComeBackWithIt(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.paris.watchPeers(false)
		berlin := n.berlin.watchPeers(true)
		for i := range 500 {
			n.paris.SetActivity(fmt.Sprint(3001+i), roles.Busy)
		}
		for _, cut := range []bool{false, true, false} {
			n.setCut(n.berlin, n.paris, cut)
			time.Sleep(10 * time.Second)
			want := map[bool][]any{false: {500, roles.Busy}, true: {0, roles.Idle}}[cut]
			n.equal("the keys", []any{len(n.berlin.ActiveElsewhere()), berlin.show("3250")}, want)
		}
	})
}

func TestSitesLearnEachOthersNumbers(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.paris.setPolicy(roles.Policy{Special: special([]string{"112"})})
		n.given(allCall(asAda, "2501"))
		n.rome.watchPeers(false)
		n.paris.watchPeers(true)
		n.equal("before rome has it", n.paris.dial("2501", "118"), "paris places 1001's call to 118")

		var many []string // more than one page
		for i := range 70 {
			many = append(many, fmt.Sprint(70000+i))
		}
		numbers := special(append(many, "118"), "*97")
		n.ok(n.rome.Reconfigure(n.rome.config.PINX, n.rome.config.Peers, roles.Policy{Special: numbers}))
		n.settle()
		n.equal("a third site's number", n.paris.dial("2501", "118"), "paris: rescue")
		n.equal("what rome says", must(n.berlin.AskSpecialNumbers(t.Context(), "rome")), numbers)
		forecast := must(n.paris.Foresee(t.Context(), []string{"2000"}))[0]
		n.equal("the table's list", forecast.Numbers.Emergency, numbers.Emergency)
	})
}

func TestAPeerWithoutTheExtensionsIsSeldomAsked(t *testing.T) {
	eachOnNetwork(t, map[string]func(*signalling.Conn){
		"refusing": refusing(qsig.ErrInvalidServedUserNumber), "rejecting": rejecting,
	}, func(t *testing.T, n *network, serve func(*signalling.Conn)) {
		givenAdaInParis(n, false, roles.Policy{})
		n.berlin.script(serve)
		n.paris.watchPeers(true)
		time.Sleep(9 * time.Minute)
		asked := slices.DeleteFunc(n.takeTrace(), func(p packet) bool {
			return p.String() != "paris → berlin: SETUP pumInterrog.inv"
		})
		n.equal("the questions", len(asked), 2)
		n.fails(failure(n.paris.AskSpecialNumbers(t.Context(), "berlin")), roles.ErrNotUnderstood)
		n.equal("its former code", n.paris.dial("2501", "*97"), "paris places 1001's call to *97")
		n.equal("its emergency number", n.paris.dial("2501", "110"), "paris: rescue")
	})
}
