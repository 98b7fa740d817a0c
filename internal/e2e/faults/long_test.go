//go:build faults

package faults

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const redial = false

// A call that is still up after this long is stranded, since its caller hangs
// up at the first ring. It is less than faultTime, or a thaw would rescue the call.
const callLimit = 5 * time.Second

var faults = []fault{
	{name: "no fault", strike: func(*traffic) { time.Sleep(2 * time.Second) }, lossless: true},
	nodeKilled,
	{name: "node frozen", strike: freezeNode, aimed: true},
	primaryKilled,
	{name: "primary cut off and killed", strike: isolateAndKillPrimary, hidesHome: true, rollsBack: true},
	repliesLost,
	{name: "partition", strike: partition, audited: true, hidesHome: true, lasts: true},
	{name: "switch restarted", strike: restartSwitch, killsSwitch: true, lasts: true},
	rollingRestart,
	{name: "rush", strike: rush},
}

// faultTime is longer than every timer that detects a fault.
const faultTime = 8 * time.Second

func freezeNode(t *traffic) {
	node := t.berlin.Nodes[0]
	t.must(node.Process.Freeze(t.soon()))
	t.berlin.passOver(node)
	time.Sleep(faultTime)
	t.must(node.Process.Thaw())
}

// isolateAndKillPrimary has the primary take writes that die with it.
func isolateAndKillPrimary(t *traffic) {
	primary := t.redis.Primary()
	for _, server := range t.redis.Servers {
		if server != primary {
			server.Freeze()
		}
	}
	primary.Do("CLIENT", "KILL", "TYPE", "replica")
	time.Sleep(1500 * time.Millisecond)
	primary.Kill()
	for _, server := range t.redis.Servers {
		if server != primary {
			server.Thaw()
		}
	}
	t.awaitUnready("redis")
	t.redis.Primary()
	primary.Restart()
}

func partition(t *traffic) {
	t.wan.open.Lock()
	defer t.wan.open.Unlock()
	time.Sleep(faultTime)
}

func restartSwitch(t *traffic) {
	t.berlin.PBX.Running().Kill()
	t.awaitUnready("asterisk")
	t.must(t.berlin.PBX.Restart(t.soon()))
	t.must(inParallel(len(t.berlin.phones), func(i int) error { return t.berlin.phones[i].Register(t.soon()) }))
}

// rush keeps more log-ins under way at paris than a node takes on. Each crosses the link to berlin.
func rush(t *traffic) {
	const atOnce = 700
	var accepted, shed atomic.Int64
	var rushing sync.WaitGroup
	ctx, end := t.soon(), time.Now().Add(5*time.Second)
	for i := range atOnce {
		rushing.Go(func() {
			for who := newcomerCount + i%rusherCount; time.Now().Before(end); {
				err := t.logIn(ctx, crowdUser(who), crowdDesk(who, 1))
				switch problem, _ := errors.AsType[*api.Problem](err); {
				case err == nil:
					accepted.Add(1)
				case problem != nil && problem.Code == qsig.ErrTemporarilyUnavailable.Error():
					shed.Add(1)
					time.Sleep(time.Second) // as Retry-After asks
				default:
					t.Errorf("a log-in in the rush failed otherwise than with temporarilyUnavailable: %v", err)
					return
				}
			}
		})
	}
	rushing.Wait()
	if t.Logf("%d log-ins were accepted, and %d shed", accepted.Load(), shed.Load()); accepted.Load() == 0 || shed.Load() == 0 {
		t.Error("the rush should have had both")
	}
}
