package faults

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

type fault struct {
	name string
	// strike returns when the cause of the fault has been taken away.
	strike func(*traffic)

	audited     bool // paris must then audit its sessions
	aimed       bool // at the first node, so paris must be linked to that
	lossless    bool // no request at all may fail
	hidesHome   bool // berlin's records are out of reach, so calls may fail until it is over
	killsSwitch bool
	rollsBack   bool // the primary takes writes that no replica gets
	lasts       bool // nothing can recover before it has ended
}

var (
	nodeKilled     = fault{name: "node killed", strike: killNode, aimed: true}
	primaryKilled  = fault{name: "primary killed", strike: killPrimary, audited: true, hidesHome: true}
	repliesLost    = fault{name: "replies lost", strike: loseReplies}
	rollingRestart = fault{name: "rolling restart", strike: restartInTurn, aimed: true, lossless: true}
)

// leadTime has a fault strike in the middle of a dialogue, and with the cache warm.
const leadTime = 1500 * time.Millisecond

func TestFaults(t *testing.T) {
	r := newRig(t)
	for _, f := range faults {
		r.step(t, f.name, func() { r.endure(f) })
	}
	r.step(t, "restore", r.restoreOlderBackup)
}

// step stops the test if it fails, since the next would start from a damaged rig.
func (r *rig) step(t *testing.T, name string, do func()) {
	began := time.Now()
	passed := t.Run(name, func(t *testing.T) { r.T = t; do() })
	if r.T = t; !passed {
		r.showLogs(began)
		t.FailNow()
	}
}

var routine = regexp.MustCompile(`msg="(session |refused a request)`)

func (r *rig) showLogs(since time.Time) {
	for _, s := range []*site{r.berlin, r.paris} {
		lines := slices.DeleteFunc(s.logs(), func(line string) bool {
			return line < "time="+since.Format("2006-01-02T15:04:05.000") || routine.MatchString(line)
		})
		slices.Sort(lines)
		r.Logf("the nodes of %s:\n%s", s.Name, strings.Join(lines[:min(len(lines), 80)], "\n"))
	}
}

func (r *rig) endure(f fault) {
	if f.hidesHome {
		r.redis.Settle() // after an earlier fail-over
	}
	if f.aimed {
		r.linkToFirstNode()
	}
	t := r.startTraffic(f)
	time.Sleep(leadTime)
	mark := len(r.paris.Nodes[0].Process.Lines())
	w := outage{began: time.Now()}
	f.strike(t)
	ended := time.Now()
	r.must(r.network.WaitReady(r.soon()))
	r.berlin.passOver(nil)
	w.over = time.Now()
	t.awaitService(w.over)
	t.stop()

	home, agreed := r.awaitAgreement(ended)
	r.must(r.network.WaitIdle(r.soon()))
	t.markCachedCalls()
	t.checkRequests(w, home)
	checked, rolledBack := t.checkHistory(w, home)
	t.report(w, ended, agreed, checked, rolledBack)
	if f.audited {
		_, err := r.paris.Nodes[0].Process.WaitLine(r.soon(), mark, `audit finished" why="(the link to berlin came up|berlin asked for it)`)
		r.must(err)
	}

	for _, walker := range r.walkers {
		r.must(testbed.Eventually(r.soon(), func() error { return r.logIn(r.soon(), walker.user, walker.desk()) }))
	}
}

// linkToFirstNode has paris use the node that Asterisk asks first. A node starts with a peer's first address.
func (r *rig) linkToFirstNode() {
	node := r.paris.Nodes[0]
	r.must(node.Process.Stop(r.soon()))
	r.restart(node)
	r.must(r.network.WaitReady(r.soon()))
}

func (r *rig) drain(node *testbed.Node) {
	r.berlin.passOver(node)
	time.Sleep(100 * time.Millisecond) // for requests that have chosen it to connect
	r.must(node.Process.Stop(r.soon()))
	r.restart(node)
	r.must(node.WaitStatus(r.soon(), "ready"))
	r.berlin.passOver(nil)
}

// killNode leaves one node of three.
func killNode(t *traffic) {
	t.berlin.Nodes[0].Process.Kill()
	time.Sleep(time.Second)
	t.berlin.Nodes[1].Process.Kill()
	time.Sleep(3 * time.Second)
	t.restart(t.berlin.Nodes[0])
	t.restart(t.berlin.Nodes[1])
}

func killPrimary(t *traffic) {
	primary := t.redis.Primary()
	primary.Kill()
	t.awaitUnready("redis")
	t.redis.Primary()
	primary.Restart()
}

// awaitUnready checks that /readyz says why.
func (r *rig) awaitUnready(why string) {
	r.must(testbed.Eventually(r.soon(), func() error {
		err := r.berlin.Nodes[0].Get(r.Context(), "/readyz", new(any))
		if err != nil && strings.Contains(err.Error(), "503") && strings.Contains(err.Error(), `"why":"`+why) {
			return nil
		}
		return errors.Join(errors.New("/readyz does not blame "+why), err)
	}))
}

func loseReplies(t *traffic) {
	const wanted = 40
	lost := func() (total int) {
		for _, proxy := range t.proxies {
			total += proxy.Lost()
		}
		return total
	}
	for giveUp := time.Now().Add(patience); lost() < wanted; time.Sleep(100 * time.Millisecond) {
		for _, proxy := range t.proxies {
			proxy.LoseReplies(1)
		}
		if time.Now().After(giveUp) {
			t.Fatalf("only %d replies were lost", lost())
		}
	}
	for _, proxy := range t.proxies {
		proxy.LoseReplies(0)
	}
}

func restartInTurn(t *traffic) {
	for _, node := range t.berlin.Nodes {
		t.drain(node)
	}
}
