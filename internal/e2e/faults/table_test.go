package faults

import (
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// A tableFault ends with its cause taken away. It checks by itself what is special to it.
type tableFault struct {
	name   string
	endure func(*offices)
}

var everyNodeKilled = tableFault{"every node killed", func(o *offices) { o.underTraffic(o.killAll(o.nodes())) }}

func TestTheTableOutlivesFaults(t *testing.T) {
	o := newOffices(t)
	for _, f := range tableFaults {
		o.step(t, f.name, func() {
			f.endure(o)
			o.awaitReady()
			o.awaitTable(o.pair.Berlin, o.berlin.clients[1], mendLimit)
			for _, node := range o.berlin.clients {
				o.move(node)
				o.reachMover()
			}
		})
	}
}

// underTraffic has calls and log-ins go on from before a fault until every node is ready again.
func (o *offices) underTraffic(strike func()) {
	stopCalls, stopCrowd := o.startCalls(), o.startCrowd()
	o.awaitCalls(2)
	strike()
	o.awaitReady()
	stopCrowd()
	stopCalls()
}

// outlast lets a fault stand for its time, and for some calls on every route.
func (o *offices) outlast() {
	over := time.After(outageTime)
	o.awaitCalls(3)
	o.reachMover()
	<-over
}

func (o *offices) killAll(nodes []*testbed.Node) (strike func()) {
	return func() {
		for _, node := range nodes {
			node.Process.Kill()
		}
		o.outlast()
		for _, node := range nodes {
			o.restart(node)
		}
	}
}
