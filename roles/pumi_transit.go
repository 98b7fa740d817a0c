package roles

import (
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// maxTransits ends a connection that goes round in a circle (ECMA-225).
const maxTransits = 10

// relay carries a connection towards another site, as a Transit PINX (ISO/IEC 17876 6.2.4).
func (s *Site) relay(conn *signalling.Conn, req request, to *Peer) {
	setup, next := conn.Setup(), req.plan.neighbour(to)
	drop := func(cause qsig.Cause, why any) {
		s.log.Warn("could not relay a signalling connection", "from", req.from.Name, "to", to.Name, "why", why)
		conn.Release(cause)
	}
	if setup.TransitCount >= maxTransits || next == req.from || next.Name == conn.Neighbour() {
		drop(qsig.CauseRoutingError, "it is going round in a circle")
		return
	}
	if s.divertMessage(conn, req) {
		return
	}
	setup.TransitCount++
	if req.plan.owner(req.plan.fromWire(setup.Calling)) != req.from { // or the next site would take it for ours
		setup.Calling = toWire(req.from.Number)
	}
	onward, err := next.Link.Connect(s.life, setup)
	if err != nil {
		drop(qsig.CauseTemporaryFailure, err)
		return
	}
	signalling.Relay(s.life, conn, onward)
}

// passThrough sends on a call for which this site is a Transit PINX (ECMA-284 6.5.5, 7.5.3), and counts the hop.
func passThrough(call Call, to *Peer, why string) Decision {
	count, _ := qsig.Message{Elements: call.Elements}.TransitCount()
	if count >= maxTransits {
		return clearWith(qsig.CauseRoutingError, "the call is going round in a circle")
	}
	counter := qsig.TransitCounterElement(count + 1)
	call.Elements = slices.DeleteFunc(slices.Clone(call.Elements), func(e qsig.Element) bool { return e.Codeset == counter.Codeset && e.ID == counter.ID })
	call.Elements = append(call.Elements, counter)
	return Decision{Action: Send, Peer: to.Name, Call: call, Why: why}
}
