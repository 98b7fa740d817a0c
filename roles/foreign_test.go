package roles_test

import (
	"context"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// script makes the site another maker's PINX, which does just what serve does.
func (s *site) script(serve func(*signalling.Conn)) {
	s.crash()
	s.net.mu.Lock()
	defer s.net.mu.Unlock()
	s.serve, s.foreign = serve, true
}

// stalling accepts a connection, and never answers.
func stalling(conn *signalling.Conn) { conn.Proceed() }

// replying answers the first invoke of each connection.
func replying(answer func(invoke qsig.APDU) []qsig.APDU) func(*signalling.Conn) {
	return func(conn *signalling.Conn) { _ = conn.Answer(answer(conn.Setup().APDUs[0])...) } // the asker notices a failure
}

func refusing(code qsig.ErrorCode) func(*signalling.Conn) {
	return replying(func(invoke qsig.APDU) []qsig.APDU { return []qsig.APDU{qsig.ReturnError(invoke.InvokeID, code)} })
}

var rejecting = replying(func(invoke qsig.APDU) []qsig.APDU {
	return []qsig.APDU{qsig.RejectOf(invoke.InvokeID, qsig.ProblemUnrecognizedOperation)}
})

// agreeing answers with an empty result, followed by further APDUs.
func agreeing(with ...qsig.APDU) func(*signalling.Conn) {
	return replying(func(invoke qsig.APDU) []qsig.APDU {
		result := qsig.APDU{Component: qsig.Result, InvokeID: invoke.InvokeID, Opcode: invoke.Opcode, Value: []byte{0x05, 0x00}}
		return append([]qsig.APDU{result}, with...)
	})
}

// open sends a SETUP from this site's number, past its procedures.
func (s *site) open(called string, apdus ...qsig.APDU) *signalling.Conn {
	return s.openTo(s.net.owner(called), signalling.Setup{Calling: qsig.Number(s.config.Number), Called: qsig.Number(called), APDUs: apdus})
}

func (s *site) openTo(neighbour *site, setup signalling.Setup) *signalling.Conn {
	return must(s.wires[neighbour.name].Connect(context.Background(), setup))
}

// ask invokes an operation past the site's procedures, and returns its result, error or reject.
func ask[A, R any](from *site, called string, op qsig.Operation[A, R], arg A) (result R, err error) {
	conn := from.open(called, must(op.Invoke(1, arg)))
	defer conn.Release(qsig.CauseNormalClearing)
	for err == nil {
		var apdus []qsig.APDU
		apdus, err = conn.Receive(context.Background())
		switch i := slices.IndexFunc(apdus, func(a qsig.APDU) bool { return a.Component != qsig.Invoke }); {
		case i < 0:
		case apdus[i].Component == qsig.Error:
			if !op.Allows(apdus[i].Error) {
				from.net.t.Errorf("%v was answered with %v, which its definition does not list", op.Code(), apdus[i].Error)
			}
			return result, apdus[i].Error
		case apdus[i].Component == qsig.Reject:
			return result, apdus[i].Problem
		default:
			return op.Result(apdus[i])
		}
	}
	return result, err
}

func userID(number string) qsig.UserID { return qsig.UserID{Number: qsig.Number(number)} }

func registration(user, pin, desk string) qsig.PumRegistrArg {
	return qsig.PumRegistrArg{User: userID(user), HostingAddr: qsig.Number(desk), PIN: qsig.PIN{Digits: pin}}
}

// opaque is an invoke that the procedures do not open.
func opaque(id int, op qsig.Opcode) qsig.APDU {
	return qsig.APDU{Component: qsig.Invoke, InvokeID: id, Opcode: op, Value: []byte{0x05, 0x00}}
}
