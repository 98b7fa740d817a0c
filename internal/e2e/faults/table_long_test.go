//go:build faults

package faults

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const (
	// ringLimit bounds each route's median. It is less than the second that a call would wait for frozen nodes.
	ringLimit  = 750 * time.Millisecond
	outageTime = faultTime
	// mendLimit is less than the time between two comparisons that nothing has asked for.
	mendLimit = 10 * time.Second
)

var tableFaults = []tableFault{
	{"no fault", func(o *offices) { o.underTraffic(func() { o.awaitCalls(10) }) }},
	everyNodeKilled,
	{"home's nodes killed", func(o *offices) { o.underTraffic(o.killAll(o.berlin.Nodes)) }},
	{"every node frozen", freezeEveryNode},
	{"Redis killed", func(o *offices) { o.withoutRedis(o.store.Kill, o.store.Restart) }},
	{"Redis frozen", func(o *offices) { o.withoutRedis(o.store.Freeze, o.store.Thaw) }},
	{"switch restarted", stopSwitch},
	{"switch killed after log-ins", killSwitchAfterLogins},
	{"node killed in mid-write", killWriter},
	{"node frozen in mid-write", freezeWriter},
	{"a distant node beside a busy one", writeFromAfar},
	{"restore", restoreUnderCalls},
	{"table deleted before a log-in", deleteTableAndLogIn},
	{"table deleted at a quiet site", deleteTableAndWait},
}

func (o *offices) freeze(nodes ...*testbed.Node) (thaw func()) {
	for _, node := range nodes {
		o.must(node.Process.Freeze(o.soon()))
	}
	return func() {
		for _, node := range nodes {
			o.must(node.Process.Thaw())
		}
	}
}

func freezeEveryNode(o *offices) {
	o.underTraffic(func() {
		thaw := o.freeze(o.nodes()...)
		o.outlast()
		thaw()
	})
}

func (o *offices) withoutRedis(takeAway, bringBack func()) {
	o.underTraffic(func() {
		takeAway()
		o.awaitUnready("redis")
		// A node that starts now compares the table, and must not take a store that it cannot read for an empty one.
		o.berlin.Nodes[1].Process.Kill()
		o.restart(o.berlin.Nodes[1])
		o.outlast()
		bringBack()
	})
}

// seatCrowd moves the whole crowd, and returns everybody's desk.
func (o *offices) seatCrowd(site int) seating {
	o.must(inParallel(crowdSize, func(i int) error {
		return testbed.Eventually(o.soon(), func() error { return o.logIn(o.soon(), o.crowd[i], crowdDesk(i, site)) })
	}))
	sessions, err := readSeating(o.soon(), o.berlin.clients[0])
	o.must(err)
	return sessions
}

// restartSwitch starts berlin's switch again while no node can help it, and has check look at it then.
func (o *offices) restartSwitch(check func()) {
	berlin := o.pair.Berlin
	thaw := o.freeze(o.berlin.Nodes...)
	o.must(berlin.Restart(o.soon()))
	o.must(berlin.WaitTrunk(o.soon()))
	phones := append([]*lab.Phone{o.mover.caller}, o.mover.phones...)
	for _, r := range o.routes {
		phones = append(phones, r.from, r.to)
	}
	o.must(inParallel(len(phones), func(i int) error { return phones[i].Register(o.soon()) }))
	stopCalls := o.startCalls()
	check()
	thaw()
	o.awaitReady()
	o.awaitTable(berlin, o.berlin.clients[0], mendLimit)
	stopCalls()
}

func stopSwitch(o *offices) {
	sessions := o.seatCrowd(0)
	o.awaitTable(o.pair.Berlin, o.berlin.clients[0], mendLimit)
	o.must(o.pair.Berlin.Process.Stop(o.soon()))
	o.restartSwitch(func() { o.must(o.disagreement(o.pair.Berlin, sessions)) })
}

// killSwitchAfterLogins takes away writes that Asterisk has acknowledged, since it commits once a second.
func killSwitchAfterLogins(o *offices) {
	sessions := o.seatCrowd(1)
	o.pair.Berlin.Process.Kill()
	o.restartSwitch(func() { o.Logf("before any node has seen it: %.150v", o.disagreement(o.pair.Berlin, sessions)) })
}

