package roles_test

import (
	"context"
	"fmt"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

var (
	speech = qsig.Element{ID: qsig.IEBearerCapability, Data: []byte{0x80, 0x90, 0xa3}}
	data   = qsig.Element{ID: qsig.IEBearerCapability, Data: []byte{0x88, 0x90}}
)

func callTo(number string) roles.Call {
	return roles.Call{Called: number, Calling: qsig.PresentedNumber{Number: qsig.Number("030555")}, Elements: []qsig.Element{speech}}
}

// call has someone at the site call a number, and tells how that ends.
func (s *site) call(number string) string {
	return s.obey(s.node().Incoming(context.Background(), callTo(number), roles.Origin{}))
}

// dial has someone at a desk make a call.
func (s *site) dial(desk, number string) string {
	return s.obey(s.Outgoing(context.Background(), roles.Dialling{Desk: desk, Number: number, ID: time.Now().String() + number}))
}

// obey does with a call what a switch would.
func (s *site) obey(decision roles.Decision) string {
	switch decision.Action {
	case roles.Send:
		return s.span(s.net.site(decision.Peer)).offer(decision.Call)
	case roles.Ring:
		return fmt.Sprintf("%s rings %s for %s", s.name, decision.Call.Called, decision.User)
	case roles.Forward, roles.Place:
		return fmt.Sprintf("%s %ss %s's call to %s", s.name, decision.Action, decision.User, decision.Call.Called)
	case roles.Clear, roles.Absent:
		return fmt.Sprintf("%s clears with #%d", s.name, decision.Cause)
	default:
		return fmt.Sprintf("%s: %s", s.name, decision.Action)
	}
}

// span carries one call between two switches, as encoded messages. It is the far end's [roles.Leg].
type span struct {
	near, far *site
	alerting  bool // the near end is past the state in which it can reroute
	deaf      bool // the near end does not answer a FACILITY

	sent     roles.Call
	rerouted roles.Decision // the near end's
	decision roles.Decision // the far end's
	inbox    chan []qsig.APDU
}

func (s *site) span(far *site) *span {
	return &span{near: s, far: far, inbox: make(chan []qsig.APDU, 16)}
}

func (s *span) carry(from, to *site, kind qsig.MessageType, apdus []qsig.APDU, elements ...qsig.Element) packet {
	message := qsig.Message{Type: kind, CallRef: qsig.CallRef{Value: 1, Len: 2, ToOriginator: from == s.far}}
	message.Add(elements...)
	message.Add(must(qsig.FacilityElements(apdus...))...)
	defer time.Sleep(hop)
	return from.net.record(from, to, must(message.AppendBinary(nil)))
}

// offer sends the call's SETUP, and tells how it ends.
func (s *span) offer(call roles.Call) string {
	s.sent = call
	elements := append([]qsig.Element{qsig.CalledElement(qsig.Number(call.Called)), qsig.CallingElement(call.Calling)}, call.Elements...)
	setup := s.carry(s.near, s.far, qsig.MsgSetup, call.APDUs, elements...)
	called, _ := setup.message.Called()
	arrived := roles.Call{Called: called.Digits, APDUs: setup.apdus}
	arrived.Calling, _ = setup.message.Calling()
	for _, element := range setup.message.Elements {
		if element.ID != qsig.IEFacility && element.ID != qsig.IECalledNumber && element.ID != qsig.IECallingNumber {
			arrived.Elements = append(arrived.Elements, element)
		}
	}
	s.decision = s.far.node().Incoming(context.Background(), arrived, roles.Origin{Peer: s.near.name, Leg: s})
	switch s.decision.Action {
	case roles.Rerouted:
		return s.near.obey(s.rerouted)
	case roles.Clear, roles.Absent:
		s.carry(s.far, s.near, qsig.MsgDisconnect, nil, qsig.CauseElement(s.decision.Cause))
	}
	return s.far.obey(s.decision)
}

func (s *span) Send(message qsig.Message) error {
	heard := s.carry(s.far, s.near, message.Type, nil, message.Elements...)
	if s.deaf {
		return nil
	}
	decision, answer := s.near.node().Reroute(context.Background(), s.sent, heard.apdus, !s.alerting)
	if decision.Action != roles.Pass {
		s.rerouted = decision
		s.inbox <- s.carry(s.near, s.far, qsig.MsgDisconnect, answer, qsig.CauseElement(qsig.CauseNormalClearing)).apdus
	} else if len(answer) > 0 {
		s.inbox <- s.carry(s.near, s.far, qsig.MsgFacility, answer).apdus
	}
	return nil
}

func (s *span) Receive(ctx context.Context) ([]qsig.APDU, error) {
	select {
	case apdus := <-s.inbox:
		return apdus, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// nearEnd is the same call as the near end's [roles.Leg].
type nearEnd struct{ *span }

func (s nearEnd) Send(message qsig.Message) error {
	s.inbox <- s.carry(s.near, s.far, message.Type, nil, message.Elements...).apdus
	return nil
}