// catchWrite moves the mover through berlin's first node, and holds that node's write of it back.
func (o *offices) catchWrite() *trap {
	next := o.mover.phones[(o.mover.step+1)%len(o.mover.phones)].User
	set := &trap{
		body:   regexp.MustCompile(fmt.Sprintf(`dial/PJSIP/%s\)=\d+\|\w+\|PJSIP/%s\|`, o.mover.user, next)),
		caught: make(chan struct{}), let: make(chan bool), over: make(chan struct{}),
	}
	o.gate.trap.Store(set)
	o.move(o.berlin.clients[0]) // which stops waiting for the switch after a second
	select {
	case <-set.caught:
	case <-o.soon().Done():
		o.Fatal("the node did not write the log-in")
	}
	return set
}

func killWriter(o *offices) {
	stopCalls, writer := o.startCalls(), o.berlin.Nodes[0]
	write := o.catchWrite()
	writer.Process.Kill()
	write.let <- false
	o.awaitTable(o.pair.Berlin, o.berlin.clients[1], mendLimit)
	o.reachMover()
	o.restart(writer)
	stopCalls()
}

var errandName = regexp.MustCompile(`Local/start@pum-control-[0-9a-f]+`)

// freezeWriter has a write reach the switch after the other node has written a later log-in.
func freezeWriter(o *offices) {
	stopCalls, berlin := o.startCalls(), o.pair.Berlin
	write := o.catchWrite()
	thawWriter := o.freeze(o.berlin.Nodes[0])
	o.move(o.berlin.clients[1])
	o.awaitTable(berlin, o.berlin.clients[1], mendLimit)
	sessions, err := readSeating(o.soon(), o.berlin.clients[1])
	o.must(err)

	thawOther, mark := o.freeze(o.berlin.Nodes[1]), berlin.Mark() // so that it mends nothing
	write.let <- true
	<-write.over
	errand := errandName.Find(write.answer.Bytes())
	if errand == nil {
		o.Fatalf("Asterisk did not take the late write: %s", &write.answer)
	}
	_, err = berlin.Process.WaitLine(o.soon(), mark, `Wait\("`+string(errand))
	o.must(err)
	o.must(o.disagreement(berlin, sessions))
	o.reachMover()

	// The writer now hears that it was too late, and tries again.
	thawWriter()
	o.whileCalling(5, func() { o.must(o.disagreement(berlin, sessions)) })
	thawOther()
	stopCalls()
}

// writeFromAfar has the second node write several times while one write of the first is on its way.
func writeFromAfar(o *offices) {
	o.gate.delay.Store(int64(100 * time.Millisecond))
	defer o.gate.delay.Store(0)
	ctx, step := o.soon(), 0
	defer o.repeat(0, func() {
		step++
		login := api.Login{Who: api.Who{User: o.crowd[0], PIN: pin}, Desk: crowdDesk(step%2, 0)}
		_ = o.berlin.clients[1].Call(ctx, "POST /v1/login", login, nil) // it may meet its predecessor
	})()
	node := o.berlin.Nodes[0]
	mark := len(node.Process.Lines())
	for over := time.Now().Add(faultTime); time.Now().Before(over); {
		o.move(o.berlin.clients[0])
	}
	for _, line := range node.Process.Lines()[mark:] {
		if strings.Contains(line, "cannot keep the switch's table") {
			o.Error(line)
		}
	}
}

// restoreUnderCalls takes berlin back to before the mover moved, again and again until some calls have met a restore.
func restoreUnderCalls(o *offices) {
	run := func(args ...string) {
		_, err := o.berlin.Nodes[0].Command(o.soon(), args...)
		o.must(err)
	}
	file := filepath.Join(o.TempDir(), "berlin.backup")
	o.seatCrowd(0)
	run("backup", file)
	stopCalls := o.startCalls()
	o.whileCalling(10, func() {
		o.move(o.berlin.clients[1])
		run("restore", file)
		o.mover.step--
	})
	o.awaitTable(o.pair.Berlin, o.berlin.clients[1], mendLimit)
	o.reachMover()
	stopCalls()
}

func (o *offices) deleteTable() {
	answer, err := o.pair.Berlin.CLI(o.soon(), "database deltree pum/table")
	if !regexp.MustCompile(`[1-9]\d+ database entries removed`).MatchString(answer) {
		o.Fatal(errors.Join(errors.New(answer), err))
	}
}

func deleteTableAndLogIn(o *offices) {
	o.deleteTable()
	o.move(o.berlin.clients[0])
	o.reachMover()
	o.awaitTable(o.pair.Berlin, o.berlin.clients[0], mendLimit)
	o.startCalls()()
}

func deleteTableAndWait(o *offices) {
	const comparisons = 30 * time.Second
	o.deleteTable()
	o.awaitTable(o.pair.Berlin, o.berlin.clients[0], comparisons+mendLimit)
	o.startCalls()()
}
